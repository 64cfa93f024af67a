"""Adaptive feature fusion: Atamuradov et al. 2018, equations 1, 2 and 12 to 14.

Departures from the paper:

- Features are taken relative to the asset's own baseline, and the bounds of equations 1 and 2
  are frozen at training. A device cannot know the extremes of a life that has not ended.
- Equation 2 divides by the feature, so it serves only features that are positive by nature.
  Other rising features are scaled linearly, and vibration's bands in decibels: they grow tenfold,
  and their reciprocal would be half way to failure once they had doubled.
- The sums of equations 12 and 14 run over features at one time, not over time as printed.
- The result is rescaled to be 1 at the baseline and 0 where the training lives ended.
"""

import math

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, short_median
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.indicators.vibration import unmodelled
from wearwatch.models.stages import Context, Indicator, Observation, Reading

# One range past either bound is as far as a feature may pull: equation 13 underflows beyond.
_OVERSHOOT = 1.0
_SMALLEST_DIVISOR = 1e-6


class Scale(msgspec.Struct, frozen=True, omit_defaults=True):
    """Takes one feature from 1 at `best` to 0 at `worst`."""

    feature: str
    best: float
    worst: float
    reciprocal: bool
    logarithmic: bool = False

    def __post_init__(self) -> None:
        ratio = self.reciprocal or self.logarithmic
        if self.best == self.worst or (ratio and min(self.best, self.worst) <= 0):
            raise ValueError(f"the bounds of {self.feature} span nothing")

    def normalise(self, values: Array) -> Array:
        best, worst = self.best, self.worst
        if self.reciprocal:
            values, best, worst = 1 / np.maximum(values, _SMALLEST_DIVISOR), 1 / best, 1 / worst
        elif self.logarithmic:
            values = np.log(np.maximum(values, _SMALLEST_DIVISOR))
            best, worst = math.log(best), math.log(worst)
        return np.clip((values - worst) / (best - worst), -_OVERSHOOT, 1 + _OVERSHOOT)


class FusionParameters(msgspec.Struct, frozen=True):
    scales: list[Scale]
    new: float
    failed: float

    def __post_init__(self) -> None:
        if not self.scales or self.new <= self.failed:
            raise ValueError("the indicator does not fall")


def fuse(normalised: Array) -> Array:
    """Times x features in, one value a time out. A feature far from the rest counts for less."""
    others = max(normalised.shape[1] - 1, 1)
    distance = np.square(normalised[:, :, None] - normalised[:, None, :]).sum(axis=2) / others
    weights = np.exp(-distance)
    return np.asarray((weights * normalised).sum(axis=1) / weights.sum(axis=1))


class Fusion:
    knows_failure = True

    def __init__(self, parameters: FusionParameters, catalogue: Catalogue) -> None:
        self._parameters = parameters
        self._columns = catalogue.columns([it.feature for it in parameters.scales])

    def health(self, relative: Array) -> Array:
        """Captures x features, relative to their baseline, in; each capture's health out."""
        pairs = zip(self._parameters.scales, self._columns, strict=True)
        fused = fuse(np.column_stack([scale.normalise(relative[:, at]) for scale, at in pairs]))
        return (fused - self._parameters.failed) / (self._parameters.new - self._parameters.failed)

    def read(self, seen: Observation) -> Reading:
        health = self.health(seen.baseline.relative(seen.recent))
        return Reading(float(health[-1]), float(short_median(health)))


def build(context: Context) -> Indicator:
    """Choosing what to fuse takes lives that ended. With no model, follow the baseline."""
    parameters = context.learned("fusion", FusionParameters)
    return Fusion(parameters, context.catalogue) if parameters else unmodelled(context)
