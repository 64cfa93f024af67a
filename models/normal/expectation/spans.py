"""The middle of each measure over a short, a middling and a long span of rows."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, as_stored

# Each longer span is this many of the one before.
_BLOCKS = 6
_SPANS = 3
# A channel's measures: its residual by each estimate, and its move from the row before.
REGRESSION, MEMORY, MOVE = range(3)


@dataclass
class Spans:
    """A longer span is the middle of the shorter one's last few, which keeps the memory small."""

    rows: Array
    """The latest rows' residuals, newest last."""
    blocks: Array
    """Longer spans x the last few of the span before."""
    count: int = 0

    def __post_init__(self) -> None:
        self.middles = np.array([middle_of(it) for it in (self.rows, *self.blocks)])
        self.lengths = [len(self.rows) * _BLOCKS**it for it in range(_SPANS)]

    @classmethod
    def after(cls, rows: Array) -> "Spans":
        """The longer spans start from nothing."""
        return cls(as_stored(rows), np.zeros((_SPANS - 1, _BLOCKS, *rows.shape[1:])))

    def take(self, residuals: Array) -> None:
        self.rows = np.concatenate((self.rows[1:], as_stored(residuals)[None]))
        self.middles[0], self.count = middle_of(self.rows), self.count + 1
        for span, blocks in enumerate(self.blocks):
            if self.count % self.lengths[span] == 0:
                blocks[:] = *blocks[1:].copy(), self.middles[span]
                self.middles[span + 1] = middle_of(blocks)


def last_of(rows: Array, count: int) -> Array:
    """They are repeated if there are too few."""
    return rows[np.arange(-count, 0) % len(rows)]


def middle_of(rows: Array) -> Array:
    """The mean of the middle third. Unlike a median, it sees a shift of a coarse reading."""
    third = len(rows) // 3
    return as_stored(
        np.sort(rows, axis=0)[third : len(rows) - third].sum(axis=0) / (len(rows) - 2 * third)
    )
