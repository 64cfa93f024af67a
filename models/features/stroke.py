"""What only a stroke has: a duration, work, and a curve from start to end."""

import numpy as np

from wearwatch.models.arrays import Array, equal_parts

# Enough to tell unlocking, travel and locking apart in a throw of a few seconds.
CURVE_POINTS = 20

CURVE = tuple(f"curve{point + 1:02}" for point in range(CURVE_POINTS))
NAMES = ("duration", "work", *CURVE)


def stroke_features(samples: Array, rate: float) -> Array:
    """Channels x samples in, channels x NAMES out.

    Work is the magnitude's integral over time. There is no displacement sensor, but at a steady
    speed or supply voltage it is proportional to the work done. The curve is the mean of each
    of CURVE_POINTS equal parts of the stroke.
    """
    channels, count = samples.shape
    duration = np.full(channels, count / rate)
    work = np.abs(samples).sum(axis=1) / rate
    return np.column_stack((duration, work, equal_parts(samples, CURVE_POINTS)))
