"""Faults that one stroke is enough to show: a stall, or a limit crossed by far."""

from collections.abc import Mapping

import msgspec

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Reason, significant
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.learning import Baselines

# Past a limit by this factor, or short of a lower one by it, is no longer noise.
_BY_FAR = 1.4
# A stroke this many times the usual length has stalled. Twice could be two throws back to back.
_DRAGGED = 2.25
# Unless strokes are so unlike in length that it is under this many spreads.
_DRAGGED_SPREADS = 10.0


class Acute(msgspec.Struct):
    reason: Reason
    to_clear: int
    """Ordinary strokes still needed before the alarm clears."""

    def after_ordinary_stroke(self) -> "Acute | None":
        return Acute(self.reason, self.to_clear - 1) if self.to_clear > 1 else None


def acute_reason(
    measurement: Measurement, baselines: Baselines, limits: Mapping[str, float]
) -> Reason | None:
    catalogue = baselines.catalogue
    if catalogue.mode != "stroke":
        return None
    usual = baselines.usual(measurement.regime)
    duration = f"{catalogue.channels[0]}.duration"
    culprits = [
        feature
        for feature, limit in limits.items()
        if usual is not None
        and catalogue.is_size(feature)
        and all(
            _by_far(values, usual, catalogue.index[feature], abs(limit))
            for values in (measurement.values, measurement.despiked)
        )
    ]
    baseline = baselines.learned.get(measurement.regime)
    if measurement.stalled or (
        baseline and _dragged(measurement.values, baseline, catalogue.index[duration])
    ):
        culprits = [duration]
    if not culprits:
        return None
    place = catalogue.index[culprits[0]]
    return Reason(
        feature=culprits[0],
        share=1.0,
        value=significant(measurement.values[place]),
        baseline=None if usual is None else significant(usual[place]),
    )


def _dragged(values: Array, baseline: Baseline, place: int) -> bool:
    """Most machines cut out on a jam well before `capture.longest`."""
    long = values[place] >= _DRAGGED * baseline.centre[place]
    return bool(long and baseline.departure(values)[place] >= _DRAGGED_SPREADS)


def _by_far(values: Array, usual: Array, place: int, limit: float) -> bool:
    value = abs(values[place])
    return bool(value >= limit * _BY_FAR if abs(usual[place]) < limit else value <= limit / _BY_FAR)
