"""What a sound machine's slow channels would read now, and how far each is from that.

A change is a fault only if neither the other channels nor the machine's own past explains it. So
each channel has two residuals, from two `estimates`. Those and its move from row to row are each
averaged over three `spans`, and set against `limits` that come from the sound `past`. Its
score is the lesser of the two residuals', or its move's if that is higher.
"""

import msgspec
import numpy as np

from wearwatch.models.arrays import (
    Array,
    Indices,
    Mask,
    SavedArray,
    any_of,
    as_stored,
    in_single,
    picked,
)
from wearwatch.models.capture import DAY
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.normal.expectation.past import Past, Stage
from wearwatch.models.normal.expectation.roles import Roles
from wearwatch.models.normal.expectation.scores import Scores
from wearwatch.models.normal.expectation.spans import Spans, last_of
from wearwatch.models.settings import AssetSettings

# A temperature follows its causes late. So a row also holds their means over the last so many rows.
_LAGS = np.array([[8.0], [64.0]])
# It is fitted to no fewer rows than this, nor than this share of a baseline.
_FEWEST, _LEAST_SHARE = 4, 0.25


class SavedScores(msgspec.Struct, array_like=True):
    known: SavedArray
    grain: SavedArray
    shifts: SavedArray
    stages: list[tuple[SavedArray, SavedArray, SavedArray, int]]
    spans: tuple[SavedArray, SavedArray, int]
    latest: SavedArray


class SavedExpectation(msgspec.Struct, array_like=True):
    scores: SavedScores | None
    gathered: SavedArray
    number: int
    lagged: SavedArray


class Expectation:
    """For one regime. It gathers a baseline's rows, and from then on has `scores`.

    When a channel that those lack can be read, it gathers again, and they judge until it has done.
    """

    def __init__(self, roles: Roles, settings: AssetSettings) -> None:
        self.scores: Scores | None = None
        self._roles, self._size, self._faulty = roles, settings.baseline, settings.alarm.faulty
        # So a change shows only once more than `persistence` rows have it.
        self._short = 3 * settings.alarm.persistence
        self._number, self._lagged = 0, np.full((len(_LAGS), 1 + len(settings.conditions)), np.nan)
        self._gathered: list[Array] = []
        self._row: Array | None = None

    def take(self, measurement: Measurement, missing: Mask | None = None) -> Scores | None:
        """Returns the scores of a good row, if it has any. `missing` channels are not judged."""
        causes, before = np.array((1.0, *measurement.conditions)), self._lagged
        if measurement.guessed:
            causes[1:] = np.nan
        # The first cause is that it runs, which it did not in the rows that were left out.
        before[:, :1] *= (1 - 1 / _LAGS) ** (measurement.number - self._number - 1)
        lagged = as_stored(np.where(np.isnan(before), causes, before + (causes - before) / _LAGS))
        self._number, self._lagged = measurement.number, np.where(np.isnan(lagged), before, lagged)
        self._row = as_stored(np.concatenate((measurement.as_measured, causes[1:], lagged.ravel())))
        # A run's first row holds an inrush or part of the stop, and its second has moved over both.
        if measurement.ran == 1:
            self._row = None
        elif self.scores:
            self.scores.take(self._row, missing, starting=measurement.ran == 2)
        return self.scores

    def learn(self, clock: float) -> None:
        """From the row that it has just taken, of a machine that is in no alarm."""
        if self._row is None:
            return
        if scores := self.scores:
            if scores.spreads.max() >= self._faulty:
                return
            scores.learn()
            if not any_of(~scores.known & np.isfinite(self._row[: len(scores.known)])):
                return
        self._gathered.append(self._row)
        if len(self._gathered) >= self._size:
            self.fit(clock)

    def fit(self, clock: float) -> None:
        """To the rows that it has gathered by that `clock`, unless they are too few."""
        if len(self._gathered) < max(_FEWEST, _LEAST_SHARE * self._size):
            return
        rows, self._gathered = np.array(self._gathered), []
        lost = np.isnan(rows)
        middles = np.nanmedian(np.where(lost.all(axis=0), 0.0, rows), axis=0)
        known = 2 * lost.sum(axis=0)[: len(self._roles.judged)] <= len(rows)
        rows = as_stored(np.where(lost, middles, rows))
        day = DAY * len(rows) / clock if clock else 0.0
        self.scores = Scores.of(rows, known, self._roles, self._short, day)

    def save(self) -> SavedExpectation:
        saved = None
        if it := self.scores:
            saved = SavedScores(
                SavedArray.of(it.known),
                _saved(it.grain),
                _saved(it.shifts),
                [
                    (_saved(stage.rows), _saved(stage.record), _saved(stage.nearest), stage.count)
                    for stage in it.past.stages
                ],
                (_saved(it.spans.rows), _saved(it.spans.blocks), it.spans.count),
                _saved(it.latest),
            )
        gathered = _saved(np.array(self._gathered))
        return SavedExpectation(saved, gathered, self._number, _saved(self._lagged))

    def restore(self, saved: SavedExpectation, channels: Indices, before: int) -> None:
        """`channels` says where each of this asset's is among the `before` that it had, or -1."""

        def own(it: SavedArray, new: float = 0.0) -> Array:
            return np.ascontiguousarray(picked(it.array(), channels, new))

        def whole(it: SavedArray, new: float = 0.0) -> Array:
            return np.hstack((own(it, new), it.array()[:, before:]))

        self._number, self._lagged = saved.number, as_stored(saved.lagged.array())
        self._gathered = list(whole(saved.gathered, np.nan)) if saved.gathered.content else []
        if not (it := saved.scores):
            return
        short, longer, count = it.spans
        # A span that has been set shorter scatters more than its record.
        noisier = max(np.sqrt(short.shape[0] / self._short), 1.0)
        stages = (
            Stage(whole(rows), as_stored(noisier * own(record)), own(nearest), length)
            for rows, record, nearest, length in it.stages
        )
        self.scores = Scores(
            self._roles,
            own(it.known) > 0,
            own(it.grain),
            whole(it.shifts),
            Past(*stages),
            Spans(last_of(own(short), self._short), own(longer), count),
            last_of(whole(it.latest), self._short),
        )


def _saved(values: Array) -> SavedArray:
    return SavedArray.of(in_single(values))
