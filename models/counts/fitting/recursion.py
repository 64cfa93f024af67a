"""Linear recursions over days, solved by LAPACK and not by a loop in Python."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import lapack

from wearwatch.models.arrays import Array


def delayed(values: Array, lag: int) -> Array:
    """What each day's value was `lag` days before, with zeros before the first day."""
    result = np.zeros_like(values)
    result[lag:] = values[:-lag]
    return result


def recur(inputs: Array, feedback: Iterable[tuple[int, Array | float]]) -> Array:
    """Solve x[t] = inputs[t] + the sum of gain[t - lag] * x[t - lag], for each column."""
    gains = list(feedback)
    band = np.zeros((max((lag for lag, _ in gains), default=0) + 1, len(inputs)))
    for lag, gain in gains:
        band[lag] -= gain
    solved, _ = lapack.dtbtrs(band, inputs.reshape(len(inputs), -1), uplo="L", diag="U")
    return np.asarray(solved).reshape(inputs.shape)
