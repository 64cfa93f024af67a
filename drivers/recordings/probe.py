"""A table's first rows, which are read once and tell what each column is for."""

from contextlib import closing
from itertools import islice

import numpy as np

from wearwatch.drivers.base import Samples
from wearwatch.drivers.recordings.cells import MISSING, NumberReader
from wearwatch.drivers.recordings.layout import Layout

PROBE_ROWS = 500

# No sensor reads more, and the differences of larger numbers may overflow.
_LARGEST = 1e100


class Probe:
    def __init__(self, layout: Layout) -> None:
        with closing(layout.rows(holes=True)) as rows:
            self.rows = list(islice((it for it in rows if any(it[1])), PROBE_ROWS))

    def cells(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.rows]

    def present(self, place: int, rows: int) -> list[str]:
        """The cells that are not missing, among that many rows."""
        return [it[place] for _, it in self.rows[:rows] if it[place].lower() not in MISSING]

    def numbers(self, place: int) -> Samples:
        """NaN where a cell is missing, and throughout if one is no number."""
        try:
            values = np.array(NumberReader().row(self.cells(place)))
        except ValueError:
            return np.full(len(self.rows), np.nan)
        return np.where(np.abs(values) < _LARGEST, values, np.nan)

    def within(self, group: int | None) -> Samples:
        """For each step between rows, 1 inside a capture and NaN from one to the next."""
        keys = np.zeros(len(self.rows)) if group is None else np.array(self.cells(group), object)
        return np.where(keys[1:] == keys[:-1], 1.0, np.nan)


def known(values: Samples) -> Samples:
    return np.asarray(values[~np.isnan(values)])
