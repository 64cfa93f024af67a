"""Finds the columns of a table that tell the time, and reads them."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from itertools import islice, pairwise

import numpy as np

from wearwatch.drivers.base import Samples
from wearwatch.drivers.recordings.cells import MISSING, NumberReader, is_number
from wearwatch.drivers.recordings.dates import (
    A_DATE,
    AmbiguousDateError,
    is_compact_date,
    is_moment,
    order_of,
    read_moment,
)
from wearwatch.drivers.recordings.layout import Layout
from wearwatch.drivers.recordings.options import LATEST_TIME, ReadOptions

# Columns with these names are the clock and not channels, with what one of their units is worth.
_NAMES = {
    **dict.fromkeys(("timestamp", "datetime", "time", "time_s", "seconds", "t", "date"), 1.0),
    **dict.fromkeys(("time_ms", "timestamp_ms", "millis"), 1e-3),
}
_SECONDS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0, "h": 3600.0}
# Hours, minutes, seconds and microseconds in four columns: what each is worth, and stays under.
_DIAL = ((3600, 24), (60, 60), (1, 60), (1e-6, 1_000_001))
_PROBE_ROWS = 20
# A spreadsheet counts days, and 1970 began on this one. The next is that of 2100.
_SHEET_EPOCH, _SHEET_LATEST, _DAY = 25_569, 73_051, 86_400
_USUAL_PERIODS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])


class Clock:
    def __init__(self, layout: Layout, options: ReadOptions, taken: Collection[int]) -> None:
        """`taken` are the columns that the user has another use for."""
        self._layout = layout
        self._order: str | None = options.dates
        self._number = NumberReader()
        with closing(layout.rows()) as rows:
            probe = [cells for _, cells in islice(rows, _PROBE_ROWS)]
        columns = [
            [it for it in cells if it.lower() not in MISSING] for cells in zip(*probe, strict=False)
        ]
        names = [column.name for column in layout.columns]
        free = [place for place in range(min(len(names), len(columns))) if place not in taken]
        named = [names.index(it) for it in _NAMES if it in names and names.index(it) in free]
        spelled = [it for it in free if columns[it] and all(map(_is_spelled, columns[it][:2]))]
        self.reserved = list(dict.fromkeys([*named, *spelled]))
        self.columns = self.reserved[:1]
        # A date and a time of day in two columns add up to one moment.
        days = [it for it in self.reserved if columns[it] and _is_day(names[it], columns[it][0])]
        hours = [it for it in self.reserved if it not in days and columns[it]]
        if days and hours and not _is_dated(columns[hours[0]][0]):
            self.columns = [days[0], hours[0]]
        self.guessed = not self.reserved and not any(layout.header) and self._is_dial(probe, taken)
        """Four columns with no names look like a clock. It is trusted for nothing but the rate."""
        if self.guessed:
            self.columns = self.reserved = list(range(len(_DIAL)))
        self._compact = [
            it
            for it in self.columns
            if columns[it]
            and is_compact_date(columns[it][0])
            and (it in days or len(columns[it][0]) >= 14)
        ]
        self._in_days = None
        if self.columns and not options.rate and not self._order:
            self._in_days = self._looks_like_days(columns[self.columns[0]])
        if self.columns and not self._order:
            self._order = order_of(self._cells(self.columns[0]))

    def seconds(self, cell: str, place: int) -> float:
        """What one of `columns` adds to a row's time. A ValueError says what is wrong with it."""
        if cell.lower() in MISSING:
            return math.nan
        if self.guessed:
            return self._number(cell) * _DIAL[place][0]
        if place in self._compact or not is_number(cell):
            return read_moment(cell, self._order)
        if self._in_days:
            raise AmbiguousDateError(
                "may be a spreadsheet's count of days; give --dates excel, or --rate"
            )
        if self._order == "excel":
            days = self._number(cell) - (_SHEET_EPOCH if place == self.columns[0] else 0)
            seconds = round(days * _DAY, 3)
        else:
            column = self._layout.columns[place]
            seconds = self._number(cell) * _SECONDS.get(column.unit, _NAMES.get(column.name, 1.0))
        # Too late to be Unix seconds: these are milli-, micro- or nanoseconds.
        for scale in (1, 1e-3, 1e-6, 1e-9):
            if -1e9 < seconds * scale < LATEST_TIME:
                return seconds * scale
        raise ValueError("is not a time")

    def _cells(self, place: int) -> Iterator[str]:
        cells = (cells[place] for _, cells in self._layout.rows())
        return (it for it in cells if it.lower() not in MISSING)

    def _is_dial(self, probe: Sequence[Sequence[str]], taken: Collection[int]) -> bool:
        size = len(_DIAL)
        if (
            len(probe) < _PROBE_ROWS
            or len(self._layout.columns) <= size
            or set(taken) & set(range(size))
        ):
            return False
        parts = _numbers([cell for cells in probe for cell in cells[:size]]).reshape(-1, size)
        worth, under = np.array(_DIAL).T
        sound = (parts == np.round(parts)) & (parts >= 0) & (parts < under)
        if not len(parts) or not sound.all():
            return False
        steps = np.diff(parts @ worth)
        return bool(np.mean((steps > 0) & (steps < 0.1)) > 0.75)

    def _looks_like_days(self, cells: Sequence[str]) -> bool:
        days = _numbers(cells)
        if len(days) < 2 or not _SHEET_EPOCH < days[0] < _SHEET_LATEST:
            return False
        if self._layout.columns[self.columns[0]].name in ("date", "datetime"):
            return True
        step = np.median([b - a for a, b in pairwise(days)]) * _DAY
        return bool(np.isclose(step, _USUAL_PERIODS, rtol=0.02).any())


def _numbers(cells: Sequence[str]) -> Samples:
    """None at all, unless all are."""
    try:
        return np.array(list(map(NumberReader(), cells)))
    except ValueError:
        return np.empty(0)


def _is_spelled(cell: str) -> bool:
    return not is_number(cell) and is_moment(cell)


def _is_day(name: str, cell: str) -> bool:
    """A date with no time of day."""
    if is_number(cell):
        return name == "date"
    return is_moment(cell) and not re.search(r":|\d[T_]\d|\s\d\d?[.-]\d\d", cell)


def _is_dated(cell: str) -> bool:
    if is_number(cell):
        return bool(_numbers([cell]).sum() > A_DATE)
    return not re.match(r"\d\d?:", cell)
