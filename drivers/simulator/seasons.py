"""A year's temperatures, and grease that stiffens in the cold. The sizes are invented."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from wearwatch.drivers.base import Channel

TEMPERATURE = Channel(name="temperature", unit="°C")

_DAY, _YEAR_DAYS = 86_400.0, 365.25
# 1 January 2026.
_NEW_YEAR = 1_767_225_600.0
_MEAN = 10.0
# The year is coldest on this day, and the day at this share of it.
_COLDEST_DAY, _COLDEST_HOUR = 20, 0.2
# A spell of weather lasts about this many days.
_SPELL = 4.0


@dataclass(frozen=True)
class Moment:
    time: float
    reading: float
    """The thermometer's."""
    stiffness: float
    """What the cold adds to friction, as a share of it."""
    supply: float = 1.0
    """The voltage, as a share of its usual."""
    wear: float = 0.0
    """How far the machine's fault has gone, besides what its age has done."""


@dataclass(frozen=True)
class Climate:
    """Swings are in degrees each way."""

    throws_a_day: float
    yearly: float = 11.0
    daily: float = 4.0
    weather: float = 3.0
    noise: float = 0.2
    """The thermometer's."""
    lag: float = 0.0
    """Hours by which the machine follows the air."""
    slope: float = 0.008
    """Friction added by each degree of cold,"""
    frost: float = 0.008
    """and by each one under zero besides."""
    first_day: float | None = None
    """Of the year. Default: by the seed."""

    def moments(self, seed: int) -> Iterator[Moment]:
        """One for each throw, for ever."""
        rng = np.random.default_rng([seed, 1])
        first = rng.uniform(0, _YEAR_DAYS) if self.first_day is None else self.first_day
        memory = math.exp(-1 / (_SPELL * self.throws_a_day))
        inertia = math.exp(-24 / (self.lag * self.throws_a_day)) if self.lag else 0.0
        spell, felt = rng.normal(0, self.weather), None
        for throw in count():
            day = first + (throw + rng.uniform(0, 0.5)) / self.throws_a_day
            spell = memory * spell + rng.normal(0, self.weather * math.sqrt(1 - memory**2))
            air = _MEAN + spell - self.daily * math.cos(math.tau * (day - _COLDEST_HOUR))
            air -= self.yearly * math.cos(math.tau * (day - _COLDEST_DAY) / _YEAR_DAYS)
            felt = air if felt is None else air + inertia * (felt - air)
            stiffness = self.slope * (_MEAN - felt) + self.frost * max(-felt, 0.0)
            reading = round(air + rng.normal(0, self.noise), 1)
            yield Moment(_NEW_YEAR + day * _DAY, reading, stiffness)
