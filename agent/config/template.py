"""The commented config that `init` prints."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from wearwatch.agent.config.own import AgentSettings
from wearwatch.agent.config.reference import describe, toml_value
from wearwatch.agent.config.schema import Asset, MqttSettings, SourceSettings
from wearwatch.drivers import driver_class
from wearwatch.models.profiles import layered

_PORT = "/dev/serial/by-id/usb-logger-if00"
_COMMENT_COLUMN = 34


class _Example(NamedTuple):
    """In each table, None stands for the setting's default."""

    asset: str
    source: dict[str, Any]
    given: dict[str, Any]
    hints: dict[str, Any]
    """The asset's settings that are most worth knowing about."""


# With no pause between windows or rows, a baseline would span only a few minutes of one load.
_PACED = {"capture.every": 60}
_CURRENT, _HEAT = {"name": "current", "unit": "A"}, {"name": "temperature", "unit": "°C"}
_NO_AIR = '# With no thermometer in the air, take "temperature" out here and below.'
_EXAMPLES: Mapping[str, _Example] = {
    "point-machine": _Example(
        "points-1",
        {
            "rate": 100,
            "channels": [{"name": "force", "unit": "kN"}, _CURRENT, _HEAT],
        },
        {"covariates": ["temperature"]},
        {
            "limits": {"force.rms": 4.2},
            "directions": ["normal", "reverse"],
            "capture.trigger": "current",
            "capture.above": 0.5,
            "capture.longest": None,
        },
    ),
    "bearing": _Example(
        "bearing-1",
        {"baud": 921600, "rate": 5000, "channels": [{"name": "vibration", "unit": "g"}]},
        _PACED,
        {
            "capture.seconds": None,
            "limits": {"vibration.rms": 2.0},
            "idle": {"vibration.std": 0.02},
            "regimes": ["speed"],
            "vibration.zones": [1.4, 2.8, 4.5],
            "bearing.rpm": 1800,
            "bearing.outer_race": 3.585,
            "bearing.inner_race": 5.415,
        },
    ),
    "process": _Example(
        "pump-1",
        {
            "rate": 1,
            "channels": [{"name": "pressure", "unit": "bar"}, _CURRENT, _HEAT],
        },
        _PACED,
        {
            "limits": {"current": 12.0},
            "regimes": ["speed"],
            "harmful": {"pressure": "low"},
        },
    ),
}


def template(profile: str) -> str:
    baseline = layered({"profile": profile})["baseline"]
    asset, source, given, hints = _EXAMPLES[profile]
    hints = {"baseline": baseline, "model": f"{asset}.wwm", **hints}
    secure = {"tls": True, "ca_file": "ca.pem", "username": "site-1", "password_file": "password"}
    serial = {"port": _PORT, "baud": None, **source}
    lines = [
        "# Edit this, then run `wearwatch check -c FILE`. A line that starts with # is optional.",
        "\n[agent]",
        *_lines(AgentSettings, {"id": "site-1", "state_dir": None}, {"store_mb": None}),
        "\n[mqtt]".ljust(_COMMENT_COLUMN + 1) + "  # Leave this table out to run with no broker",
        *_lines(MqttSettings, {"host": "127.0.0.1"}, {"port": 1883, **secure}),
        "\n[sources.cabinet]",
        *_lines(SourceSettings, {"driver": "serial"}, {}),
        *_lines(driver_class("serial").Settings, serial, {"ignore": [1]}),
        "# A channel may also have `scale` and `offset`: its value is reading x scale + offset.",
        *([_NO_AIR] if "covariates" in given else []),
        f"\n[assets.{asset}]",
        *_lines(Asset, {"source": "cabinet", "profile": profile, **given}, hints),
    ]
    return "\n".join(lines)


def _lines(kind: type, given: Mapping[str, Any], optional: Mapping[str, Any]) -> Iterator[str]:
    settings = {it.key: it for it in describe(kind)}
    for mark, values in (("", given), ("# ", optional)):
        for key, value in values.items():
            line = f"{mark}{key} = {toml_value(settings[key].default if value is None else value)}"
            yield f"{line:{_COMMENT_COLUMN}}  # {settings[key].text}"
