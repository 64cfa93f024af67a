"""Finds the channel that an entry of an asset's `slow`, `covariates` or `regimes` names."""

from collections.abc import Iterable, Mapping

from wearwatch.drivers.base import Channel, Signal
from wearwatch.models.errors import SettingError, unknown

# A temperate year, in each unit of temperature.
_YEAR = {"°c": 30.0, "degc": 30.0, "c": 30.0, "k": 30.0, "°f": 54.0, "degf": 54.0, "f": 54.0}


def usual_ranges(channels: Iterable[Channel]) -> dict[str, float]:
    """Of those that are temperatures, by their unit or, with none, by their name."""
    units = {it.name: it.unit.lower() or ("°c" if "temp" in it.name else "") for it in channels}
    return {name: _YEAR[unit] for name, unit in units.items() if unit in _YEAR}


def find_slow(
    entry: str, own: Signal, sources: Mapping[str, Signal], setting: str = "slow"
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
