"""A centrifugal pump whose drive-end bearing fails, read once a minute.

It is invented, after the refinery pump of Li et al. 2019, whose bearing temperatures rose until it
was shut down. Speed and demand move all the readings together, so that no channel has one normal
value, and the temperatures follow the load with a lag.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from wearwatch.drivers.base import Block, Blocks, Channel, Samples

ROW_SECONDS = 60.0
# The drive-end bearing runs this many degrees hotter at failure, which is at about 85.
FAILURE_RISE = 25.0

# Each channel's unit, usual reading, sensor noise and the step that its transmitter rounds to.
_SENSORS = {
    "speed": ("rpm", 2950.0, 2.0, 1.0),
    "flow": ("m3/h", 120.0, 0.8, 0.1),
    "suction": ("bar", 2.0, 0.02, 0.01),
    "discharge": ("bar", 12.0, 0.04, 0.01),
    "current": ("A", 85.0, 0.4, 0.1),
    "vibration": ("mm/s", 2.2, 0.06, 0.01),
    "drive_bearing": ("degC", 60.0, 0.15, 0.1),
    "far_bearing": ("degC", 52.0, 0.15, 0.1),
}
CHANNELS = tuple(Channel(name=name, unit=unit) for name, (unit, *_) in _SENSORS.items())

_USUAL, _NOISE, _STEP = np.array([numbers for _, *numbers in _SENSORS.values()]).T
# What failure adds to each: friction draws current, shakes the shaft and warms both bearings.
_FAULT = np.array([0, 0, 0, 0, 3.0, 2.5, FAILURE_RISE, 4.0])
# Speed, demand and suction head wander by these shares, keeping this much from row to row.
_SWINGS, _SWING_MEMORY = np.array([0.005, 0.03, 0.02]), 0.8
# A bearing goes this share of the way to its new temperature in a row.
_WARMING = 0.3


class Pump:
    def __init__(self, seed: int, life: int | None, *, wears: bool) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._wears = wears
        drawn = int(rng.integers(1200, 2001))
        self._life = life or drawn
        self._usual = _USUAL * rng.uniform(0.98, 1.02, len(_USUAL))
        self._onset = rng.uniform(0.5, 0.65)
        self._bend = rng.uniform(0.1, 3.0)
        self._fault = _FAULT * rng.normal(1, 0.04, len(_FAULT))

    def wear(self, row: int) -> float:
        """0 until the bearing is damaged, and 1 at the last row; straight or accelerating."""
        share = max(((row + 1) / self._life - self._onset) / (1 - self._onset), 0)
        return float(np.expm1(self._bend * share) / np.expm1(self._bend)) if self._wears else 0.0

    def blocks(self) -> Blocks:
        for number, row in enumerate(self.rows()):
            yield Block(row[:, None], number * ROW_SECONDS, number * ROW_SECONDS)

    def rows(self) -> Iterator[Samples]:
        """A reading of each channel, until it fails."""
        rng, heat = self._rng, 0.0
        swings = rng.normal(0, _SWINGS)
        for row in range(self._life) if self._wears else count():
            swings = _SWING_MEMORY * swings + rng.normal(0, _SWINGS * np.sqrt(1 - _SWING_MEMORY**2))
            speed, demand, head = swings
            # The affinity laws, to first order: flow, head and power go as speed to the 1, 2 and 3.
            power = 3 * speed + 0.5 * demand
            heat += _WARMING * (power - heat)
            discharge = 2 * speed - 0.4 * demand + head / 6
            changes = (speed, speed + demand, head, discharge, power, 2 * speed, heat / 2, heat / 3)
            true = self._usual * (1 + np.array(changes)) + self._fault * self.wear(row)
            yield np.round(rng.normal(true, _NOISE) / _STEP) * _STEP
