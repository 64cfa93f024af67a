"""Features as a level plus a broken line in each covariate, with the doubt about both.

Every feature sees the same covariates, and is measured in its own spreads, so one covariance
serves them all.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array

# Knots are added this share of a covariate's range apart, which follows a bend such as frost's,
_SPACING = 1 / 8
# and an interval is split when it is this many times as wide.
_WIDE = 2.5
# Past this many, the most crowded knot goes.
MOST_KNOTS = 14
# A line is carried past its end by at most this many of its last steps. Any further, and the
# covariance would lose its precision.
_RUN = 20.0
# The doubt, in spreads, about what nothing is known of.
_OPEN = 300.0
# From one knot to the next, a line may bend by this many spreads and this share of its rise.
_BEND, _BEND_SHARE = 1.0, 0.5


@dataclass
class Curves:
    origins: list[float]
    """Each covariate's reading at which it has no effect. It stays a knot."""
    ranges: list[float]
    """How far each is expected to range, or 0. Its knots may come to span more."""
    knots: list[list[float]]
    weights: Array
    """The level and then the effect at each knot, x features."""
    doubt: Array
    """Their covariance."""

    @classmethod
    def through(cls, origins: list[float], ranges: list[float], features: int) -> "Curves":
        size = 1 + len(origins)
        doubt = np.diag([_OPEN**2] + [0.0] * len(origins))
        return cls(origins, ranges, [[it] for it in origins], np.zeros((size, features)), doubt)

    def row(self, covariate: int, reading: float) -> Array:
        """What `weights` are multiplied by to give its effect. Past the ends it runs on a way."""
        knots, first = self.knots[covariate], self._first(covariate)
        row = np.zeros(len(self.weights))
        if len(knots) > 1:
            left = min(max(int(np.searchsorted(knots, reading)) - 1, 0), len(knots) - 2)
            share = (reading - knots[left]) / (knots[left + 1] - knots[left])
            share = min(max(share, -_RUN), 1 + _RUN)
            row[first + left : first + left + 2] = 1 - share, share
        return row

    def span(self, covariate: int) -> float:
        knots = self.knots[covariate]
        return max(knots[-1] - knots[0], self.ranges[covariate])

    def cover(self, covariate: int, low: float, high: float) -> None:
        """Lay the first knots, over a baseline's readings. So few bear only half as many."""
        spacing = _SPACING * max(2 * (high - low), self.ranges[covariate])
        knots, level = self.knots[covariate], np.zeros(self.weights.shape[1])
        while spacing and knots[-1] < high:
            self.add(covariate, max(knots[-1] + spacing, math.nextafter(knots[-1], high)), level)
        while spacing and knots[0] > low:
            self.add(covariate, min(knots[0] - spacing, math.nextafter(knots[0], low)), level)

    def reach(self, covariate: int, reading: float, steep: Array, freedom: float) -> None:
        """Add a knot if none is near `reading`, with this share of the usual `freedom` to bend.

        `steep` is 1/spread for the features that size a bend, and 0 for the rest.
        """
        knots = self.knots[covariate]
        spacing = _SPACING * max(self.span(covariate), knots[-1] - reading, reading - knots[0])
        place = int(np.searchsorted(knots, reading))
        if reading < knots[0]:
            self.add(covariate, min(reading, knots[0] - spacing), steep, freedom)
        elif reading > knots[-1]:
            self.add(covariate, max(reading, knots[-1] + spacing), steep, freedom)
        elif place:
            gaps = knots[place] - reading, reading - knots[place - 1]
            if sum(gaps) > _WIDE * spacing and min(gaps) > spacing / 2:
                self.add(covariate, reading, steep, freedom)

    def add(self, covariate: int, knot: float, steep: Array, freedom: float = 1.0) -> None:
        knots = self.knots[covariate]
        place = int(np.searchsorted(knots, knot))
        at = self._first(covariate) + place
        bend = freedom * self.bend(covariate, knot, steep)
        grown = np.insert(np.eye(len(self.weights)), at, self.row(covariate, knot), axis=0)
        self.weights, self.doubt = grown @ self.weights, grown @ self.doubt @ grown.T
        self.doubt[at, at] += bend**2
        knots.insert(place, knot)
        if len(knots) > MOST_KNOTS:
            self._thin(covariate)

    def bend(self, covariate: int, reading: float, steep: Array) -> float:
        """How far, in spreads, the effect at a reading that is no knot may be off the line."""
        knots = self.knots[covariate]
        if len(knots) == 1:
            return _OPEN
        nearest = min(knots, key=lambda it: abs(it - reading))
        rise = (self.row(covariate, reading) - self.row(covariate, nearest)) @ self.weights
        steps = abs(reading - nearest) / (_SPACING * self.span(covariate))
        return float(min(_BEND * steps + _BEND_SHARE * np.abs(rise * steep).max(), _OPEN))

    def _thin(self, covariate: int) -> None:
        knots = self.knots[covariate]
        inner = (it for it in range(1, len(knots) - 1) if knots[it] != self.origins[covariate])
        place = min(inner, key=lambda it: knots[it + 1] - knots[it - 1])
        kept = np.delete(np.arange(len(self.weights)), self._first(covariate) + place)
        self.weights, self.doubt = self.weights[kept], self.doubt[np.ix_(kept, kept)]
        del knots[place]

    def _first(self, covariate: int) -> int:
        return 1 + sum(map(len, self.knots[:covariate]))
