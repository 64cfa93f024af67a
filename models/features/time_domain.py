"""The eight statistics of Atamuradov et al. 2018, and the peak.

Moments are those of the samples themselves, with no small-sample correction. Kurtosis is
Pearson's, so normal noise has 3. A constant channel has skewness, kurtosis and crest factor 0.
"""

import numpy as np

from wearwatch.models.arrays import Array

NAMES = ("rms", "mean", "std", "variance", "skewness", "kurtosis", "crest", "p2p", "peak")


def time_domain(samples: Array) -> Array:
    """Channels x samples in, channels x NAMES out."""
    count = samples.shape[1]
    highest, lowest = samples.max(axis=1), samples.min(axis=1)
    varies = highest > lowest
    mean = samples.mean(axis=1)
    centred = samples - mean[:, None]
    squares = centred * centred
    variance = np.where(varies, squares.mean(axis=1), 0.0)
    std = np.sqrt(variance)
    rms = np.sqrt(variance + mean * mean)
    peak = np.maximum(highest, -lowest)

    def ratio(top: Array, bottom: Array) -> Array:
        return np.asarray(np.divide(top, bottom, out=np.zeros_like(top), where=varies))

    skewness = ratio(np.einsum("ij,ij->i", squares, centred) / count, variance * std)
    kurtosis = ratio(np.einsum("ij,ij->i", squares, squares) / count, variance * variance)
    return np.column_stack(
        (rms, mean, std, variance, skewness, kurtosis, ratio(peak, rms), highest - lowest, peak)
    )
