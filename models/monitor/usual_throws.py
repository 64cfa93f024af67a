"""Reads each drive's usual throws out of a monitor's saved state, for a report."""

from typing import NamedTuple

import msgspec

from wearwatch.models.errors import ModelError
from wearwatch.models.features.quantities import may_be_power
from wearwatch.models.monitor.saved import Saved
from wearwatch.models.normal.regimes import direction_of, operating_point
from wearwatch.models.normal.throws.reference import Reference
from wearwatch.models.settings import AssetSettings


class UsualThrow(NamedTuple):
    direction: str
    """As findings name it."""
    regime: str
    loads: list[str]
    """What each of its curves is of, with the unit."""
    reference: Reference


def usual_throws(state: bytes) -> list[UsualThrow]:
    """A state that is damaged, or is from before there were any, has none."""
    try:
        saved = Saved.decode(state, AssetSettings())
    except (msgspec.DecodeError, ModelError):
        return []
    return [
        UsualThrow(
            saved.directions.get(direction_of(key), direction_of(key)),
            operating_point(key),
            [_load(channel, saved.channels) for channel in it.channels],
            Reference.restore(it),
        )
        for key, drives in saved.baselines.throws.drives.items()
        for it in drives
    ]


def _load(channel: str, units: dict[str, str]) -> str:
    if may_be_power(channel, units):
        return f"{channel}, or power if AC"
    unit = units.get(channel)
    return f"{channel} ({unit})" if unit else channel
