"""What a monitor said over one life that ended in failure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Indices, Mask
from wearwatch.models.assessment import ALARMS, Assessment, Rul
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.monitor import Monitor
from wearwatch.models.stages import QUANTILES


@dataclass(frozen=True)
class Course:
    ages: Array
    """At each capture. The last is the age at failure."""
    assessments: Sequence[Assessment]
    baseline: int
    """How many of the first captures at which it ran are not scored."""
    features: Sequence[Array] = ()
    """Of each capture, with those that only its monitor could give."""

    @classmethod
    def follow(
        cls, monitor: Monitor, measurements: Sequence[Measurement], baseline: int
    ) -> "Course":
        ages, assessments, features = [], [], []
        for measurement in map(monitor.admit, measurements):
            assessments.append(monitor.conclude(measurement))
            ages.append(monitor.age)
            features.append(measurement.as_measured)
        return cls(np.array(ages), assessments, baseline, features)

    @property
    def life(self) -> float:
        return float(self.ages[-1])

    @property
    def step(self) -> float:
        """The age that one capture adds."""
        steps = np.diff(self.ages)
        return float(np.median(steps[steps > 0]))

    @property
    def scored(self) -> Indices:
        """The captures after the baseline at which the machine ran, and had life left."""
        ran = np.diff(self.ages, prepend=-np.inf) > 0
        return np.flatnonzero(ran & (ran.cumsum() > self.baseline) & (self.ages < self.life))

    def among(self, *states: str) -> Mask:
        return np.array([it.state in states for it in self.assessments])

    @property
    def alarmed(self) -> Mask:
        return self.among(*ALARMS)

    @property
    def forecasts(self) -> Array:
        return np.array([quantiles_of(it.rul) for it in self.assessments])


def quantiles_of(rul: Rul | None) -> list[float]:
    """NaN where there is no forecast, and infinite where a quantile is past the horizon."""
    if rul is None:
        return [np.nan] * len(QUANTILES)
    return [np.inf if it is None else float(it) for it in (rul.p10, rul.p50, rul.p90)]
