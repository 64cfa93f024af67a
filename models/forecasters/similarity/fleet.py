"""What a model knows of other units' lives, and the forecasts that follow from it."""

from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError
from wearwatch.models.extrapolation.stretch import captures_since_onset
from wearwatch.models.forecasters.similarity.neighbours import (
    TRAITS,
    WINDOWS,
    Moments,
    window_means,
)
from wearwatch.models.forecasters.similarity.wear_index import WearIndex
from wearwatch.models.forecasters.trend import trend_forecast
from wearwatch.models.history import History
from wearwatch.models.settings import Positive
from wearwatch.models.stages import QUANTILES

MOMENTS = "similarity.npy"
# Of that table: the traits, the life left, whether the unit failed, the weight, whether worn.
COLUMNS = TRAITS + 4
# Wear shows when the mean over one of the shortest so many windows is over its threshold.
SHOWING = 3

# The hazard that a unit will have gathered by each quantile.
_HAZARDS = -np.log1p(-np.array(QUANTILES))
# An asset that wears more slowly than any life did has that much longer left, give or take half.
_SLOWER = np.array([0.5, 1.0, 1.5])
_Scale = Annotated[float, msgspec.Meta(ge=0)]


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


class FleetParameters(msgspec.Struct, frozen=True, rename={"index": "gauge"}):
    unit: str
    step: Positive
    """The age that one capture adds."""
    lives: Annotated[int, msgspec.Meta(ge=1)]
    """Those that ended in failure."""
    index: WearIndex
    noise: Positive
    """The standard deviation of its wear."""
    windows: Annotated[list[Positive], msgspec.Meta(min_length=WINDOWS, max_length=WINDOWS)]
    thresholds: Annotated[list[Positive], msgspec.Meta(min_length=SHOWING, max_length=SHOWING)]
    scales: Annotated[list[_Scale], msgspec.Meta(min_length=TRAITS, max_length=TRAITS)]
    """What each trait is multiplied by. One that is not used has 0."""
    lifetimes: Lifetimes
    slowest: Positive
    """The most age that the second half of its wear so far ever took, in any life."""


@dataclass(frozen=True)
class Moment:
    """One asset, now."""

    wear: History
    traits: Array
    worn: bool


class Fleet:
    """Its forecasts are quantiles of the log of one more than the captures left."""

    def __init__(self, parameters: FleetParameters, table: Array) -> None:
        self.parameters = parameters
        self._windows = np.array(parameters.windows)
        self._scales = np.array([it or np.nan for it in parameters.scales])
        self._moments = {}
        for worn in (False, True):
            rows = table[table[:, -1] == worn]
            left, failed, weights = rows[:, TRAITS:-1].T
            if not failed.any() or weights.min() <= 0:
                raise ModelError(f"its {MOMENTS} holds no whole life; train it again")
            traits = np.asfortranarray(rows[:, :TRAITS])
            self._moments[worn] = Moments(traits, left, failed > 0, weights, parameters.lives)

    def moment(self, wear: History, start: float) -> Moment:
        means = window_means(wear, self._windows)
        age = np.log1p(wear.ages[-1] / self.parameters.step)
        worn = bool((means[:SHOWING] > self.parameters.thresholds).any())
        return Moment(wear, np.append(means, (age, start)) * self._scales, worn)

    def by_age(self, moment: Moment) -> Array:
        return self.logged(self.parameters.lifetimes.remaining(moment.wear.ages[-1]))

    def by_neighbours(self, moment: Moment) -> Array:
        found = self._moments[moment.worn].remaining(moment.traits)
        return found + _SLOWER * self._outlasted(moment.wear) if moment.worn else found

    def by_trend(self, moment: Moment, rng: np.random.Generator) -> Array:
        """Infinite where it has no answer."""
        found = trend_forecast(moment.wear, rng)
        return self.logged(np.array(found.remaining if found else [np.inf] * len(QUANTILES)))

    def _outlasted(self, wear: History) -> float:
        """The log of how much longer the second half of its wear took than in any life."""
        captures = captures_since_onset(wear, 0.5, self.parameters.thresholds[-1])
        return float(np.log(max(captures * wear.pace(len(wear)) / self.parameters.slowest, 1)))

    def logged(self, left: Array) -> Array:
        return np.log1p(left / self.parameters.step)

    def unlogged(self, logged: Array) -> Array:
        return np.asarray(np.expm1(np.maximum(logged, 0)) * self.parameters.step)
