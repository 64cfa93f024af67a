"""A whole history as a few dozen points, finer towards the present, each with its noise."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import NORMAL_MAD, Array, running_median, short_median
from wearwatch.models.extrapolation.stretch import LEAST_NOISE, without_knocks
from wearwatch.models.history import History

_FEWEST_CAPTURES = 10
_MOST_POINTS = 56
# Point k from the end starts (k / points) to this power of the way back.
_FINER = 2.0
# The noise is that of the latest so many bins, since it often grows with wear.
_NOISE_BINS = 100


@dataclass(frozen=True)
class Points:
    times: Array
    """Of each point's middle: 0 is now, and -1 the start of the history."""
    wear: Array
    counts: Array
    """Captures in each."""
    noise: float
    """The standard deviation of one capture."""
    span: float
    """The age that the history covers."""


def points_of(wear: History, steady: int = 1) -> Points | None:
    """None if it is too short to show a trend. Each value is a median of `steady` captures."""
    counts, middles = wear.counts, wear.middles()
    span = float(wear.ages[-1] - middles[0])
    if len(counts) < max(_FEWEST_CAPTURES, 2 * steady + 2) or span <= 0:
        return None
    kept = -max(_NOISE_BINS, 3 * steady)
    noise = max(_noise(counts[kept:], wear.means[kept:], steady), LEAST_NOISE)
    means = _despiked(wear.means, noise / np.sqrt(counts))
    # The square of a share of the bins, and not of the captures: old bins are pooled already.
    back = np.linspace(1, 0, _MOST_POINTS + 1)[:-1] ** _FINER
    by_bins = len(counts) * (1 - back)
    by_captures = np.searchsorted(counts.cumsum(), counts.sum() * (1 - back))
    starts = np.unique(((by_bins + by_captures) / 2).astype(np.intp))
    pooled = np.add.reduceat(counts, starts)
    levels, ages = (np.add.reduceat(counts * it, starts) / pooled for it in (means, middles))
    return Points((ages - wear.ages[-1]) / span, levels, pooled, noise, span)


def _noise(counts: Array, means: Array, lag: int) -> float:
    """From second differences, which ignore a slope, and by their median, which ignores a jump.

    Values that are `lag` apart share no capture, and each is about as steady as a mean of so many.
    """
    first, middle, last = slice(-2 * lag), slice(lag, -lag), slice(2 * lag, None)
    counts = np.maximum(counts, lag)
    scale = np.sqrt(1 / counts[first] + 4 / counts[middle] + 1 / counts[last])
    bends = means[first] - 2 * means[middle] + means[last]
    return float(short_median(np.abs(bends) / scale) / NORMAL_MAD)


def _despiked(means: Array, noise: Array) -> Array:
    """The latest slope is taken off at the end, so that the last bins are judged fairly."""
    slope = short_median(np.diff(means[-_FEWEST_CAPTURES:])) * np.arange(len(means))
    smooth = running_median(means)
    smooth[-2:] = (running_median(means - slope) + slope)[-2:]
    return without_knocks(means, smooth, noise)
