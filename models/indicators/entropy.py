"""Kurtosis-entropy and RMS-entropy: Ramezani et al. 2019, equations 1 to 3.

For each sensor, the mean of K log K over the last ten captures, where K is the kurtosis of the
wavelet approximation; then Hampel's filter, and a moving average.

Departures from the paper:

- It thresholds the details. The level-4 Daubechies-4 approximation leaves those out whole, so no
  threshold is applied. A capture too short for four levels gets as many as it allows.
- Its filter and average are centred. Here both trail.
- Equation 1, the mean of -RMS log RMS, turns round at 1/e in whatever unit the sensor has. Here
  the RMS is over its baseline, where the entropy only falls as the RMS rises.
- Each sensor's index is taken from its own baseline's, and scaled to 1 where the training lives
  ended. Health follows the sensor that shows most wear; the `evidence` classifier fuses them all.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import msgspec
import numpy as np
import pywt

from wearwatch.models.arrays import NORMAL_MAD, Array, Memory
from wearwatch.models.capture import Capture
from wearwatch.models.errors import SettingError
from wearwatch.models.features import time_domain
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.kind import Kind
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.stages import Context, Observation, Reading

_WAVELET, _LEVEL = "db4", 4
_COLUMNS = [time_domain.NAMES.index(it) for it in ("rms", "kurtosis")]
# The paper's n, and its Hampel filter of seven points and three standard deviations.
_WINDOW, _HAMPEL_POINTS, _HAMPEL_SPREADS = 10, 7, 3.0
# It gives no span for the average. This one delays the index by two captures.
_SMOOTHING = 5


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


class EntropyParameters(msgspec.Struct, frozen=True):
    failed: float
    """How far the index had moved from its baseline when the training lives ended."""

    def __post_init__(self) -> None:
        if not self.failed:
            raise ValueError("the index does not move")


def hampel(window: Array) -> Array:
    """The last row, with the column's median in place of each outlier."""
    median = np.median(window, axis=0)
    spread = np.median(np.abs(window - median), axis=0) / NORMAL_MAD
    return np.where(np.abs(window[-1] - median) > _HAMPEL_SPREADS * spread, median, window[-1])


@dataclass(frozen=True)
class EntropyIndex:
    """The index of each sensor, less its value at the baseline."""

    of_rms: bool
    columns: list[int]

    @classmethod
    def named(cls, name: str, catalogue: Catalogue) -> "EntropyIndex":
        if catalogue.mode == "row":
            raise SettingError("indicator", f"{name!r} needs waveforms, not rows; choose another")
        of_rms = name == "rms-entropy"
        return cls(of_rms, catalogue.of_each_channel(f"wavelet_{'rms' if of_rms else 'kurtosis'}"))

    def start(self, rows: Array, baseline: Baseline) -> Memory:
        new = np.median(self._terms(rows, baseline), axis=0)
        sizes = {"terms": _WINDOW, "means": _HAMPEL_POINTS, "cleaned": _SMOOTHING}
        return {"new": new} | {key: np.tile(new, (size, 1)) for key, size in sizes.items()}

    def advance(self, memory: Memory, values: Array, baseline: Baseline) -> Memory:
        terms = np.vstack((memory["terms"][1:], self._terms(values, baseline)))
        means = np.vstack((memory["means"][1:], terms.mean(axis=0)))
        cleaned = np.vstack((memory["cleaned"][1:], hampel(means)))
        return {"new": memory["new"], "terms": terms, "means": means, "cleaned": cleaned}

    def value(self, memory: Memory) -> Array:
        return np.asarray(memory["cleaned"].mean(axis=0) - memory["new"])

    def _terms(self, values: Array, baseline: Baseline) -> Array:
        sizes = (baseline.relative(values) if self.of_rms else values)[..., self.columns]
        terms = sizes * np.log(np.where(sizes > 0, sizes, 1))
        return np.asarray(-terms if self.of_rms else terms)


class Entropy:
    knows_failure = True
    meaning = ""

    def __init__(self, context: Context) -> None:
        name = context.settings.indicator
        self._index = EntropyIndex.named(name, context.catalogue)
        self._failed = context.trained("indicator", name, EntropyParameters)[1].failed

    def fit(self, rows: Array, baseline: Baseline) -> Memory:
        return self._index.start(rows, baseline)

    def remember(self, seen: Observation) -> Memory:
        return self._index.advance(seen.memory, seen.recent[-1], seen.baseline)

    def remarks(self, memory: Memory) -> list[str]:
        return []

    def read(self, seen: Observation) -> Reading:
        wear = self._index.value(seen.memory) / self._failed
        health = 1 - float(wear.max())
        return Reading(health, health, sensors=tuple(wear.tolist()))
