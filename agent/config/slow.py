"""Finds the channel that an entry of an asset's `slow` names."""

from collections.abc import Mapping

from wearwatch.drivers.base import Channel, Signal
from wearwatch.models.errors import SettingError, unknown


def find_slow(entry: str, own: Signal, sources: Mapping[str, Signal]) -> tuple[Channel, str | None]:
    """The channel, and its source if that is not the asset's own.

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
        raise SettingError("slow", unknown("channel", entry, known or own.names))
    if len(found) > 1:
        raise SettingError("slow", f"several sources have {entry!r}; write it as {found[0]!r}")
    channel, source = known[found[0]]
    if sources[source] is own:
        return channel, None
    if channel.name in own.names:
        raise SettingError("slow", f"its own source has a {channel.name!r} too; rename one")
    if sources[source].speed is not None:
        raise SettingError(
            "slow",
            f"{source} is played back, so it shares no clock with another source; use a live one, "
            "or a column of the asset's own recording",
        )
    return channel, source
