"""A ball bearing with a spall that grows until it fails. All of it is invented but the geometry.

Each time the spall is struck, the housing rings. The strikes come a little slower than the
geometry says and not quite evenly, as real balls slip. A spall that moves through the load zone,
on the inner race or a ball, is struck harder and softer in turn. A cracked cage does not strike,
but rubs once in each of its turns.
"""

from collections.abc import Iterator
from itertools import count
from typing import Literal, TypeAlias

import numpy as np

from wearwatch.drivers.base import Channel, Samples

Part: TypeAlias = Literal["outer_race", "inner_race", "ball", "cage"]

CHANNELS = (Channel(name="vibration", unit="g"),)
SECONDS = 0.5
RPM = 1800
# A 6205 deep-groove bearing, in mm.
BALLS, BALL_DIAMETER, PITCH_DIAMETER = 9, 7.94, 39.04

# For each part, in turns of the shaft: strikes, and passes through the load zone.
_ORDERS = {
    "outer_race": (3.585, 0.0),
    "inner_race": (5.415, 1.0),
    "ball": (4.713, 0.398),
    "cage": (0.398, 0.0),
}
_SLIP, _JITTER = 0.01, 0.003
# In g: the noise of a sound bearing, the shaft's unbalance, and the RMS of the strikes at failure.
_NOISE, _UNBALANCE, _STRIKES = 0.08, 0.03, 0.5
# Late in life the whole track is rough, which multiplies the noise by this.
_ROUGH = 3.0
# Load moves every level by this share from one capture to the next.
_SCATTER = 0.03
# The housing rings at this share of the sample rate, and dies away in this many cycles.
_RINGS, _CYCLES = 0.3, 3.0


class Bearing:
    def __init__(
        self, seed: int, rate: float, life: int | None, part: Part, *, wears: bool
    ) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self._rate = rate
        self._wears = wears
        self._orders, self._rubs = _ORDERS[part], part == "cage"
        drawn = int(rng.integers(600, 1401))
        self._life = life or drawn
        self._size = rng.uniform(0.7, 1.3)
        self._onset = rng.uniform(0.45, 0.6)
        self._bend = rng.uniform(1.0, 3.0)
        cycles = np.arange(round(5 * _CYCLES / _RINGS)) * _RINGS
        self._ring = np.exp(-cycles / _CYCLES) * np.sin(2 * np.pi * cycles)

    def wear(self, window: int) -> float:
        """0 until the spall opens, and 1 at the last window."""
        share = max((window + 1) / self._life - self._onset, 0) / (1 - self._onset)
        return float(np.expm1(self._bend * share) / np.expm1(self._bend)) if self._wears else 0.0

    def windows(self) -> Iterator[Samples]:
        rng = self._rng
        turns = np.arange(round(SECONDS * self._rate)) / self._rate * RPM / 60
        for window in range(self._life) if self._wears else count():
            wear = self.wear(window)
            noise = rng.normal(0, _NOISE * (1 + (_ROUGH - 1) * wear * wear), len(turns))
            shaft = _UNBALANCE * np.sin(2 * np.pi * (turns + rng.random()))
            signal = noise + shaft + _STRIKES * wear * self._strikes(len(turns))
            yield (self._size * rng.normal(1, _SCATTER) * signal)[None]

    def _strikes(self, length: int) -> Samples:
        """With an RMS of 1."""
        rng, (order, passes) = self._rng, self._orders
        gaps = rng.normal(1 + _SLIP, _JITTER, int(SECONDS * RPM / 60 * order) + 2)
        turns = (gaps.cumsum() - rng.random() * gaps[0]) / order
        load = 1 + 0.6 * np.cos(2 * np.pi * (passes * turns + rng.random()))
        places = (turns * 60 / RPM * self._rate).astype(int)
        blows = np.bincount(places, load, length)[:length]
        if self._rubs:
            swell = np.sin(
                np.pi * (order * np.arange(length) / self._rate * RPM / 60 + rng.random())
            )
            blows = swell**4 * rng.normal(size=length)
        ringing = np.convolve(blows, self._ring)[:length]
        return np.asarray(ringing / ringing.std())
