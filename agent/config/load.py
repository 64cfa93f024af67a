"""Reads the config file."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wearwatch.agent.config.schema import AgentSettings, Config, MqttSettings
from wearwatch.agent.config.validate import validated
from wearwatch.agent.errors import AgentError
from wearwatch.drivers.encoding import encoding_of
from wearwatch.models.errors import SettingError

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MOST_BYTES = 2**20

# A name is one level of an MQTT topic, so it holds no separator, wildcard or control code.
NAME = re.compile(r"\w[\w.-]{0,63}")
_LEVEL = re.compile(r"[^/+#\x00-\x1f\x7f-\x9f]{1,64}")
_RESERVED = ("status", "commands", "replies")


@dataclass(frozen=True)
class ConfigFile:
    path: Path
    config: Config

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def state_dir(self) -> Path:
        return self.folder / self.config.agent.state_dir

    @property
    def store_bytes(self) -> int:
        return int(self.config.agent.store_mb * 2**20)


def load_config(path: Path) -> ConfigFile:
    """Check all but the insides of sources and assets, which `plan` does."""
    with blamed_on(path):
        config = validated(_read(path), Config)
        _check_name("agent.id", config.agent.id)
        for section, names in (("sources", config.sources), ("assets", config.assets)):
            for name in names:
                _check_name(section, name)
        for key in ("sparkplug", "commands"):
            if getattr(config, key) and not config.mqtt:
                raise SettingError(key, "needs a broker; add an [mqtt] table")
        for key in ("group", "primary_host"):
            if (level := getattr(config.sparkplug, key, None)) is not None and not _LEVEL.fullmatch(
                level
            ):
                raise SettingError(
                    f"sparkplug.{key}", "must be 1 to 64 characters, with no / + or #"
                )
        for name in _RESERVED:
            if name in config.assets:
                raise SettingError(
                    "assets", f"{name!r} is one of the agent's own topics; rename it"
                )
    return ConfigFile(path, config)


def state_dir_of(path: Path) -> Path:
    """From `[agent]` alone, so that a mistake elsewhere does not hide a running daemon."""
    with blamed_on(path):
        agent = validated(_read(path).get("agent", {}), AgentSettings, "agent")
    return path.absolute().parent / agent.state_dir


def mqtt_of(path: Path) -> MqttSettings:
    """From `[mqtt]` alone, which is all that a control centre's file need hold."""
    if "mqtt" not in (tables := _read(path)):
        raise AgentError(f"{path}: it has no [mqtt] table; add one, or give --broker")
    with blamed_on(path):
        return validated(tables["mqtt"], MqttSettings, "mqtt")


def parse_toml(text: str) -> dict[str, Any]:
    """A ValueError says what is wrong and where."""
    try:
        data: dict[str, Any] = tomllib.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    return data


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise AgentError(f"{path}: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            raw = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise AgentError(
            f"{path}: cannot read the config ({error.strerror}); name one with -c, or start one "
            "with `wearwatch init point-machine`"
        ) from None
    if len(raw) > MOST_BYTES:
        raise AgentError(f"{path}: it is over {MOST_BYTES >> 20} MiB, so it is no config; check -c")
    try:
        return parse_toml(re.sub("\r\n?", "\n", raw.decode(encoding_of(raw))))
    except ValueError as error:
        raise AgentError(f"{path}: not valid TOML: {error}; mend it there") from None


def _check_name(key: str, name: str) -> None:
    if not NAME.fullmatch(name):
        raise SettingError(
            key, f"{name[:70]!r} cannot be part of a topic; use up to 64 letters, digits, - _ and ."
        )
