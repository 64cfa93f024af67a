"""Finds regular knocks as combs of lines in envelope spectra, and tells whose each may be."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Indices, Mask
from wearwatch.models.features.envelopes import Envelopes
from wearwatch.models.features.prominence import FINE, Prominence
from wearwatch.models.features.shaft import SAME, Speed, is_hum, is_multiple

# Knocks that are no part's, as far as the settings tell.
STRAY = "knock"
# Impacts give a comb of lines. The first few hold most of it, and later ones smear with slip.
HARMONICS = np.array([1, 2, 3])
# In dB. Most sound bearings' combs were found to stay under 12, and damaged races' to pass 17.
CLEAR = 14.0
# Fewer impacts than this in a capture cannot be told from a slow change of level.
FEWEST_IMPACTS = 4
# With no geometry, the races of nearly all bearings lie between these orders.
STRAY_ORDERS = (2.0, 12.0)

# In dB. A lower line is not followed up.
_FAINT = 6.0
# In dB. A comb stands alone if it is this far over the lines beside it.
_ALONE = 3.0
# In dB. A drive's tones beat in a plain band, so a comb counts there for at most this much more
# than it does once they are whitened away.
_PLAINER = 6.0
# An induction motor's field turns up to this share faster than its shaft, and hums at even orders.
_FIELD = 0.03
# In lines: how far a comb is moved from its first peak, to fit the others.
_NUDGES = np.linspace(-1, 1, 2 * len(HARMONICS) + 1) / FINE


@dataclass(frozen=True)
class Combs:
    """Each field has a value for each comb."""

    channels: Indices
    hertz: Array
    heights: Array
    """In dB."""
    alone: Mask
    """It is not one of a row of lines, as the shaft's harmonics are."""
    whitened: Mask

    @classmethod
    def of(cls, envelopes: Envelopes, speed: Speed, top: float) -> "Combs":
        """Those that begin under `top` Hz."""
        each = [_found(it, speed, top) for it in (*envelopes.whitened, *envelopes.plain)]
        channels, hertz, heights, alone = map(np.concatenate, zip(*each, strict=True))
        whitened = np.arange(len(hertz)) < sum(len(it[0]) for it in each[: len(envelopes.whitened)])
        left = np.max([height_of(it, channels, hertz) for it in envelopes.whitened], axis=0)
        return cls(channels, hertz, np.minimum(heights, left + _PLAINER), alone, whitened)

    def whose(self, speed: Speed, orders: Mapping[str, float], slip: float) -> dict[str, Mask]:
        """Which may be each part's, and which stray. The shaft's and the mains' are neither."""
        hertz, turns = self.hertz, self.hertz / speed.turns
        own = ~is_multiple(hertz, speed.likeliest, SAME) & ~is_hum(hertz, 2)
        fits = {}
        for part, order in orders.items():
            # A speed that is a little off lets the shaft's harmonics through, but they come in a
            # row. So do an inner race's, whose knocks swell once in each turn.
            fit = own & (self.alone | (part == "inner_race"))
            fit &= np.abs(turns / order - 1) <= max(slip, speed.doubt)
            if not speed.sure:
                fit[fit] = speed.prefers(hertz[fit], order, slip)
            fits[part] = fit
        # Without the true speed, a comb may fit two parts. It then names neither.
        disputed = sum(fits.values(), np.zeros(len(hertz), dtype=np.intp)) > 1
        field = is_multiple(hertz, 2 * speed.turns * (1 + _FIELD / 2), _FIELD / 2)
        stray = own & self.alone & self.whitened & ~field & (turns > STRAY_ORDERS[0])
        stray &= ~is_multiple(hertz, speed.turns, speed.doubt)
        return {part: it & ~disputed for part, it in fits.items()} | {STRAY: stray | disputed}


def height_of(spectrum: Prominence, channels: Indices, hertz: Array) -> Array:
    """No harmonic counts for more than the first: one part's third is often another's second."""
    teeth = spectrum.at(channels[..., None], hertz[..., None] * HARMONICS)
    return np.asarray(np.minimum(teeth, teeth[..., :1]).mean(axis=-1))


def _found(spectrum: Prominence, speed: Speed, top: float) -> tuple[Indices, Array, Array, Mask]:
    channels, hertz, _ = spectrum.peaks(_FAINT, top)
    kept = hertz >= FEWEST_IMPACTS * spectrum.resolution
    channels, tried = channels[kept], hertz[kept, None] + _NUDGES * spectrum.resolution
    heights = height_of(spectrum, channels[:, None], tried)
    hertz, heights = tried[np.arange(len(tried)), heights.argmax(axis=1)], heights.max(axis=1)
    # Where the shaft's next harmonics would be, on each side of its first two lines.
    steps = np.outer(1 / np.maximum(np.rint(hertz / speed.likeliest), 2), (-1, 1, -1, 1))
    beside = spectrum.at(channels[:, None], hertz[:, None] * np.add(steps, (1, 1, 2, 2)))
    return channels, hertz, heights, heights - beside.mean(axis=1) >= _ALONE
