"""Describes an asset that the config no longer names, from what the store has of it."""

from contextlib import suppress

import msgspec

from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.desk.lives.file import StoredLife, some_rate
from wearwatch.agent.desk.lives.gathering import Gathered
from wearwatch.drivers.base import Channel, Signal
from wearwatch.models.profiles import PROFILES
from wearwatch.models.settings import Mode


class _Known(msgspec.Struct):
    """The part of a monitor's state that says what its features are. A reset leaves none."""

    channels: dict[str, str] = {}
    meaning: dict[str, str] = {}
    added: dict[str, str] | None = None


def stored_life(name: str, life: int, found: Gathered, state: bytes | None) -> StoredLife:
    """Its rate is not known, and what its state does not say is taken to have been the default."""
    known, names = _Known(), found.layouts[-1]
    with suppress(msgspec.DecodeError):
        known = msgspec.msgpack.decode(state or b"", type=_Known)
    mode: Mode = "row"
    if waveforms := [it.removesuffix(".kurtosis") for it in names if it.endswith(".kurtosis")]:
        mode = "stroke" if f"{waveforms[0]}.duration" in names else "window"
    channels = tuple(Channel(name=it, unit=known.channels.get(it, "")) for it in waveforms or names)
    clocked = not known.meaning.get("capture.mode", "").endswith("cycles")
    profile = next(key for key, it in PROFILES.items() if it.mode == mode)
    plan = plan_asset(name, {"profile": profile}, Signal(channels, some_rate(mode), clocked), None)
    stored = found.stored(plan, life, longest=float("inf"))
    return msgspec.structs.replace(stored, rate=None, added=known.added or stored.added)
