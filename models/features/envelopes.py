"""Squared envelope spectra of the bands that a defect may ring, plain and pre-whitened.

Whitening evens a band out, so that no resonance or tone rules it (Randall and Antoni 2011). It also
costs a faint comb some of its height, which is why one band is left plain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import short_median
from wearwatch.models.features.prominence import Prominence
from wearwatch.models.features.spectrum import Lines, lines_between, power_of, ringing_band

# A sound bearing hums as its balls pass, in a row of tones up to about this order.
_OWN_ORDERS = 64
# Whitening cuts a tone down to this many times the amplitude around it, so that two cannot beat.
_TONE = 3.0
# The amplitude around it is the median of this many lines. A band of fewer has no envelope.
_BLOCK = 128
# In Hz. A narrower band holds too few of a comb's lines.
_NARROWEST = 2400.0
# An envelope's spectrum dies away beyond this share of its band's width.
_USABLE = 0.75


@dataclass(frozen=True)
class Envelopes:
    whitened: list[Prominence]
    """Of the whole band, then of its octaves, and then of what is left under them."""
    plain: list[Prominence]

    @classmethod
    def of(
        cls, lines: Lines, rate: float, count: int, band: Sequence[float], turns: float, top: float
    ) -> "Envelopes":
        """Up to `top` Hz, from the transform of `count` samples.

        `band` is the user's, or empty. The shaft `turns` so many times a second.
        """
        resolution = rate / count
        plain, whole = (
            lines[:, lines_between(it[0], it[1], resolution, lines.shape[1])]
            for it in (ringing_band(band, rate, _OWN_ORDERS * turns), band or (0, rate / 2))
        )
        if (width := whole.shape[1]) < _BLOCK:
            return cls([], [])
        bands = [whole := _whitened(whole)]
        while width // 2 * resolution >= _NARROWEST:
            bands.append(whole[:, width // 2 : width])
            width //= 2
        bands += [whole[:, :width]] if len(bands) > 1 else []
        whitened, plains = (
            [_envelope(it, resolution, top) for it in each if it.shape[1] >= _BLOCK]
            for each in (bands, [plain])
        )
        return cls(whitened, plains)


def _whitened(lines: Lines) -> Lines:
    sizes, count = np.sqrt(power_of(lines)), lines.shape[1] // _BLOCK
    blocks = sizes[:, : count * _BLOCK].reshape(len(lines), count, _BLOCK)
    centres, places = (np.arange(count) + 0.5) * _BLOCK, np.arange(lines.shape[1])
    floor = np.array([np.interp(places, centres, it) for it in short_median(blocks.T).T])
    return np.asarray(lines / np.maximum(np.maximum(floor, sizes / _TONE), np.finfo(float).tiny))


def _envelope(band: Lines, resolution: float, top: float) -> Prominence:
    width = band.shape[1]
    count = min(_at_least(top / resolution), int(_USABLE * width))
    squared = power_of(np.fft.ifft(band, _at_least(width + count)))
    return Prominence.of(np.fft.rfft(squared)[:, :count], resolution)


def _at_least(count: float) -> int:
    """A length that transforms quickly."""
    octave = 1 << max(int(count), _BLOCK).bit_length()
    return next(it for it in (octave * 5 // 8, octave * 6 // 8, octave) if it >= count)
