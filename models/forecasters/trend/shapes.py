"""The curves that wear may follow, each from each onset.

Time is 0 now and -1 at the start of the history. A curve is 0 until its onset, and 1 now.
"""

from collections.abc import Iterator

import numpy as np

from wearwatch.models.arrays import Array, Indices

# Times since the onset: close together in ratio for a late one, and evenly for an early one. Over
# 1, wear had begun before the history did.
_SINCE = np.concatenate((np.geomspace(0.004, 0.25, 20)[:-1], np.linspace(0.25, 1, 21), (1.2, 1.6)))
# A form is tabled at these shares of the time since its onset. Now is 1.
_PAST, _AHEAD = np.linspace(0, 1, 201)[:-1], 1 + np.append(0, np.geomspace(1e-3, 30, 120))
_SHARES = np.concatenate((_PAST, _AHEAD))
# Before a recovery a curve stood higher than now, but it is not followed past this share.
_FURTHEST = 3.0
# Curves are held in so many bands of onsets. More would cost as much in calls as they spare.
_BANDS = np.array_split(_SINCE, 4)


def _forms(u: Array) -> Iterator[tuple[Array, float]]:
    """Each at the shares `u`, with its prior weight. A line is as likely as all exponentials."""

    def bent(bend: float) -> Array:
        return np.asarray(np.expm1(bend * u) / np.expm1(bend))

    yield u, 8.0
    yield from ((u**power, 0.2) for power in (0.5, 0.75))
    yield from ((u**power, 1.0) for power in (1.25, 1.5, 2.0, 2.5, 3.0, 4.0))
    yield from ((bent(bend), 1.0) for bend in (0.4, 0.8, 1.3, 2.0, 2.8, 3.8, 5.0, 7.0))
    # Steady wear that bends late, as a battery's does,
    for line in (0.2, 0.45, 0.7, 0.88):
        yield from ((line * u + (1 - line) * bent(bend), 0.3) for bend in (4.0, 7.0, 12.0))
    # or that has turned three times as fast,
    for knee in (0.7, 0.8, 0.88, 0.94):
        yield u + 2 * np.maximum(u - knee, 0), 0.15
    # or that gathers pace and then keeps it, as a filter's does.
    for steady in (0.6, 0.8, 1.0):
        for power in (2.0, 3.0):
            yield np.minimum(u / steady, 1) ** power + power * np.maximum(u / steady - 1, 0), 0.5
    # A rise that has ended is no trend any more.
    yield from ((np.minimum(u / end, 1), 0.7) for end in (0.03, 0.2, 0.5))


class Shapes:
    def __init__(self) -> None:
        heights, weights = map(np.array, zip(*_forms(_SHARES), strict=True))
        self._heights = heights / heights[:, [len(_PAST)]]
        self._table = self._heights.T.copy()
        self._gains = np.diff(self._table, axis=0)
        self.since = np.tile(_SINCE, len(weights))
        # A little towards early onsets, since an asset is looked at more often in a long wear.
        self.log_prior = np.log(np.outer(weights, np.gradient(_SINCE) * np.sqrt(_SINCE))).ravel()
        self.wearing = np.repeat(self._heights[:, -1] > 1, len(_SINCE))
        # How many times as fast it wears now as it has on average.
        paces = (1 - self._heights[:, len(_PAST) - 1]) * len(_PAST)
        self.quickening = np.repeat(paces, len(_SINCE))

    def heights(self, shares: Array) -> Array:
        """Of every form, along a new last axis."""
        places = np.interp(np.minimum(shares, _FURTHEST), _SHARES, np.arange(len(_SHARES)))
        before = places.astype(np.intp)
        heights = self._gains.take(before, axis=0)
        heights *= (places - before)[..., None]
        heights += self._table.take(before, axis=0)
        return np.asarray(heights)

    def time_to(self, shapes: Indices, growth: Array) -> Array:
        """From now until each of these has grown to so many times its height."""
        forms, shares = shapes // len(_SINCE), np.ones(len(shapes))
        for form in np.unique(forms):
            own = forms == form
            shares[own] = np.interp(growth[own], self._heights[form, len(_PAST) :], _AHEAD)
        return np.asarray((shares - 1) * self.since[shapes])


SHAPES = Shapes()


class Curves:
    """Every shape at some times, as a matrix of times x shapes.

    Much of that is 0, so it is held in bands of like onsets, each from its first time that is not.
    """

    def __init__(self, times: Array) -> None:
        self._bands = []
        for since in _BANDS:
            first = int(np.argmax(times > -since[-1]))
            heights = SHAPES.heights(1 + times[first:, None] / since)
            self._bands.append((first, heights.reshape(len(heights), -1)))
        self._length = len(times)

    def dot(self, vector: Array) -> Array:
        """Of each curve with a vector over the times."""
        return _by_shape([vector[first:] @ band for first, band in self._bands])

    def squared(self, matrix: Array) -> Array:
        """curve . matrix . curve, for each."""
        return _by_shape(
            [np.einsum("ij,ij->j", matrix[at:, at:] @ band, band) for at, band in self._bands]
        )

    def summed(self, weights: Array) -> Array:
        """One curve, from a weight for each."""
        total = np.zeros(self._length)
        by_band = np.array_split(weights.reshape(-1, len(_SINCE)).T, len(_BANDS))
        for (first, band), own in zip(self._bands, by_band, strict=True):
            total[first:] += band @ own.ravel()
        return total


def _by_shape(by_band: list[Array]) -> Array:
    """A band has each onset's forms together, and the shapes have each form's onsets."""
    return np.concatenate(by_band).reshape(len(_SINCE), -1).T.ravel()
