"""An electric point machine whose slide chairs run dry.

The timing and proportions of a throw follow two real ones recorded by Chamroukhi, Bartcus and
Lecocq: an inrush of about eight times the running load that is gone in 0.2 s, unlocking until
1.1 s, a hump of travel that peaks near 2.8 s, and locking from 4.3 s to 5.6 s. The force, and
the way that friction grows, are invented: no public record of a whole life was found.
"""

from collections.abc import Iterable, Iterator
from itertools import count, repeat

import numpy as np

from wearwatch.drivers.base import Channel, Samples
from wearwatch.drivers.simulator.seasons import Moment

CHANNELS = (Channel(name="force", unit="kN"), Channel(name="current", unit="A"))

_SECONDS = 5.6
# Rod force in kN against seconds. Only the first part, sliding the blades, feels the chairs.
_SLIDING = ((0, 1.1, 1.5, 2.2, 2.8, 3.3, 3.9, 5.6), (0, 0, 2.2, 2.6, 3.4, 2.2, 0, 0))
_MECHANISM = ((0, 0.1, 4.2, 4.3, 5.55, 5.6), (0, 0.7, 0.7, 2.6, 2.7, 1.0))
_NO_LOAD_AMPS, _AMPS_A_KILONEWTON = 2.4, 0.4
_INRUSH, _INRUSH_SECONDS = 7.5, 0.03
_SENSOR_NOISE = np.array([[0.02], [0.015]])
_RIPPLE = 0.015
# Friction varies from throw to throw, and drifts with the weather over some thirty throws.
_SCATTER, _WEATHER, _WEATHER_MEMORY = 0.025, 0.008, 0.97
# Dry chairs slow the motor a little.
_SLOWING = 0.05


class PointMachine:
    def __init__(self, seed: int, rate: float, life: int | None, *, wears: bool) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._rate = rate
        self._wears = wears
        drawn = int(rng.integers(600, 1401))
        self._life = life or drawn
        self._size = rng.uniform(0.85, 1.15)
        self._pull = rng.uniform(0.75, 0.95)
        self._onset = rng.uniform(0.3, 0.5)
        self._bend = rng.uniform(0.0, 3.0)
        self._seizes = rng.normal(1.2, 0.05)
        # Wear comes in faster and slower spells.
        spells = np.concatenate(([0], rng.gamma(20, size=12).cumsum()))
        self._spells = spells / spells[-1]

    def wear(self, throw: int) -> float:
        """0 until the grease gives out, and 1 at the last throw; straight or accelerating."""
        share = ((throw + 1) / self._life - self._onset) / (1 - self._onset)
        share = np.interp(share, np.linspace(0, 1, len(self._spells)), self._spells)
        return float(np.expm1(self._bend * share) / np.expm1(self._bend)) if self._wears else 0.0

    def throws(self, moments: Iterable[Moment] | None = None) -> Iterator[Samples]:
        """Pushes and pulls in turn, until it fails. Each meets one of `moments`."""
        weather = 0.0
        numbers = range(self._life) if self._wears else count()
        for throw, moment in zip(numbers, moments or repeat(Moment(0, 0, 0)), strict=False):
            weather *= _WEATHER_MEMORY
            weather += self._rng.normal(0, _WEATHER * np.sqrt(1 - _WEATHER_MEMORY**2))
            friction = 1 + self._seizes * self.wear(throw) + weather + self._rng.normal(0, _SCATTER)
            yield self._throw(friction + moment.stiffness, moment.supply, pulls=throw % 2 == 1)

    def rest(self, seconds: float) -> Samples:
        return self._rng.normal(0, _SENSOR_NOISE, size=(2, round(seconds * self._rate)))

    def _throw(self, friction: float, supply: float, *, pulls: bool) -> Samples:
        rng = self._rng
        stretch = (1 + _SLOWING * (friction - 1) + rng.normal(0, 0.004)) / supply
        phase = np.arange(round(_SECONDS * stretch * self._rate)) / self._rate / stretch
        sliding = np.interp(phase, *_SLIDING) * friction * (self._pull if pulls else 1)
        force = self._size * (sliding + np.interp(phase, *_MECHANISM) * rng.normal(1, 0.01))
        inrush = _INRUSH * supply * rng.normal(1, 0.03) * np.exp(-phase / _INRUSH_SECONDS)
        current = _NO_LOAD_AMPS * (1 + inrush) + _AMPS_A_KILONEWTON * force
        clean = np.array((-force if pulls else force, current))
        noise = rng.normal(size=(2, *clean.shape))
        return np.asarray(clean * (1 + _RIPPLE * noise[0]) + _SENSOR_NOISE * noise[1])
