"""The measures of a forecast of remaining life.

`truth` is the life left at each capture, in time order, and above zero. A forecast is NaN where
there was none, and infinite where it was past the horizon. Neither may flatter a score:

- A measure of hits counts both as a miss.
- A measure of error reads infinity as `far`, and NaN as 0 or `far`, whichever is worse.
"""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.stages import QUANTILES

# Li et al. 2014: halfway to the end, the forecast should be within 30 % of the life left.
ALPHA = 0.3
LAMBDA = 0.5
_CRA_LAMBDAS = (0.0, 0.25, 0.5, 0.75)
# The prognostic horizon's band, as a share of the whole life.
HORIZON_BAND = 0.1
# Ramezani et al. 2019, equation 40: the score halves with every 5 % late and every 20 % early.
_LATE, _EARLY = 0.05, 0.2


def absolute_errors(truth: Array, median: Array, far: float, cap: float | None = None) -> Array:
    """With a cap, any life longer than it counts as that long, whether true or forecast."""
    if cap is not None:
        truth, median, far = np.minimum(truth, cap), np.minimum(median, cap), cap
    errors = np.abs(np.minimum(median, far) - truth)
    return np.where(np.isnan(median), np.maximum(truth, far - truth), errors)


def relative_errors(truth: Array, median: Array) -> Array:
    """As a share of the life left. Above zero is late: the unit failed before the forecast."""
    return np.where(np.isnan(median), np.inf, median / truth - 1)


def relative_accuracy(truth: Array, median: Array) -> float:
    """Li et al. 2019, equation 43, but never under 0 at a capture: it has no other floor."""
    return float(np.maximum(1 - np.abs(relative_errors(truth, median)), 0).mean())


def accuracy(truth: Array, median: Array) -> float:
    """The mean of exp(-|error| / truth). Li et al. 2014 report it, but print no formula."""
    return float(np.exp(-np.abs(relative_errors(truth, median))).mean())


def cumulative_relative_accuracy(truth: Array, median: Array) -> float:
    """Li et al. 2014: the mean relative accuracy at four moments."""
    places = [_place(truth, it) for it in _CRA_LAMBDAS]
    return relative_accuracy(truth[places], median[places])


def alpha_lambda(truth: Array, median: Array) -> bool:
    place = _place(truth, LAMBDA)
    return bool(np.abs(median[place] - truth[place]) <= ALPHA * truth[place])


def _place(truth: Array, share: float) -> int:
    """The capture that is this share of the way from the first to failure."""
    return int(np.argmax(truth <= max((1 - share) * truth[0], truth[-1])))


def prognostic_horizon(truth: Array, median: Array, life: float) -> float:
    """The life left when the forecast entered the band round the truth for good."""
    outside = np.flatnonzero(~(np.abs(median - truth) <= HORIZON_BAND * life))
    entered = outside[-1] + 1 if len(outside) else 0
    return float(truth[entered]) if entered < len(truth) else 0.0


def phm_score(truth: Array, median: Array) -> float:
    """That of the IEEE PHM 2012 challenge, as if the life were cut at every capture in turn."""
    errors = relative_errors(truth, median)
    return float(np.mean(0.5 ** np.maximum(errors / _LATE, -errors / _EARLY)))


def coverage(truth: Array, quantiles: Array) -> float:
    """An interval with no upper end would hold any truth, so it is a miss."""
    low, high = quantiles[:, 0], quantiles[:, -1]
    return float(np.mean((low <= truth) & (truth <= high) & np.isfinite(high)))


def pinball(short: Array) -> Array:
    """The loss for falling so far short of the truth. The last axis is the quantiles."""
    levels = np.array(QUANTILES)
    return np.asarray(np.maximum(levels * short, (levels - 1) * short))


def pinball_losses(truth: Array, quantiles: Array, far: float, step: float = 1.0) -> Array:
    """At each capture, the mean over the quantiles, of ln(1 + captures left)."""

    def losses(forecast: Array | float) -> Array:
        return pinball(np.log1p(truth[:, None] / step) - np.log1p(forecast / step))

    worst = np.maximum(losses(0.0), losses(far))
    given = losses(np.minimum(quantiles, far))
    return np.asarray(np.where(np.isnan(quantiles), worst, given).mean(axis=1))
