"""Works out a trigger level from the first throw."""

import math
from collections import deque

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearwatch.drivers.base import Samples
from wearwatch.models.arrays import short_median
from wearwatch.models.features.quality import ABSURD

# A stroke ends below this share of the way from rest to the level that starts it.
HYSTERESIS = 0.6

# Activity must stand this many times the resting noise clear of rest.
_CLEAR = 8.0
# Within this share of the sustained peak, the machine is taken to be at rest.
_QUIET = 0.1
# The level goes this far from rest to the lighter parts of the throw.
_SHARE = 0.4
# Rest that is under this share of the activity needs no more proof that it is rest.
_PLAINLY_REST = 1 / 3


def find_level(chunks: Samples, shortest: int, patience: int) -> tuple[float, float] | None:
    """The levels that start and end a stroke, if the signal has just come to rest after one.

    `chunks` is the trigger's magnitude, a row for each short stretch. `shortest` is the shortest
    stroke in rows. A rest far from zero might be a slow part of a throw whose start was missed,
    so it is believed only after `patience` rows of it.
    """
    if len(chunks) <= shortest:
        return None
    levels = np.median(chunks, axis=1)
    rest = levels.min()
    peak = sliding_window_view(levels, shortest).min(axis=1).max()
    quiet = levels <= rest + _QUIET * (peak - rest)
    if not quiet[-1]:
        return None
    # The median leaves out the chunks that hold an edge of the throw.
    noise = np.median(chunks[quiet].std(axis=1, ddof=1))
    # A converter's last bit can hold for a while, and that is no throw.
    flickers = np.count_nonzero(np.diff(chunks.ravel())) > len(chunks) / 2
    if noise == 0 and flickers:
        noise = np.diff(np.unique(chunks)).min() / 2
    if peak - rest <= _CLEAR * noise or peak == rest:
        return None
    active = levels[~quiet & (levels > rest + _CLEAR * noise)]
    light = np.quantile(active, 0.1, method="higher")
    if rest > _PLAINLY_REST * light and quiet.sum() < patience:
        return None
    rest = np.median(levels[quiet])
    rise = _SHARE * (light - rest)
    # Round figures can be copied into a config, and do not hang on where the stream began.
    digits = 1 - int(np.floor(np.log10(rise)))
    return round(float(rest + rise), digits), round(float(rest + HYSTERESIS * rise), digits)


class Lookout:
    """Rules out a throw in the last so many chunks, for far less than `find_level` costs."""

    def __init__(self, chunks: int, shortest: int) -> None:
        self._run: deque[float] = deque(maxlen=shortest)
        self._levels: deque[float] = deque(maxlen=chunks)
        self._sustained: deque[float] = deque(maxlen=chunks)
        self._noises: deque[float] = deque(maxlen=chunks)

    def moves(self, chunk: Samples) -> bool:
        """Take the trigger's next chunk. If this is false, `find_level` would find nothing."""
        magnitude, size = np.abs(chunk), len(chunk)
        if magnitude.max() < ABSURD:
            level = float(short_median(magnitude))
            apart = magnitude - magnitude.sum() / size
            self._run.append(level)
            self._levels.append(level)
            self._sustained.append(min(self._run))
            # Dividing by the size, and not one less, errs towards a search.
            self._noises.append(math.sqrt(apart @ apart / size))
        return bool(self._levels) and (
            max(self._sustained) - min(self._levels) > _CLEAR * min(self._noises)
        )
