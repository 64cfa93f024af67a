"""Faults that one stroke is enough to show: a stall, or a limit crossed by far."""

from collections.abc import Mapping, Sequence

import msgspec

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Reason, significant
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.measurement import Measurement

# Past a limit by this factor, or short of a lower one by it, is no longer noise.
_BY_FAR = 1.4


class Acute(msgspec.Struct):
    reason: Reason
    to_clear: int
    """Ordinary strokes still needed before the alarm clears."""


def acute_reason(
    measurement: Measurement, usual: Array | None, limits: Mapping[str, float], catalogue: Catalogue
) -> Reason | None:
    """`usual` is the baseline's centre, or as much of it as has been seen."""
    culprits: Sequence[str] = ()
    if measurement.stalled:
        culprits = [f"{catalogue.channels[0]}.duration"]
    elif catalogue.mode == "stroke" and usual is not None:
        culprits = [
            feature
            for feature, limit in limits.items()
            if catalogue.is_size(feature)
            and _by_far(measurement.values, usual, catalogue.index[feature], abs(limit))
        ]
    if not culprits:
        return None
    place = catalogue.index[culprits[0]]
    return Reason(
        feature=culprits[0],
        share=1.0,
        value=significant(measurement.values[place]),
        baseline=None if usual is None else significant(usual[place]),
    )


def _by_far(values: Array, usual: Array, place: int, limit: float) -> bool:
    value = abs(values[place])
    return bool(value >= limit * _BY_FAR if abs(usual[place]) < limit else value <= limit / _BY_FAR)
