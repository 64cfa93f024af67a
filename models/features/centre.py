"""The two of the seven features of Li et al. 2014 that are not among the time-domain ones."""

from collections.abc import Mapping

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture
from wearwatch.models.features.kind import Kind


class CentreFeatures:
    """The median, and the standard error of the mean."""

    kinds: Mapping[str, Kind] = {
        "median": Kind("rms", 0.01, signed=True),
        "sem": Kind("sem", 0.015),
    }

    def extract(self, samples: Array, capture: Capture) -> Array:
        error = samples.std(axis=1) / np.sqrt(max(samples.shape[1] - 1, 1))
        return np.column_stack((np.median(samples, axis=1), error))
