"""The wavelet step of Ramezani et al. 2019: the level-4 Daubechies-4 approximation.

The paper first denoises by thresholding the details. The approximation leaves out those same
details whole, so no threshold can change it and none is applied. A capture too short for four
levels gets as many as it allows.
"""

from collections.abc import Mapping

import numpy as np
import pywt

from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture
from wearwatch.models.features import time_domain
from wearwatch.models.features.kind import Kind

_WAVELET, _LEVEL = "db4", 4
_COLUMNS = [time_domain.NAMES.index(it) for it in ("rms", "kurtosis")]


def approximation(samples: Array) -> Array:
    """Channels x samples in and out: what lies under a 32nd of the sample rate."""
    count = samples.shape[1]
    level = min(_LEVEL, pywt.dwt_max_level(count, _WAVELET))
    coarse, *details = pywt.wavedec(np.array(samples), _WAVELET, level=level)
    return np.asarray(pywt.waverec([coarse, *map(np.zeros_like, details)], _WAVELET)[:, :count])


class WaveletFeatures:
    kinds: Mapping[str, Kind] = {
        "wavelet_rms": Kind("wavelet_rms", 0.01),
        "wavelet_kurtosis": Kind("wavelet_kurtosis", 0.05),
    }

    def extract(self, samples: Array, capture: Capture) -> Array:
        return time_domain.time_domain(approximation(samples))[:, _COLUMNS]
