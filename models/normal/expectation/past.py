"""A bounded memory of the sound past, in which the newest part of life teaches nothing yet.

Life is cut into stages, each longer than the one before. A stage teaches once the next has ended
too. Wear that quickens therefore outruns what is learned, and a level that settles does not.
"""

import math
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, as_stored
from wearwatch.models.normal.expectation.spans import MEMORY, MOVE

# A stage lengthens life by this factor, so that the newest 29 to 49 % of it has yet to teach.
_GROWTH = 1.4
# The rows that are remembered of a whole life: at least the first, and the second for each column,
# up to the third. They are written to disk at every commit.
_ROWS, _ROWS_A_COLUMN, _MOST_ROWS = 192, 10, 512
# A level has crept if in a whole stage it never came back to within this share of its farthest.
_BACK = 0.2
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass
class Stage:
    rows: Array
    """A sample of its rows, spread evenly over it."""
    record: Array
    """The farthest that each measure went over each span in it."""
    nearest: Array
    """The nearest that each channel came to the rows that had been taught."""
    count: int = 0

    def emptied(self) -> "Stage":
        return Stage(self.rows[:0], np.zeros_like(self.record), np.full_like(self.nearest, np.inf))


@dataclass
class Past:
    taught: Stage
    waiting: Stage
    newest: Stage

    @classmethod
    def of(cls, baseline: Array, record: Array) -> "Past":
        taught = Stage(
            _thinned(baseline, _room(baseline)),
            as_stored(record),
            np.zeros(record.shape[-1]),
            len(baseline),
        )
        return cls(taught, taught.emptied(), taught.emptied())

    def take(self, row: Array, sizes: Array, creep: Array) -> bool:
        """A sound row, and how far its measures are out. Returns whether more has been taught.

        A level that has crept raises its record to no more than `creep`.
        """
        taught, waiting, newest = self.taught, self.waiting, self.newest
        length, room = (_GROWTH - 1) * (taught.count + waiting.count), _room(taught.rows)
        newest.record, newest.count = np.maximum(newest.record, sizes), newest.count + 1
        newest.nearest = np.minimum(newest.nearest, sizes[0, MEMORY])
        if newest.count > _place(len(newest.rows)) * length / (room - room / _GROWTH):
            newest.rows = np.vstack((newest.rows, row))
        if newest.count < length:
            return False
        crept = newest.nearest > _BACK * newest.record[0, MEMORY]
        most = as_stored(np.where(crept, creep, np.inf))
        newest.record[:, :MOVE] = np.minimum(newest.record[:, :MOVE], most)
        rows = np.vstack((_thinned(taught.rows, room - len(waiting.rows)), waiting.rows))
        record = np.maximum(taught.record, waiting.record)
        self.taught = Stage(rows, record, taught.nearest, taught.count + waiting.count)
        self.waiting, self.newest = newest, newest.emptied()
        return True

    def distrust(self) -> None:
        """An alarm has begun. What led up to it must not raise the record."""
        self.newest.record = np.zeros_like(self.newest.record)

    @property
    def stages(self) -> tuple[Stage, ...]:
        return self.taught, self.waiting, self.newest


def _room(rows: Array) -> int:
    return min(max(_ROWS, _ROWS_A_COLUMN * int(rows.shape[1])), _MOST_ROWS)


def _place(number: int) -> float:
    """Of a sample, in strides. They are uneven, or they might keep step with the time of day."""
    return number + number * _GOLDEN % 1


def _thinned(rows: Array, most: int) -> Array:
    if len(rows) <= most:
        return rows
    # Each stretch of the rows gives one.
    edges = np.arange(most + 1) * len(rows) // most
    within = np.diff(edges) * (np.arange(most) * _GOLDEN % 1)
    return np.asarray(rows[edges[:-1] + within.astype(np.intp)])
