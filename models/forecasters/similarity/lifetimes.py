"""The life left to a unit of which only the age is known."""

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.stages import QUANTILES

# The hazard that a unit will have gathered by each quantile.
_HAZARDS = -np.log1p(-np.array(QUANTILES))


class Lifetimes(msgspec.Struct, frozen=True):
    """The fleet's survival curve, as its cumulative hazard against the log of age."""

    log_ages: list[float]
    hazards: list[float]

    def __post_init__(self) -> None:
        rising = all((np.diff(it) > 0).all() for it in (self.log_ages, self.hazards))
        if not rising or not 2 <= len(self.log_ages) == len(self.hazards):
            raise ValueError("the survival curve does not fall")

    def remaining(self, age: float) -> Array:
        """Its quantiles, given that the unit has lasted so far."""
        log_ages, hazards = np.array(self.log_ages), np.array(self.hazards)
        # Far past every life on record, what is left stays the same share of the age.
        oldest = np.interp(hazards[-1] - _HAZARDS[-1], hazards, log_ages)
        log_age = float(np.log(max(age, np.exp(log_ages[0]))))
        within = min(log_age, oldest)
        ends = np.interp(np.interp(within, log_ages, hazards) + _HAZARDS, hazards, log_ages)
        return np.asarray(np.maximum(np.exp(ends + log_age - within) - age, 0))
