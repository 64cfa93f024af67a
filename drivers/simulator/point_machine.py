"""An electric point machine with one growing fault: by default, its slide chairs run dry.

The timing and proportions of a throw follow two real ones recorded by Chamroukhi, Bartcus and
Lecocq: an inrush of about eight times the running load that is gone in 0.2 s, unlocking until
1.1 s, a hump of travel that peaks near 2.8 s, and locking from 4.3 s to 5.6 s. The force, the
faults and the way that they grow are invented: no public record of a whole life was found.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count, repeat
from typing import Literal, TypeAlias, get_args

import numpy as np

from wearwatch.drivers.base import Channel, Samples
from wearwatch.drivers.simulator.seasons import Moment

CHANNELS = (Channel(name="force", unit="kN"), Channel(name="current", unit="A"))
# Each is named as the finding that it should bring.
Fault: TypeAlias = Literal[
    "travel-friction",
    "hard-unlocking",
    "hard-locking",
    "local-resistance",
    "motor-ripple",
    "slow-throw",
    "jam",
    "incomplete-throw",
]
FAULTS: tuple[Fault, ...] = get_args(Fault)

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
# What the other faults add by the end of life: kN against seconds, with a catch's from its place,
_UNLOCKING, _LOCKING = ((0.35, 0.6, 0.9), (0, 3.0, 0)), ((4.3, 4.5, 5.5, 5.6), (0, 3.0, 3.0, 0))
_CATCH = ((-0.15, 0, 0.1), (0, 2.5, 0))
# a share of the current at these Hz, and a share of the time.
_BRUSHES, _BRUSHES_HZ, _SLIP = 0.12, 17.0, 0.5
# A push fails with a chance of its wear to this power. A jam holds these kN until the cut-out.
_RARE, _JAMMED, _CUT_OUT = 8, 7.0, 11.0


class PointMachine:
    def __init__(
        self,
        seed: int,
        rate: float,
        life: int | None,
        fault: Fault = FAULTS[0],
        mended: int | None = None,
        *,
        wears: bool,
    ) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._rate, self._fault, self._mended, self._wears = rate, fault, mended, wears
        # Apart, so that a machine is the same whichever fault it has.
        self._luck = np.random.default_rng([seed, 3])
        self._place = self._luck.uniform(1.9, 3.4)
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
        """0 until the fault sets in, and 1 at the last throw; straight or accelerating."""
        if not self._wears or throw >= (self._mended or np.inf):
            return 0.0
        share = ((throw + 1) / self._life - self._onset) / (1 - self._onset)
        share = np.interp(share, np.linspace(0, 1, len(self._spells)), self._spells)
        return float(np.expm1(self._bend * share) / np.expm1(self._bend))

    def throws(self, moments: Iterable[Moment] | None = None) -> Iterator[Samples]:
        """Pushes and pulls in turn, until it fails. Each meets one of `moments`."""
        weather = 0.0
        numbers = range(self._life) if self._wears and not self._mended else count()
        for throw, moment in zip(numbers, moments or repeat(Moment(0, 0, 0)), strict=False):
            weather *= _WEATHER_MEMORY
            weather += self._rng.normal(0, _WEATHER * np.sqrt(1 - _WEATHER_MEMORY**2))
            worn = dict.fromkeys(FAULTS, 0.0) | {self._fault: self.wear(throw) + moment.wear}
            friction = 1 + self._seizes * worn["travel-friction"] + weather
            friction += self._rng.normal(0, _SCATTER)
            yield self._throw(
                friction + moment.stiffness, moment.supply, worn, pulls=throw % 2 == 1
            )

    def rest(self, seconds: float) -> Samples:
        return self._rng.normal(0, _SENSOR_NOISE, size=(2, round(seconds * self._rate)))

    def _throw(
        self, friction: float, supply: float, worn: Mapping[Fault, float], *, pulls: bool
    ) -> Samples:
        rng, chance = self._rng, 1.0 if pulls else self._luck.random()
        jams, stops = (chance < min(worn[it], 1) ** _RARE for it in FAULTS[-2:])
        stretch = (1 + _SLOWING * (friction - 1) + rng.normal(0, 0.004)) / supply
        stretch *= 1 + _SLIP * worn["slow-throw"]
        seconds = _CUT_OUT if jams else (self._place if stops else _SECONDS) * stretch
        phase = np.arange(round(seconds * self._rate)) / self._rate / stretch
        sliding = np.interp(phase, *_SLIDING) * friction * (self._pull if pulls else 1)
        force = sliding + np.interp(phase, *_MECHANISM) * rng.normal(1, 0.01)
        force += worn["hard-unlocking"] * np.interp(phase, *_UNLOCKING)
        force += worn["hard-locking"] * np.interp(phase, *_LOCKING) * (not pulls)
        force += worn["local-resistance"] * np.interp(phase - self._place, *_CATCH)
        force = self._size * np.where(jams & (phase > self._place), _JAMMED, force)
        inrush = _INRUSH * supply * rng.normal(1, 0.03) * np.exp(-phase / _INRUSH_SECONDS)
        current = _NO_LOAD_AMPS * (1 + inrush) + _AMPS_A_KILONEWTON * force
        current *= 1 + _BRUSHES * worn["motor-ripple"] * np.sin(2 * np.pi * _BRUSHES_HZ * phase)
        clean = np.array((-force if pulls else force, current))
        noise = rng.normal(size=(2, *clean.shape))
        return np.asarray(clean * (1 + _RIPPLE * noise[0]) + _SENSOR_NOISE * noise[1])
