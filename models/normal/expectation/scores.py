"""Scores each row of a regime whose baseline has been gathered, and goes on learning."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Mask, any_of, as_stored, short_median
from wearwatch.models.normal.expectation.estimates import Estimates, without_glitches
from wearwatch.models.normal.expectation.limits import (
    CREEP,
    SOUND,
    SPREADS_AT_LIMIT,
    grain_of,
    gross_of,
    least_of,
    limits_of,
    widening,
)
from wearwatch.models.normal.expectation.past import Past
from wearwatch.models.normal.expectation.roles import Roles
from wearwatch.models.normal.expectation.spans import MEMORY, MOVE, REGRESSION, Spans, last_of

# A fault has been mended once a shorter span shows under this share of it.
_MENDED = 1 / 3
# The levels from before this many `accept`s are still sound.
_FORMER = 2


@dataclass
class Scores:
    roles: Roles
    known: Mask
    """The channels that the baseline had readings of."""
    grain: Array
    shifts: Array
    """From today's levels to those before an `accept`."""
    past: Past
    spans: Spans
    latest: Array
    """The short span's rows."""
    _echoes: Mask | None = None

    def __post_init__(self) -> None:
        self._refit()
        self._score(~self.known)

    @classmethod
    def of(cls, rows: Array, known: Mask, roles: Roles, short: int, day: float) -> "Scores":
        """From a baseline's rows. Each half is estimated from the other, for a first record."""
        halves, none = np.array_split(rows, 2), rows[:0]
        fits = [Estimates(it, roles.shaking, none) for it in halves[::-1]]
        measures = np.vstack(list(map(_measures, fits, halves)))
        spans, ways = Spans.after(last_of(measures, short)), _ways(roles, _warmed(roles, rows))
        record = np.zeros_like(spans.middles)
        for it in measures:
            spans.take(it)
            record = np.maximum(record, _harm(spans.middles, ways))
        grain = as_stored(grain_of(rows[:, : len(known)], day))
        scores = cls(roles, known, grain, none, Past.of(rows, record), spans, last_of(rows, short))
        scores._start_spans()
        return scores

    def take(self, row: Array, missing: Mask | None, *, starting: bool) -> None:
        """Score a row. A channel that has no reading and is not `missing` keeps its last level."""
        width, lost = len(self.known), np.isnan(row)
        unjudged = ~self.known if missing is None else missing | ~self.known
        if any_of(lost) or any_of(unjudged):
            row = np.where(lost, short_median(self.latest), row)
            lost[:width] = unjudged
            row = as_stored(self._estimates.filled(row, lost))
        move = np.abs(row - self.latest[-1])[None, :width] * (not starting)
        self.latest = np.concatenate((self.latest[1:], row[None]))
        self.spans.take(np.concatenate((self._estimates.residuals(row), move)) * ~unjudged)
        self._score(unjudged)

    def learn(self) -> None:
        """Take the row that it has just scored as sound."""
        if self.past.take(self.latest[-1], self._sizes, self._creep):
            self._refit()

    def offsets(self, rows: int = 0) -> Array:
        """How far each level that is past its record is from the usual in these conditions.

        A level is the median of so many of the last rows, or else of the short span.
        """
        odd = (self._levels > SOUND) & ~self.echoes()
        return self._estimates.offsets(short_median(self.latest[-rows:]), odd)

    def echoes(self) -> Mask:
        """The levels that are past their record only because another channel is."""
        if self._echoes is None:
            self._echoes = self._estimates.echoes(short_median(self.latest), self._levels > SOUND)
        return self._echoes

    def usual(self) -> Array:
        """What the last row would have read, by whichever estimate is nearer. NaN is not known."""
        row, residuals = self.latest[-1], self.spans.rows[-1, :MOVE]
        if any_of(odd := self._levels > SOUND):
            # A channel at fault must not move what is expected of the others.
            row = row - np.pad(self.offsets(1), (0, len(row) - len(odd)))
            residuals = self._estimates.residuals(row) * (~odd | self.echoes())
        first, second = residuals
        nearer = np.where(np.abs(first) < np.abs(second), first, second)
        return np.where(self.known, row[: len(odd)] - nearer, np.nan)

    def moves(self) -> Array:
        """How far each channel has lately moved from row to row."""
        return np.asarray(self.spans.middles[0, MOVE])

    def accept(self) -> None:
        """Take the latest rows as sound. The past moves with them, and so keeps its seasons."""
        shift = np.pad(self.offsets(), (0, self.latest.shape[1] - len(self.known)))
        for stage in self.past.stages:
            stage.rows = as_stored(stage.rows + shift)
        if shift.any():
            self.shifts = as_stored(np.vstack((self.shifts, 0 * shift))[-_FORMER:] - shift)
        self._refit()
        taught, moves = self.past.taught, self._sizes[:, MOVE].max(axis=0)
        self._start_spans()
        # A shift is no surer than the short span that measured it. Its error lasts, and so may
        # whatever it has left unexplained, so the longer spans must allow for both.
        unsure = np.minimum(np.abs(shift[: len(self.known)]), taught.record[0, :MOVE])
        lasting = np.maximum(unsure, self._sizes[0, :MOVE])
        taught.record = np.maximum(taught.record, self._sizes)
        taught.record[:, :MOVE] = np.maximum(taught.record[:, :MOVE], lasting)
        taught.record[:, MOVE] = np.maximum(taught.record[:, MOVE], moves * (self.spreads > SOUND))
        self.__post_init__()

    def _start_spans(self) -> None:
        self.spans = Spans.after(_measures(self._estimates, self.latest))
        self._score(~self.known)

    def _refit(self) -> None:
        """Work out all that follows from what has been taught."""
        taught, roles = self.past.taught, self.roles
        self._estimates = Estimates(taught.rows, roles.shaking, self.shifts)
        self.warmed = _warmed(roles, taught.rows)
        self._ways = _ways(roles, self.warmed)
        least = least_of(taught, self.grain, self._estimates, roles, self.warmed)
        self._limits = limits_of(taught, self.spans.lengths, least)
        widened = widening(taught, self.spans.lengths[0])
        self._gross = gross_of(self._estimates, self.shifts, least) * widened
        self._creep = CREEP * self._estimates.level / widened
        self.spread: Array = self._limits[0, REGRESSION] / SPREADS_AT_LIMIT
        """Of each channel, in its own unit."""

    def _score(self, unjudged: Mask) -> None:
        sizes = self._sizes = _harm(self.spans.middles, self._ways)
        # A longer span would go on showing a fault long after the repair. The short one is too
        # noisy to gainsay any but a large one.
        sizes[1:] *= (sizes[1:] < self._limits[0]) | (sizes[0] > _MENDED * sizes[1:])
        sizes[-1] *= sizes[-2] > _MENDED * sizes[-1]
        scale = SPREADS_AT_LIMIT * (self.roles.judged & ~unjudged)
        scores, gross = sizes / self._limits * scale, sizes[0, REGRESSION] / self._gross * scale
        lesser = np.minimum(scores[:, REGRESSION], scores[:, MEMORY])
        self._echoes = None
        self._levels: Array = np.maximum(lesser.max(axis=0), gross)
        self.spreads: Array = np.maximum(self._levels, scores[:, MOVE].max(axis=0))
        """How far out each channel is, on the scale of `alarm.faulty`."""


def _measures(fit: Estimates, rows: Array) -> Array:
    """Rows x measures x channels."""
    moves = np.abs(np.diff(rows, axis=0, prepend=rows[1:2]))[:, None, : len(fit.level)]
    return np.concatenate((np.array(list(map(fit.residuals, rows))), moves), axis=1)


def _warmed(roles: Roles, rows: Array) -> Mask:
    return roles.warmed(without_glitches(rows))


def _ways(roles: Roles, warmed: Mask) -> Array:
    """Of each measure. A move has no sign, so it counts whichever way is harmful."""
    return np.outer((1, 1, 0), roles.ways(warmed))


def _harm(middles: Array, ways: Array) -> Array:
    return np.where(middles * ways < 0, 0.0, np.abs(middles))
