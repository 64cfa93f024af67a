"""How wear strays from its curve, as a covariance between its points and the moment of failure."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.forecasters.trend.points import Points


@dataclass(frozen=True)
class Strays:
    pace: float
    """The standard deviation of the rate of wear, as a share of the curve's."""
    drift: float
    """That of a slow drift which comes and goes, over that of the noise."""
    steps: float = 0.0
    """That of wear which comes in small steps, over the whole way to failure."""
    swing: float = 0.0
    """That of small setbacks and recoveries, at the end of that way."""


DRIFTING = Strays(0.08, 0.5)
_WAYWARD = Strays(0.45, 0.4)
KEEPING = (Strays(0.0, 0.1), DRIFTING)
# From a machine that keeps to its curve, to one that hardly has a curve.
STRAYS = (
    *KEEPING,
    Strays(0.25, 0.3),
    Strays(0.2, 2.0),
    Strays(0.3, 0.3, swing=0.06),
    Strays(0.45, 0.3, steps=0.1, swing=0.02),
)

# A spell of faster or slower wear lasts for about this share of the way to failure, and a swing
# for about this share.
_SPELL, _SWING = 0.15, 0.03
# A drift lasts for about this many captures.
_DRIFT = 15.0
# The prior's standard deviation for the level before the onset, which the baseline put near 0,
_LEVEL = 0.1
# for the size of a jump,
_JUMP = 0.3
# and for the change in the rate of wear that comes with one, as a share.
_NEW_PACE = 0.15
# This share of a recovery, as a standard deviation, fades within this share of the history.
_FADING, _FADES = 0.4, 0.07
# A recovery goes back no further than to where wear was this share of what it had reached.
_BEGUN = 0.02
# A jump must be this many standard errors, since it is looked for at every point.
_SURE = 4.0


@dataclass(frozen=True)
class Jump:
    after: Array
    """1 at each point that follows it, and a half at one that it falls within."""
    size: float


class Scatter:
    def __init__(self, points: Points, worn: Array, jumps: Sequence[Jump]) -> None:
        """`worn` is a guess at the wear that each point has gained, recoveries not taken off."""
        self.points, self.worn, self.jumps = points, worn, jumps
        left = max(1 - float(points.wear[-3:].mean()), 0.0)
        clock = np.append(worn, worn[-1] + left)
        self._spells = _integrated_spells(clock)
        self._steps = np.minimum.outer(clock, clock)
        # Like a drift, a swing has no part in the moment of failure.
        sizes = np.append(np.sqrt(worn), 0.0)
        apart = np.abs(np.subtract.outer(clock, clock))
        self._swings = np.outer(sizes, sizes) * np.exp(-apart / _SWING)
        self._fixed = np.diag(np.append(points.noise**2 / points.counts, 0.0)) + _LEVEL**2
        for jump in jumps:
            after = np.append(jump.after, 1.0)
            since = np.maximum(clock - clock[np.argmax(after > 0)], 0)
            self._fixed += _JUMP**2 * (np.outer(after, after) + np.diag(after * (1 - after)))
            self._fixed += _NEW_PACE**2 * np.outer(since, since)
            if jump.size < 0:
                waited = np.maximum(points.times - points.times[np.argmax(after > 0)], 0)
                fading = np.append(jump.after * np.exp(-waited / _FADES), 0.0)
                self._fixed += (_FADING * jump.size) ** 2 * np.outer(fading, fading)
        middles = points.counts.cumsum() - points.counts / 2
        # A drift averages out within a long point. Failure is judged on the trend, without it.
        kept = np.append(points.noise / np.sqrt(1 + points.counts / (2 * _DRIFT)), 0.0)
        apart = np.abs(np.subtract.outer(*[np.append(middles, 0.0)] * 2))
        self._drift = np.outer(kept, kept) * np.exp(-apart / _DRIFT)

    def covariance(self, strays: Strays) -> Array:
        """The last row and column are those of the moment of failure."""
        strayed = strays.pace**2 * self._spells + strays.drift**2 * self._drift
        strayed += strays.steps**2 * self._steps + strays.swing**2 * self._swings
        return np.asarray(self._fixed + strayed)


def next_jump(scatter: Scatter) -> Jump | None:
    """The step that the points show most clearly, if there is one that `scatter` does not hold."""
    wear = scatter.points.wear
    places = np.arange(len(wear))
    # It takes two points on the far side to tell a jump from a knock.
    steps = np.clip(places - np.arange(1, 2 * len(wear) - 4)[:, None] / 2 + 0.5, 0, 1)
    inverse = np.linalg.inv(scatter.covariance(_WAYWARD)[:-1, :-1])
    misses = wear - scatter.worn
    by_step = steps @ inverse
    sizes = by_step @ misses / (by_step * steps).sum(axis=1)
    scores = sizes * (by_step @ misses)
    best = int(np.argmax(scores))
    unexplained = max((misses @ inverse @ misses - scores[best]) / len(wear), 1)
    return Jump(steps[best], sizes[best]) if scores[best] > _SURE**2 * unexplained else None


def set_back(scatter: Scatter) -> Array | None:
    """The points' times if each recovery took the asset back along its curve. None with none."""
    times, worn = scatter.points.times, scatter.worn
    shifted = times.copy()
    for jump in scatter.jumps:
        if jump.size < 0:
            first = int(np.argmax(jump.after > 0))
            wearing = max(int(np.argmax(worn > _BEGUN * worn[first])) - 1, 0)
            then = np.interp(worn[first] + jump.size, worn[wearing:], times[wearing:])
            shifted += (times[first] - then) * (1 - jump.after)
    return shifted if (shifted != times).any() else None


def _integrated_spells(clock: Array) -> Array:
    """The covariance of the integral of an Ornstein-Uhlenbeck process with unit variance."""
    spells = clock / _SPELL
    apart, faded = np.abs(np.subtract.outer(spells, spells)), np.exp(-spells)
    shared = 2 * np.minimum.outer(spells, spells) - 1 + np.add.outer(faded, faded) - np.exp(-apart)
    return np.asarray(_SPELL**2 * shared)
