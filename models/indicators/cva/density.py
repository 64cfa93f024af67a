"""A control limit from a kernel density estimate, which assumes no distribution."""

import math

import numpy as np

from wearwatch.models.arrays import Array

# A kernel has no weight worth counting beyond this many bandwidths.
_REACH = 6.0
# This many halvings find the limit to a millionth of the values' range.
_HALVINGS = 20


def density_limit(values: Array, confidence: float) -> float:
    """The level that has this share of the density under it: normal kernels, Silverman's width."""
    width = float(values.std(ddof=1)) * (4 / (3 * len(values))) ** 0.2
    low, high = float(values.min()), float(values.max() + _REACH * width)
    for _ in range(_HALVINGS if width else 0):
        middle = (low + high) / 2
        distances = (middle - values) / width
        above = sum(map(math.erfc, distances[distances < _REACH] / np.sqrt(2))) / (2 * len(values))
        low, high = (middle, high) if above > 1 - confidence else (low, middle)
    return high
