"""Tells whether a covariate comes and goes, as outdoors, or only creeps with the seasons."""

import math

import msgspec

# A reading has turned once it is this share of its range back from its extreme: 2 °C in 30.
_TURN = 0.07
# Two days bring this many turns, and seasons alone take two years over them.
_TURNS = 4
# The running mean takes this share of each reading, and its lag this share of each difference.
_RUNNING, _LAG = 0.1, 0.02


class Tide(msgspec.Struct, array_like=True):
    size: float
    """How far the covariate is expected to range. With 0, it is never said to creep."""
    mean: float
    extreme: float
    lag: float = 0.0
    heading: float = 1.0
    turns: int = 0

    @property
    def creeps(self) -> bool:
        return self.size > 0 and self.turns < _TURNS

    def follow(self, reading: float) -> float:
        """Returns the reading to use.

        All that moves fast in one that creeps is its noise, which would teach that it has no
        effect, so it is smoothed.
        """
        if not self.creeps:
            return reading
        back = (self.extreme - reading) * self.heading
        if back > _TURN * self.size:
            self.heading, self.turns = -self.heading, self.turns + 1
        if not 0 <= back <= _TURN * self.size:
            self.extreme = reading
        self.lag += _LAG * (reading - self.mean - self.lag)
        self.mean += _RUNNING * (reading - self.mean)
        smoothed = self.mean + self.lag
        return (
            smoothed if math.isclose(smoothed, reading, abs_tol=_TURN * self.size / 2) else reading
        )
