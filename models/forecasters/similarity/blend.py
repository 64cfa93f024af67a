"""How the forecasts by age, by similar lives and by the asset's own trend become one."""

from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array

_Share = Annotated[float, msgspec.Meta(ge=0, le=1)]


class Blend(msgspec.Struct, frozen=True):
    """A weighted mean of their quantiles, in logs. Similar lives have the share that is left."""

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
