"""Describes settings from their declaration. Run as a module, it prints the settings page."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
from msgspec import inspect

from wearwatch.agent.config.centre import CentreSettings, RouteSettings
from wearwatch.agent.config.own import AgentSettings
from wearwatch.agent.config.schema import (
    Asset,
    CommandSettings,
    MqttSettings,
    SourceSettings,
    SparkplugSettings,
)
from wearwatch.agent.config.validate import alternatives
from wearwatch.drivers import DRIVERS, driver_class
from wearwatch.drivers.broker import BrokerSettings
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.credentials import UserSettings
from wearwatch.drivers.port import LineSettings

_PREFACE = """\
# Settings

`make reference` writes this page from the settings' declaration. [Configuration](configuration.md)
says how they fit together."""
# Keys that several tables take are listed once, under these titles.
_SHARED = {UserSettings: "Login", BrokerSettings: "Broker", LineSettings: "Serial line"}


@dataclass(frozen=True)
class Described:
    key: str
    text: str
    required: bool
    default: Any
    """None where there is none to show."""


def describe(kind: type, prefix: str = "") -> Iterator[Described]:
    """Each setting, those of inner tables under a dotted key. Required ones come first."""
    info = inspect.type_info(kind)
    assert isinstance(info, inspect.StructType)
    for field in sorted(info.fields, key=lambda it: not it.required):
        inner = alternatives(field.type)[0]
        if isinstance(inner, inspect.StructType):
            yield from describe(inner.cls, f"{prefix}{field.name}.")
            continue
        assert isinstance(field.type, inspect.Metadata), f"{field.name} has no description"
        text = (field.type.extra_json_schema or {})["description"]
        if isinstance(inner, inspect.LiteralType):
            text += f". One of: {', '.join(map(str, inner.values))}"
        default = None if field.default in (msgspec.NODEFAULT, ()) else field.default
        yield Described(prefix + field.name, text, field.required, default)
        if isinstance(inner, inspect.VarTupleType) and isinstance(
            inner.item_type, inspect.StructType
        ):
            own = describe(inner.item_type.cls, f"{prefix}{field.name}[].")
            yield from (
                it for it in own if it.key.rpartition(".")[2] not in Input.__struct_fields__
            )


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{key if key.isalpha() else toml_value(key)} = {toml_value(it)}"
            for key, it in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return msgspec.json.encode(value).decode()


def page() -> str:
    sections = {
        "`[agent]`": AgentSettings,
        "`[mqtt]`": MqttSettings,
        "`[sparkplug]`": SparkplugSettings,
        "`[commands]`": CommandSettings,
        "`[sources.NAME]`": SourceSettings,
        "Each of a sensor's `channels`": Input,
        **{f'`driver = "{name}"`': driver_class(name).Settings for name in DRIVERS},
        **{title: kind for kind, title in _SHARED.items()},
        "`[assets.NAME]`": Asset,
        "A centre's `[centre]`": CentreSettings,
        "A centre's `[notify.NAME]`": RouteSettings,
    }
    lines = [_PREFACE]
    for title, kind in sections.items():
        lines += ["", f"## {title}", ""]
        listed: list[Described] = []
        if base := next((it for it in kind.__mro__[1:] if it in _SHARED), None):
            anchor, listed = _SHARED[base].lower().replace(" ", "-"), list(describe(base))
            lines += [f"It also takes the keys under [{_SHARED[base]}](#{anchor}).", ""]
        lines += ["| Key | Default | Meaning |", "|---|---|---|"]
        for it in (it for it in describe(kind) if it not in listed):
            default = "" if it.default is None else f"`{toml_value(it.default)}`"
            if it.required:
                table, dot, _ = it.key.rpartition(".")
                default = f"required in `{table}`" if dot and "[" not in table else "required"
            lines.append(f"| `{it.key}` | {default} | {it.text} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
