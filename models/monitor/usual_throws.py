"""Reads each direction's usual throw out of a monitor's saved state, for a report."""

from typing import NamedTuple

import msgspec

from wearwatch.models.features.quantities import may_be_power
from wearwatch.models.monitor.saved import STATE_VERSION, Saved
from wearwatch.models.normal.regimes import direction_of, operating_point
from wearwatch.models.normal.throws.reference import Reference


class UsualThrow(NamedTuple):
    direction: str
    """As findings name it."""
    regime: str
    load: str
    """What its curve is of, with the unit."""
    reference: Reference


def usual_throws(state: bytes) -> list[UsualThrow]:
    """A state that is damaged, or is from before there were any, has none."""
    try:
        saved = msgspec.msgpack.decode(state, type=Saved)
    except msgspec.DecodeError:
        return []
    references = saved.baselines.throws.references if saved.version <= STATE_VERSION else {}
    return [
        UsualThrow(
            saved.directions.get(direction_of(key), direction_of(key)),
            operating_point(key),
            _load(it.channels[0], saved.channels),
            Reference.restore(it),
        )
        for key, it in references.items()
    ]


def _load(channel: str, units: dict[str, str]) -> str:
    if may_be_power(channel, units):
        return f"{channel}, or power if AC"
    unit = units.get(channel)
    return f"{channel} ({unit})" if unit else channel
