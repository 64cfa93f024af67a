"""The one number that lives are compared by: a weighted sum of the features' changes.

It is 0 at the asset's own baseline and 1 where the fleet's lives ended. An indicator is chosen to
tell states apart and may level off. This is chosen to be quiet, and to mean the same in every unit.
"""

import msgspec
import numpy as np

from wearwatch.models.arrays import Array

# Wear is the median of this many captures, so that one knock is not taken for it.
STEADY = 3
# A level under this share of its baseline is a dead band, and not a very quiet one.
_LEAST_RATIO = 1e-2
# An asset whose baseline is this many standard deviations from the fleet's is not of their kind.
_FOREIGN = 5.0


class WearIndex(msgspec.Struct, frozen=True):
    features: list[str]
    weights: list[float]
    logarithmic: bool
    """Whether the features are levels of vibration, which grow by ratios."""
    centres: list[float] = []
    spreads: list[float] = []
    """The mean and standard deviation of the fleet's baselines, where those can be compared."""
    rises: bool = False
    """Whether a feature that has fallen, as in running in, counts as unchanged."""

    def __post_init__(self) -> None:
        count = len(self.features)
        compared = {len(self.centres), len(self.spreads)}
        if not count or len(self.weights) != count or compared not in ({0}, {count}):
            raise ValueError("the index does not fit its features")

    def wear(self, relative: Array) -> Array:
        """Captures x its features, relative to their baseline, in; each capture's wear out."""
        moved = changes(relative, logarithmic=self.logarithmic)
        return np.asarray(((np.maximum(moved, 0) if self.rises else moved) * self.weights).sum(1))

    def start(self, centre: Array) -> float:
        """How much more worn than the fleet's a baseline is. NaN if it cannot be told."""
        if not self.centres:
            return np.nan
        offsets = centre - self.centres
        foreign = (np.abs(offsets) / _FOREIGN > self.spreads).any()
        return np.nan if foreign else float((offsets * self.weights).sum())


def changes(relative: Array, *, logarithmic: bool) -> Array:
    return np.log(np.maximum(relative, _LEAST_RATIO)) if logarithmic else relative - 1
