"""Finds the channels that an asset's `slow` and other settings name."""

from collections.abc import Iterable, Mapping

from msgspec.structs import replace

from wearwatch.drivers.base import Channel, Signal
from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.features.direction import DIRECTION, NONE
from wearwatch.models.features.quantities import quantity_of
from wearwatch.models.features.shaft import spellings
from wearwatch.models.settings import AssetSettings

# The range of a temperate year.
_CELSIUS, _FAHRENHEIT = 30.0, 54.0


def with_slow(
    settings: AssetSettings, own: Signal, sources: Mapping[str, Signal]
) -> tuple[AssetSettings, dict[Channel, str | None]]:
    """The settings with bare names, and each slow channel with the other source that lends it.

    `slow` then holds the covariates, the regimes and the shaft's speed too.
    """
    slow = dict(_find(it, own, sources, "slow") for it in settings.slow or own.slow)
    named = {}
    for key in ("covariates", "regimes"):
        # A channel that `slow` has already found may go by its bare name, as a model gives it.
        known = {channel.name: (channel, source) for channel, source in slow.items()}
        found = dict(known.get(it) or _find(it, own, sources, key) for it in getattr(settings, key))
        slow, named[key] = slow | found, tuple(channel.name for channel in found)
    direction = _direction(settings, own, sources, slow)
    speed = settings.bearing.rpm
    if isinstance(speed, str) and not {it.name for it in slow} & set(spellings(speed)):
        channel, source = _find(speed.lower(), own, sources, "bearing.rpm")
        slow[channel] = source
    for key, among in (("ranges", "covariates"), ("tolerance", "regimes")):
        for entry in getattr(settings, key):
            if entry not in named[among]:
                raise SettingError(key, f"{entry!r} is no channel of `{among}`; name it there")
    names = tuple(channel.name for channel in slow)
    if len(set(names)) < len(names):
        raise SettingError("slow", "two have the same name; rename one in its source")
    ranges = _usual_ranges(it for it in slow if it.name in named["covariates"]) | settings.ranges
    return replace(settings, slow=names, ranges=ranges, direction=direction, **named), slow


def _direction(
    settings: AssetSettings,
    own: Signal,
    sources: Mapping[str, Signal],
    slow: dict[Channel, str | None],
) -> str | None:
    """The setting with a bare name. A channel that is there only to tell it is added to `slow`."""
    entry = settings.direction
    if settings.capture.mode != "stroke" or entry in (NONE, *own.names, *(it.name for it in slow)):
        return entry
    if entry is None and (DIRECTION not in own.names or DIRECTION in settings.channels):
        return None
    channel, source = _find(entry or DIRECTION, own, sources, "direction")
    slow[channel] = source
    return channel.name if entry or settings.feeds else None


def _usual_ranges(channels: Iterable[Channel]) -> dict[str, float]:
    """Of those that are temperatures, by their unit or, with none, by their name."""
    return {
        it.name: _FAHRENHEIT if it.unit.lower().endswith("f") else _CELSIUS
        for it in channels
        if quantity_of(it.name, it.unit) == "temperature"
    }


def _find(
    entry: str, own: Signal, sources: Mapping[str, Signal], setting: str
) -> tuple[Channel, str | None]:
    """The channel, and its source if that is not the asset's own. `setting` named it.

    `SOURCE.CHANNEL` is exact. `CHANNEL` is its own source's, or else that of the only one that
    has it.
    """
    if entry in own.names:
        return own.channels[own.names.index(entry)], None
    known = {
        f"{source.lower()}.{it.name}": (it, source)
        for source, signal in sources.items()
        for it in signal.channels
    }
    found = [key for key, (it, _) in known.items() if entry in (key, it.name)]
    if not found:
        raise SettingError(setting, unknown("channel", entry, known or own.names))
    if len(found) > 1:
        raise SettingError(setting, f"several sources have {entry!r}; write it as {found[0]!r}")
    channel, source = known[found[0]]
    if sources[source] is own:
        return channel, None
    if channel.name in own.names:
        raise SettingError(setting, f"its own source has a {channel.name!r} too; rename one")
    if sources[source].speed is not None:
        raise SettingError(
            setting,
            f"{source} is played back, so it shares no clock with another source; use a live one, "
            "or a column of the asset's own recording",
        )
    return channel, source
