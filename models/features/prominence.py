"""How far each line of a spectrum stands over the noise around it. That takes no baseline."""

import math
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Indices, short_median
from wearwatch.models.features.spectrum import Lines, power_of, taper

# Points for each line, so that a peak between two loses next to nothing.
FINE = 4
# The floor is the median within this factor of a frequency, and this many lines more. So it follows
# the hump that a drifting level makes near 0 Hz.
_AROUND, _MARGIN = 1.5, 12


@dataclass(frozen=True)
class Prominence:
    decibels: Array
    """Channels x points, from 0 Hz."""
    resolution: float
    """Hz from one line to the next."""

    @classmethod
    def of(cls, lines: Lines, resolution: float) -> "Prominence":
        """From the first lines of an untapered transform."""
        count = lines.shape[1]
        slow = np.fft.irfft(lines * (np.arange(count) > 0), 2 * count)
        slow *= taper(2 * count)
        power = power_of(np.fft.rfft(slow, 2 * FINE * count)[:, :-1])
        centres = _AROUND ** np.arange(math.log(_MARGIN, _AROUND), math.log(count, _AROUND) + 1)
        starts, ends = np.maximum(centres / _AROUND - _MARGIN, 1), centres * _AROUND + _MARGIN
        floors = [
            short_median(power[:, FINE * int(start) : FINE * int(end) : FINE].T)
            for start, end in zip(starts, ends, strict=True)
        ]
        points = np.arange(FINE * count) / FINE
        floor = np.array([np.interp(points, centres, it) for it in np.transpose(floors)])
        ratios = np.divide(power, floor, out=np.ones(power.shape), where=floor > 0)
        return cls(10 * np.log10(np.maximum(ratios, 1)), resolution)

    def at(self, channels: Indices, hertz: Array) -> Array:
        """0 beyond the last point."""
        points = np.rint(hertz * (FINE / self.resolution)).astype(np.intp)
        held = points < self.decibels.shape[1]
        return np.asarray(self.decibels[channels, points * held] * held)

    def peaks(self, least: float, highest: float) -> tuple[Indices, Array, Array]:
        """The channel, frequency and height of each of `least` dB or more, up to `highest` Hz."""
        shown = self.decibels[:, : int(highest * FINE / self.resolution) + 2]
        left, middle, right = shown[:, :-2], shown[:, 1:-1], shown[:, 2:]
        found = np.nonzero((middle >= least) & (middle > left) & (middle >= right))
        left, middle, right = left[found], middle[found], right[found]
        points = found[1] + 1 + (left - right) / (2 * (left - 2 * middle + right))
        return found[0], points * (self.resolution / FINE), middle
