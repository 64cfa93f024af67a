"""Remaining life from other units' lives, from the first capture after the baseline.

`similarity` goes by the fleet's lifetimes until wear shows, and then by the lives that wore most
like this one. `auto` mixes those two and the asset's own trend as training found best. Both leave
a limit to `trend`, since no other unit was run to it.

The idea, but no equation, is that of Wang et al. 2008, "A similarity-based prognostics approach for
remaining useful life estimation of engineered systems".
"""

from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import SettingError
from wearwatch.models.extrapolation.stretch import captures_since_onset
from wearwatch.models.forecasters.similarity.fleet import COLUMNS, MOMENTS, Fleet, FleetParameters
from wearwatch.models.forecasters.similarity.wear_index import STEADY
from wearwatch.models.forecasters.trend import TrendForecaster
from wearwatch.models.history import History
from wearwatch.models.stages import Context, Forecast, Observation

METHOD = "similarity"

_Share = Annotated[float, msgspec.Meta(ge=0, le=1)]
# Wear is still rising if its last third stands this many standard errors over the one before.
_RISING = 2.0


class Blend(msgspec.Struct, frozen=True):
    """A weighted mean of three forecasts' quantiles, in logs. Similar lives have what is left."""

    age: _Share = 0.0
    trend: _Share = 0.0
    stretch: Annotated[float, msgspec.Meta(gt=0, le=10)] = 1.0
    """What the interval had to be widened by, to hold units that were left out."""

    def __post_init__(self) -> None:
        if self.age + self.trend > 1:
            raise ValueError("the shares add up to more than 1")

    def mix(self, by_age: Array, by_neighbours: Array, by_trend: Array) -> Array:
        """Quantiles are the last axis. Similar lives stand in where the trend has no answer."""
        by_trend = np.where(np.isfinite(by_trend), by_trend, by_neighbours)
        by_trend = np.maximum.accumulate(by_trend, axis=-1)
        rest = 1 - self.age - self.trend
        mixed = self.age * by_age + rest * by_neighbours + self.trend * by_trend
        return np.asarray(mixed[..., 1:2] + self.stretch * (mixed - mixed[..., 1:2]))


class Blends(msgspec.Struct, frozen=True):
    sound: Blend
    """Before any wear shows."""
    worn: Blend


class SimilarityParameters(msgspec.Struct, frozen=True):
    fleet: FleetParameters
    similarity: Blends
    auto: Blends


class SimilarityForecaster(TrendForecaster):
    name = METHOD

    def __init__(self, context: Context) -> None:
        model, learned = context.trained("forecaster", METHOD, SimilarityParameters)
        if learned.fleet.unit != context.unit:
            raise SettingError(
                "forecaster",
                f"the model's lives are counted in {learned.fleet.unit} and this asset's in "
                f"{context.unit}; train on recordings like it, or use 'trend'",
            )
        self._fleet = Fleet(learned.fleet, model.table(MOMENTS, COLUMNS))
        self._blends = learned.auto if context.settings.forecaster == "auto" else learned.similarity
        self._index = learned.fleet.index
        self._columns = context.catalogue.columns(self._index.features)

    def wear_index(self, seen: Observation) -> float:
        relative = seen.baseline.relative(seen.recent[-STEADY:])
        wear = np.sort(self._index.wear(relative[:, self._columns]))
        return float(wear[(len(wear) - 1) // 2])

    def compare(self, wear: History, seen: Observation, rng: np.random.Generator) -> Forecast:
        fleet = self._fleet
        moment = fleet.moment(wear, self._index.start(seen.baseline.centre[self._columns]))
        blend = self._blends.worn if moment.worn else self._blends.sound
        by_age = fleet.by_age(moment)
        by_neighbours = fleet.by_neighbours(moment) if blend.age < 1 else by_age
        by_trend = fleet.by_trend(moment, rng) if blend.trend else np.full(len(by_age), np.inf)
        remaining = tuple(fleet.unlogged(blend.mix(by_age, by_neighbours, by_trend)).tolist())
        if np.isfinite(by_trend).any():
            method = TrendForecaster.name if blend.trend == 1 else "auto"
            return Forecast(remaining, "trend", method)
        rising = moment.worn and self._rising(wear)
        return Forecast(remaining, "trend" if rising else "fleet", METHOD)

    def _rising(self, wear: History) -> bool:
        """After a mere step, all that speaks for the forecast is what other units did."""
        third = max(captures_since_onset(wear) // 3, 1)
        before, last = wear.tail(2, third)
        return bool(last - before > _RISING * self._fleet.parameters.noise * np.sqrt(2 / third))
