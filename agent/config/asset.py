"""Turns an asset's settings, its model and its source's signal into something that can run."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from wearwatch.agent.capture import Capturer
from wearwatch.agent.config.validate import validated
from wearwatch.drivers.base import Signal, channel_name
from wearwatch.models.errors import ModelError, SettingError, unknown
from wearwatch.models.modelfile import Model, read_model
from wearwatch.models.monitor import Monitor
from wearwatch.models.profiles import layered
from wearwatch.models.settings import AssetSettings

_BY_FEATURE = ("limits", "idle")


@dataclass(frozen=True)
class ModelFile:
    path: Path
    model: Model

    @classmethod
    def read(cls, path: Path) -> "ModelFile":
        model = read_model(path)
        try:
            validated(layered(model.settings), AssetSettings)
        except SettingError as error:
            raise ModelError(
                f"{path}: its settings do not suit this wearwatch ({error}); train it again"
            ) from None
        return cls(path, model)


@dataclass(frozen=True)
class AssetPlan:
    name: str
    settings: AssetSettings
    """With `channels` filled in, in the source's order."""
    signal: Signal
    model: ModelFile | None

    def capturer(self, level: tuple[float, float] | None = None) -> Capturer:
        return Capturer(self.settings.capture, self.signal, self.settings.channels, level)

    def monitor(self, agent: str) -> Monitor:
        units = {channel.name: channel.unit for channel in self.signal.channels}
        try:
            return Monitor(
                self.settings,
                self.settings.channels,
                self.model.model if self.model else None,
                units=[units[name] for name in self.settings.channels],
                clocked=self.signal.clocked,
                agent=agent,
                asset=self.name,
            )
        except ModelError as error:
            raise ModelError(f"{self.model.path if self.model else self.name}: {error}") from None


def plan_asset(
    name: str, given: Mapping[str, Any], signal: Signal, model: ModelFile | None
) -> AssetPlan:
    """The profile gives the defaults, the model overrides them, and the user overrides both."""
    brought = model.model.settings if model else {}
    settings = validated(layered(brought, spelled_alike(given)), AssetSettings)
    for channel in brought.get("channels", ()):
        if model and channel not in signal.names:
            problem = unknown("channel", channel, signal.names)
            raise SettingError("model", f"{model.path} was made for other channels: {problem}")
    for channel in settings.channels:
        if channel not in signal.names:
            raise SettingError("channels", unknown("channel", channel, signal.names))
    used = tuple(it for it in signal.names if it in (settings.channels or signal.names))
    if settings.alarm.critical <= settings.alarm.faulty:
        raise SettingError("alarm.critical", "must be more than alarm.faulty")
    plan = AssetPlan(name, msgspec.structs.replace(settings, channels=used), signal, model)
    plan.capturer()
    return plan


def spelled_alike(given: Mapping[str, Any]) -> dict[str, Any]:
    """Spell channels and features as sources do. What has the wrong type is left for the checks."""

    def spelled(value: Any) -> Any:
        if isinstance(value, list):
            return [spelled(it) if isinstance(it, str) else it for it in value]
        return channel_name(value) if isinstance(value, str) else value

    result = dict(given)
    for key in ("channels", "direction"):
        if key in result:
            result[key] = spelled(result[key])
    if isinstance(capture := result.get("capture"), dict) and "trigger" in capture:
        result["capture"] = {**capture, "trigger": spelled(capture["trigger"])}
    for key in _BY_FEATURE:
        if isinstance(table := result.get(key), dict):
            result[key] = {spelled(name): value for name, value in _flat(table).items()}
    return result


def _flat(table: dict[str, Any]) -> dict[str, Any]:
    """Without its quotes, TOML reads `force.rms = 4` as a table in a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{name}.{feature}": level for feature, level in value.items()}
        else:
            flat[name] = value
    return flat
