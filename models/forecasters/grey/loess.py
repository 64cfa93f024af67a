"""LOESS: a parabola fitted around each point, with tricube weights (Cleveland and Devlin 1988)."""

import numpy as np

from wearwatch.models.arrays import Array

# The share of the points behind each parabola, as in Li et al. 2019.
SPAN = 0.3
# The farthest has no weight, and a parabola through three points would smooth nothing.
_FEWEST_NEAR = 7
_DEGREE = 2


def smoother(points: int, span: float = SPAN) -> Array:
    """The matrix that smooths an evenly spaced series of this length."""
    near = min(max(int(span * points), _FEWEST_NEAR), points)
    offsets = np.arange(points) - np.arange(points)[:, None]
    scaled = offsets / np.sort(np.abs(offsets), axis=1)[:, near - 1, None]
    weights = np.maximum(1 - np.abs(scaled) ** 3, 0) ** 3
    powers = scaled[:, :, None] ** np.arange(_DEGREE + 1)
    weighted = (powers * weights[:, :, None]).transpose(0, 2, 1)
    return np.asarray(np.linalg.solve(weighted @ powers, weighted)[:, 0])
