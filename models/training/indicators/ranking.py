"""Hybrid ranking and consistency: Atamuradov et al. 2018, equations 3 to 11.

Every function takes one life's normalised features, a row a capture and a column a feature.
"""

import numpy as np

from wearwatch.models.arrays import Array, sliding

_SMOOTHING = 5
# Equation 9 divides by the feature, and a normalised feature ends at zero.
_SMALLEST_DIVISOR = 1e-3


def distances(features: Array) -> Array:
    """Equations 3 and 4."""
    return np.array([np.linalg.norm(features.T - column, axis=1) for column in features.T])


def importance(matrix: Array) -> Array:
    """Equation 5. The mean includes the zero on the diagonal, as the paper's Table II does."""
    return np.asarray(np.exp(-matrix.mean(axis=1)))


def moving_average(features: Array) -> Array:
    padded = np.pad(features, ((_SMOOTHING // 2,) * 2, (0, 0)), mode="edge")
    return np.asarray(sliding(padded, _SMOOTHING).mean(axis=-1))


def monotonicity(features: Array) -> Array:
    """Equation 6, after a moving average."""
    return np.asarray(np.abs(np.sign(np.diff(moving_average(features), axis=0)).mean(axis=0)))


def correlation(features: Array) -> Array:
    """Equation 7, without its sign."""
    time = np.arange(len(features)) - (len(features) - 1) / 2
    centred = features - features.mean(axis=0)
    size = np.linalg.norm(centred, axis=0) * np.linalg.norm(time)
    return np.asarray(np.abs(time @ centred) / np.where(size > 0, size, 1))


def robustness(features: Array) -> Array:
    """Equations 8 and 9."""
    residuals = features - moving_average(features)
    share = np.abs(residuals) / np.maximum(np.abs(features), _SMALLEST_DIVISOR)
    return np.asarray(np.exp(-share).mean(axis=0))


def hybrid_rank(weight: Array, monotonic: Array, correlated: Array, robust: Array) -> Array:
    """Equation 10."""
    return weight * (monotonic + correlated + robust)


def rank_features(features: Array) -> Array:
    metrics = (monotonicity(features), correlation(features), robustness(features))
    return hybrid_rank(importance(distances(features)), *metrics)


def consistency(features: Array) -> float:
    """Equation 11: do these features end together, for how far they fell?"""
    fall = np.abs(features[-1] - features[0]).mean()
    return float(np.exp(-features[-1].std(ddof=1) / fall)) if fall > 0 else 0.0
