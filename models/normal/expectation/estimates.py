"""Two estimates of what each channel would read now on the sound machine.

A regression on the other columns holds in a mode that was never seen, while the channels agree.
The nearest rows of the sound past hold in any mode that was seen, however it bends.
"""

import numpy as np

from wearwatch.models.arrays import Array, Mask, clipped

# This share of each column's variance is taken for noise, so that copies and constants do no harm.
_RIDGE = 0.03
# A column's scatter counts as at least this share of its level, so that a constant one has a scale.
_FINEST = 0.001
# The memory's estimate is the mean of this many rows, so that one odd row explains nothing.
_NEIGHBOURS = 3
# Rows follow each other, so this many of them tell a regression as much as one independent row.
_ALIKE = 4.0
# A regression is used once it explains this many times what chance would (after James and Stein).
_CHANCE = 2.0
# However strange the other columns are, a residual is shrunk by at most this factor. Otherwise a
# fault that moves many channels would hide itself.
_MOST_SHRUNK = 6.0
# One value in this many, at each end of a column, may be a glitch.
_GLITCHES = 50
# A residual was another channel's doing if, with that one put back, it falls under this share.
_ECHO = 1 / 3


def without_glitches(rows: Array) -> Array:
    """With no value farther outside the range of its column's others than that range is wide."""
    odd = min(1 + len(rows) // _GLITCHES, (len(rows) - 1) // 2)
    low, high = np.sort(rows, axis=0)[[odd, -1 - odd]]
    return clipped(rows, 2 * low - high, 2 * high - low)


class Estimates:
    """Fitted to sound `rows`, whose first columns are the channels and the rest their conditions.

    Channels that are `shaking` do not explain each other, as one fault shakes every axis. The
    memory also holds the rows moved by each of `shifts`.
    """

    def __init__(self, rows: Array, shaking: Mask, shifts: Array) -> None:
        clean, width = without_glitches(rows), len(shaking)
        self._mean, scatter = clean.mean(axis=0), clean.std(axis=0)
        level = np.where(self._mean, np.abs(self._mean), 1.0)
        self.level: Array = level[:width]
        self.scatter: Array = scatter[:width]
        self._scale = np.maximum(scatter, _FINEST * level)
        scaled = (clean - self._mean) / self._scale
        covariance = scaled.T @ scaled / len(rows) + _RIDGE * np.eye(rows.shape[1])
        ends = np.array((scaled.min(axis=0), scaled.max(axis=0)))
        self._regression = _Regression(covariance, len(rows), shaking, ends[:, :width])
        remembered = np.vstack([rows, *(rows + it for it in shifts)])
        self._memory = _Memory((remembered - self._mean) / self._scale, covariance, ends[:, width:])

    def residuals(self, row: Array) -> Array:
        """Of each channel, by the regression and by the memory."""
        scaled = (row - self._mean) / self._scale
        both = np.array((self._regression.residuals(scaled), self._memory.residuals(scaled)))
        return np.asarray(both * self._scale[: len(self.level)])

    def filled(self, row: Array, missing: Mask) -> Array:
        """With the `missing` columns as the others would have them."""
        scaled = np.where(missing, 0.0, row - self._mean) / self._scale
        own = self._regression.precision[missing]
        scaled[missing] = np.linalg.solve(own[:, missing], -own.dot(scaled))
        return np.where(missing, self._mean + scaled * self._scale, row)

    def echoes(self, row: Array, odd: Mask) -> Mask:
        """The `odd` channels that are so only because the oddest, which they follow, has moved."""
        if np.count_nonzero(odd) < 2:
            return odd & False
        regression, scaled = self._regression, (row - self._mean) / self._scale
        pulls, weights = regression.precision.dot(scaled), regression.precision.diagonal()
        # Putting it back takes the most off the row's Mahalanobis distance.
        oddest = int((np.square(pulls) / weights)[: len(odd)].argmax())
        if not odd[oddest]:
            return odd & False
        before = np.abs(regression.residuals(scaled))
        scaled[oddest] -= pulls[oddest] / weights[oddest]
        eased = np.abs(regression.residuals(scaled)) < _ECHO * before
        return np.asarray(odd & eased & (np.arange(len(odd)) != oddest))

    def offsets(self, row: Array, odd: Mask) -> Array:
        """How far the `odd` channels are from what the rest would have them, if that was seen."""
        width = len(odd)
        usual = self.filled(row, np.pad(odd, (0, len(row) - width)))[:width]
        ends = (self._mean[:width] + it * self._scale[:width] for it in self._regression.ends)
        return np.where(odd, row[:width] - clipped(usual, *ends), 0.0)


class _Regression:
    """Of each channel on the other columns. All are standardised, and `ends` are the channels'."""

    def __init__(self, covariance: Array, count: int, shaking: Mask, ends: Array) -> None:
        width = len(shaking)
        self.precision, self.ends = np.linalg.inv(covariance), tuple(ends)
        self._together = np.outer(shaking, shaking) + np.diag(1.0 - shaking)
        self._left_out = np.linalg.inv(self.precision[:width, :width] * self._together)
        left = self._left_out.diagonal() / covariance.diagonal()[:width]
        by_chance = _CHANCE * left * len(covariance) / count
        self._trust = 1 - by_chance / np.maximum(1 - left, by_chance)
        self._unsure = _ALIKE / count * np.square(self._trust)

    def residuals(self, scaled: Array) -> Array:
        """Each is shrunk by as much as the regression is less sure of this row than of most."""
        own, pulls = scaled[: len(self._trust)], self.precision.dot(scaled)
        left = self._left_out.dot(pulls[: len(own)])
        # The other columns' Mahalanobis distance, squared.
        strangeness = pulls.dot(scaled) - (left * pulls[: len(own)]).dot(self._together)
        doubt = clipped(1 + self._unsure * strangeness, 1.0, _MOST_SHRUNK**2)
        guess = (own - left) * self._trust
        # Plant is not linear. Past the end of what was seen, a channel may stay at that end, or go
        # twice as far as the regression has it.
        reach = np.abs(guess - clipped(guess, *self.ends))
        return np.asarray((own - clipped(own, guess - reach, guess + reach)) / np.sqrt(doubt))


class _Memory:
    """Of standardised rows. `ends` are the conditions', beyond which it does not extrapolate."""

    def __init__(self, rows: Array, covariance: Array, ends: Array) -> None:
        width = rows.shape[1] - ends.shape[1]
        self._ends = tuple(np.hstack((np.tile([[-np.inf], [np.inf]], width), ends)))
        # Few rows are near in many columns at once, so the conditions' plain effect is taken out.
        view = np.eye(rows.shape[1])
        view[width:, :width] = -np.linalg.solve(
            covariance[width:, width:], covariance[width:, :width]
        )
        self._left = np.sqrt(np.diagonal(view.T @ covariance @ view))[:width]
        view[:, :width] /= self._left
        self._view, self._rows = view, clipped(rows, *self._ends) @ view
        self._half_squares = np.square(self._rows).sum(axis=1) / 2

    def residuals(self, scaled: Array) -> Array:
        viewed, most = (
            clipped(scaled, *self._ends).dot(self._view),
            min(_NEIGHBOURS, len(self._rows)),
        )
        nearest = (self._half_squares - self._rows.dot(viewed)).argpartition(most - 1)[:most]
        left = viewed - self._rows[nearest].sum(axis=0) / most
        return np.asarray(left[: len(self._left)] * self._left)
