"""The rolling grey model GM(1,1) as a step function: Li et al. 2019, equations 8 to 15.

Departures from the paper:

- The model needs positive values, and sees only growth in proportion to them. So it is given the
  series plus a lift: a small one for wear that compounds, a large one for wear that runs straight.
- Four noisy points can imply any growth at all, so growth is bounded.
- In equation 13, alpha is d.
"""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.extrapolation.rollout import Step

ORDER = 4

# The largest |c|. A series grows by two thirds in a step at this.
_MOST_GROWTH = 0.5
# Noise may take a path under zero, where the model means nothing.
_LEAST_VALUE = 1e-6
# Where to put a series' lowest point, in units of its range. The last is as good as a line.
_LIFTS = np.geomspace(0.05, 20, 12)


def grey_next(history: Array) -> Array:
    """Paths x points in, and the next point of each out."""
    # Points x paths: numpy sums over a short last axis several times more slowly.
    values = np.maximum(np.ascontiguousarray(history.T), _LEAST_VALUE)
    later = values[1:]
    background = np.tri(len(values))[1:] @ values - later / 2
    middle = background.mean(axis=0)
    centred = background - middle
    c = -(centred * later).sum(axis=0) / np.square(centred).sum(axis=0)
    c = np.clip(c, -_MOST_GROWTH, _MOST_GROWTH)
    d = later.mean(axis=0) + c * middle
    # Equation 15, arranged so that it holds as c goes to zero.
    gain = np.divide(np.expm1(c), c, out=np.ones(len(c)), where=c != 0)
    return np.asarray(gain * (d - c * values[0]) * np.exp(-c * len(values)))


def grey_step(lift: float) -> Step:
    return lambda history: grey_next(history + lift)[:, None] - lift


def best_lift(smooth: Array) -> float:
    """The one that makes a rising series most like the exponential that the model draws."""
    lifts = _LIFTS * np.ptp(smooth) - smooth.min()
    steps = np.arange(len(smooth))
    misfits = []
    for lift in lifts:
        line = np.polyfit(steps, np.log(smooth + lift), 1, w=smooth + lift)
        misfits.append(np.square(np.exp(np.polyval(line, steps)) - lift - smooth).sum())
    return float(lifts[np.argmin(misfits)])
