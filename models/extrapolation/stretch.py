"""Picks the part of an asset's past that says something about its future."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, noise_level, running_median, short_median
from wearwatch.models.history import History

FEWEST_POINTS = 10
# Longer stretches are averaged down to this, which bounds the cost and calms the noise.
MOST_POINTS = 40
# A trend is carried this many times as far as it has been seen, and no further.
REACH = 10
# Differences under this share of the way to failure are not worth telling apart.
LEAST_NOISE = 2e-3

# Wear began when it last stood at this share of today's level.
_ONSET = 0.1
# A stretch that a parabola misses by this many times its noise holds a change of course.
_MISFIT = 2.0
# A point this many standard deviations from its neighbours is a knock, and not wear.
_SPIKE = 5.0
# The slope must be this many standard errors, since it is tested again at every capture.
_SIGNIFICANT = 3.0
# And this many without its first quarter.
_STILL = 2.0


@dataclass(frozen=True)
class Stretch:
    series: Array
    stride: int
    """Captures averaged into each point."""
    noise: float
    pace: float
    """The age that a capture added."""


def stride_of(wear: History, step: float) -> int:
    """The captures that make up a step of this much age."""
    return max(round(step / wear.pace(len(wear))), 1)


def without_knocks(series: Array, smooth: Array, noise: Array | float) -> Array:
    """Hampel's filter. `smooth` is the series' running median."""
    return np.where(np.abs(series - smooth) > _SPIKE * noise, smooth, series)


def captures_since_onset(wear: History, share: float = _ONSET, least: float = -np.inf) -> int:
    """Since wear last stood at this share of today's level, or at `least` if that is higher."""
    level = float(short_median(wear.means[-5:]))
    excess = np.cumsum(wear.counts * (wear.means - max(share * level, least)))
    onset = int(np.argmin(np.concatenate(([0.0], excess))))
    return int(wear.counts[onset:].sum())


def wearing_stretch(wear: History) -> Stretch | None:
    """The longest smooth run of wear up to now, or None if that run is too short or not rising."""
    captures = captures_since_onset(wear)
    if captures < FEWEST_POINTS:
        return None
    stretch = _resampled(wear, captures)
    while _misfit(stretch.series) > _MISFIT * stretch.noise and captures > FEWEST_POINTS:
        captures = max(captures * 2 // 3, FEWEST_POINTS)
        stretch = _resampled(wear, captures)
    # A step rises too, but only at its start.
    later = stretch.series[len(stretch.series) // 4 :]
    return stretch if _rise(stretch.series) > _SIGNIFICANT and _rise(later) > _STILL else None


def _resampled(wear: History, captures: int) -> Stretch:
    stride = -(-captures // MOST_POINTS)
    series = wear.tail(captures // stride, stride)
    noise = max(noise_level(series), LEAST_NOISE)
    # Its typical slope is taken off, so that the ends are judged fairly.
    slope = np.median(np.diff(series)) * np.arange(len(series))
    smooth = running_median(series - slope) + slope
    pace = wear.pace(len(series) * stride)
    return Stretch(without_knocks(series, smooth, noise), stride, noise, pace)


def _misfit(series: Array, degree: int = 2) -> float:
    steps = np.linspace(-1, 1, len(series))
    residuals = series - np.polyval(np.polyfit(steps, series, degree), steps)
    return float(np.sqrt(np.square(residuals).sum() / (len(series) - degree - 1)))


def _rise(series: Array) -> float:
    """The slope, in standard errors."""
    steps = np.arange(len(series)) - (len(series) - 1) / 2
    rise = float(steps @ series / np.sqrt(steps @ steps))
    return rise / max(_misfit(series, degree=1), LEAST_NOISE)
