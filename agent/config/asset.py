"""Turns an asset's settings, its model and its source's signal into something that can run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import msgspec

from wearwatch.agent.capture import Capturer
from wearwatch.agent.capture.feeds import fed_signal
from wearwatch.agent.capture.slow import Board, joined
from wearwatch.agent.capture.witness import Shapes
from wearwatch.agent.config.slow import with_slow
from wearwatch.agent.config.validate import validated
from wearwatch.drivers.base import Signal, channel_name
from wearwatch.models.capture import Capture
from wearwatch.models.errors import ModelError, SettingError, unknown
from wearwatch.models.features.direction import Direction
from wearwatch.models.modelfile import Model, read_model
from wearwatch.models.monitor import Monitor
from wearwatch.models.profiles import layered
from wearwatch.models.settings import AssetSettings

_BY_FEATURE = ("limits", "lower_limits", "idle", "ranges", "tolerance", "harmful")
_SHORTEST_PHASE = 0.03
_CHANNELS = ("slow", "covariates", "regimes", "feeds")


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
    """Its source's, with the channels that its feeds make and those that it borrows at the end."""
    model: ModelFile | None
    lenders: Mapping[str, str] = field(default_factory=dict)
    """Its slow channels that come from other sources, each with that source's name."""

    def capturer(self, level: tuple[float, float] | None = None, shapes: Shapes = ()) -> Capturer:
        settings = self.settings
        channels, slow, own = (
            [it for it in names if it not in self.lenders]
            for names in (settings.channels, settings.slow, self.signal.names)
        )
        signal = replace(self.signal, channels=self.signal.channels[: len(own)])
        contact = Direction.of(settings, settings.channels).contact
        return Capturer(
            settings.capture,
            signal,
            channels,
            level,
            slow,
            contact=contact,
            feeds=settings.feeds,
            shapes=shapes,
        )

    def completed(self, capture: Capture, board: Board) -> Capture:
        """One of its capturer's captures, with what it borrows."""
        if not self.lenders:
            return capture
        rows = [it for it in self.settings.channels if it in self.lenders]
        return joined(capture, board.read(self.lenders), rows)

    @property
    def units(self) -> dict[str, str]:
        return {channel.name: channel.unit for channel in self.signal.channels}

    def monitor(self, agent: str) -> Monitor:
        units = self.units
        try:
            return Monitor(
                self.settings,
                self.settings.channels,
                self.model.model if self.model else None,
                units=[units[name] for name in self.settings.channels],
                slow_units={name: units[name] for name in self.settings.slow},
                clocked=self.signal.clocked,
                agent=agent,
                asset=self.name,
            )
        except ModelError as error:
            raise ModelError(f"{self.model.path if self.model else self.name}: {error}") from None


def plan_asset(
    name: str,
    given: Mapping[str, Any],
    signal: Signal,
    model: ModelFile | None,
    sources: Mapping[str, Signal] | None = None,
) -> AssetPlan:
    """The profile gives the defaults, the model overrides them, and the user overrides both.

    `sources` are all that the config has, the asset's own among them.
    """
    brought = model.model.brought if model else {}
    settings = validated(layered(brought, spelled_alike(given)), AssetSettings)
    _check_strokes(settings)
    own, signal = signal, fed_signal(signal, settings.feeds)
    sources = {name: signal if it is own else it for name, it in (sources or {}).items()}
    settings, slow = with_slow(settings, signal, sources)
    lenders = {channel.name: source for channel, source in slow.items() if source}
    borrowed = tuple(channel for channel, source in slow.items() if source)
    signal = replace(signal, channels=signal.channels + borrowed)
    for channel in brought.get("channels", ()):
        if model and channel not in signal.names:
            problem = unknown("channel", channel, signal.names)
            raise SettingError("model", f"{model.path} was made for other channels: {problem}")
    for channel in settings.channels:
        if channel not in signal.names:
            raise SettingError("channels", unknown("channel", channel, signal.names))
    used = tuple(it for it in signal.names if it in (settings.channels or signal.names))
    # A row is a reading of slow channels already, so there all but its conditions are judged.
    unjudged = settings.conditions if settings.capture.mode == "row" else settings.slow
    used = tuple(it for it in used if it not in (*unjudged, *settings.feeds))
    if not set(used) - set(lenders):
        raise SettingError("channels", "none is left of its own source; check it, and `slow`")
    if settings.alarm.critical <= settings.alarm.faulty:
        raise SettingError("alarm.critical", "must be more than alarm.faulty")
    settings = msgspec.structs.replace(settings, channels=used)
    plan = AssetPlan(name, settings, signal, model, lenders)
    plan.capturer()
    return plan


def _check_strokes(settings: AssetSettings) -> None:
    for key in ("directions", "feeds", "phases"):
        if getattr(settings, key) and settings.capture.mode != "stroke":
            raise SettingError(key, "is for strokes; use the point-machine profile")
    names = settings.directions
    if names and not (len(set(names)) == len(names) == 2 and all(map(str.isprintable, names))):
        raise SettingError("directions", 'must be two names, such as ["normal", "reverse"]')
    lengths = [round(end - start, 6) for start, end in pairwise((*settings.phases, 1))]
    if lengths and (len(lengths) != 3 or min(lengths) < _SHORTEST_PHASE):
        raise SettingError(
            "phases",
            f"must be three rising shares, such as [0.05, 0.2, 0.8], at least {_SHORTEST_PHASE} "
            "from each other and from 1",
        )


def spelled_alike(given: Mapping[str, Any]) -> dict[str, Any]:
    """Spell channels and features as sources do. What has the wrong type is left for the checks."""

    def spelled(value: Any) -> Any:
        if isinstance(value, list):
            return [spelled(it) if isinstance(it, str) else it for it in value]
        return channel_name(value) if isinstance(value, str) else value

    result = dict(given)
    for key in (*_CHANNELS, "directions"):
        if isinstance(result.get(key), str):
            result[key] = [it for it in result[key].split(",") if it.strip()]
    for key in ("channels", "direction", *_CHANNELS):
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
