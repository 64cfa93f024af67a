"""A recording as a table of text: a row a sample, a column a channel. It is read as a stream."""

import math
from collections.abc import Iterator
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearwatch.drivers.base import MOST_VALUES, Block, Blocks, Samples, Signal
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.cells import MISSING, NumberReader, is_number, read_moment
from wearwatch.drivers.recordings.layout import read_layout
from wearwatch.drivers.recordings.options import (
    LATEST_TIME,
    ReadOptions,
    choose_columns,
    find_column,
)

# Columns with these names are the clock and not channels, with what one of their units is worth.
_CLOCKS = {
    **dict.fromkeys(("timestamp", "datetime", "time", "time_s", "seconds", "t", "date"), 1.0),
    **dict.fromkeys(("time_ms", "timestamp_ms", "millis"), 1e-3),
}
_SECONDS = {"ms": 1e-3, "us": 1e-6, "µs": 1e-6, "min": 60.0, "h": 3600.0}
_BLOCK_ROWS = 2048
_PROBE_ROWS = 500
# Timestamps jitter. Only a step of this many samples shows that some were lost.
_LOST = 3.0
# A row within this many seconds of the steady rate is taken to be on it.
_ON_TIME = 0.01
# Later times than this are dates, and not seconds since a logger started.
_A_DATE = 1e8


class _Row(NamedTuple):
    line: int
    group: str
    time: float
    """NaN if there is none."""
    values: list[float]


class TableRecording:
    def __init__(self, path: Path, options: ReadOptions) -> None:
        self._path, self._options = path, options
        self._layout = read_layout(path)
        self._names = names = [column.name for column in self._layout.columns]
        self._group = None
        if options.group is not None:
            self._group = find_column(path, names, "group", options.group)
        taken = {find_column(path, names, "channels", it) for it in options.channels}
        taken |= {find_column(path, names, "ignore", it) for it in options.ignore}
        clocks = [names.index(it) for it in _CLOCKS if it in names and names.index(it) not in taken]
        # A date and a time of day in two columns add up to one moment.
        self._clocks = clocks if [names[it] for it in clocks] == ["time", "date"] else clocks[:1]
        reserved = [*clocks] if self._group is None else [*clocks, self._group]
        # Data frames are saved with their row numbers, under no name.
        if any(self._layout.header) and not self._layout.header[0]:
            reserved.append(0)
        self._columns = choose_columns(path, names, options, reserved)

        self._refuse_empty_columns()

        measured = self._measure_rate()
        self._rate = options.rate or measured
        if self._rate is None and options.every and self._group is None:
            self._rate = 1 / options.every
        # The clock can show lost samples only if it ticks with them.
        self._fine = bool(
            measured and self._rate and math.isclose(measured, self._rate, rel_tol=0.1)
        )
        self._dated = self._group is not None and self._groups_are_dated()
        clocked = bool(self._rate if self._group is None else self._dated or options.every)
        channels = tuple(self._layout.columns[it] for it in self._columns)
        self.signal = Signal(channels, self._rate, clocked, speed=0)

    def blocks(self) -> Blocks:
        return self._continuous() if self._group is None else self._grouped()

    def _refuse_empty_columns(self) -> None:
        """One would make a gap of every capture."""
        empty = set(self._columns)
        for _, cells in self._layout.rows():
            empty = {place for place in empty if cells[place].lower() in MISSING}
            if not empty:
                return
        name = self._names[min(empty)]
        raise DriverError(f"{self._path}: column {name!r} has no values; --ignore it")

    def _measure_rate(self) -> float | None:
        rows = list(islice(self._rows(), _PROBE_ROWS))
        steps = np.array([b.time - a.time for a, b in pairwise(rows) if a.group == b.group])
        if int((steps < 0).sum()) > max(int((steps > 0).sum()), 1):
            raise self._backwards(rows[1].line)
        if not len(steps) or np.mean(steps > 0) < 0.75:
            return None
        usual = np.quantile(steps[steps > 0], 0.5, method="lower")
        period = float(steps[np.abs(steps - usual) <= usual / 2].mean())
        # Either the rate or the period is a round figure, blurred by how times were written.
        guesses = (float(f"{1 / period:.5g}"), 1 / float(f"{period:.5g}"))
        return min(guesses, key=lambda rate: abs(rate * period - 1))

    def _backwards(self, line: int) -> DriverError:
        return DriverError(f"{self._path}: line {line}: time runs backwards; sort it oldest first")

    def _groups_are_dated(self) -> bool:
        """Whether time runs on from one capture to the next, or starts again in each."""
        groups = list(islice(self._groups(), 2))
        if len(groups) < 2:
            return False
        first, second = groups
        if _A_DATE < second[-1].time < first[0].time:
            raise self._backwards(second[0].line)
        return second[0].time > first[-1].time

    def _groups(self) -> Iterator[list[_Row]]:
        seen = set()
        most = MOST_VALUES // len(self._columns) // 8  # as Python floats they take far more room
        for key, members in groupby(self._rows(), key=lambda row: row.group):
            rows = list(islice(members, most + 1))
            where = f"{self._path}: line {rows[0].line}: capture {key[:40]!r}"
            if key in seen or not key:
                raise DriverError(
                    f"{where} {'was seen before' if key else 'has no name'}; give each capture "
                    "its own value in the --group column, and keep its rows together"
                )
            if len(rows) > most:
                raise DriverError(f"{where} has over {most} rows; check --group")
            seen.add(key)
            yield rows

    def _grouped(self) -> Blocks:
        elapsed, spacing, before = 0.0, 0.0, math.nan
        for rows in self._groups():
            time = rows[0].time if self._dated else math.nan
            elapsed += spacing if math.isnan(time - before) else max(time - before, 0.0)
            steps = np.diff([row.time for row in rows])
            gap = self._fine and bool((steps * (self._rate or 1) > _LOST).any())
            yield Block(_samples(rows), _either(time, elapsed), elapsed, gap, whole=True)
            spacing, before = self._options.every or len(rows) / (self._rate or 1), time

    def _continuous(self) -> Blocks:
        """A block ends wherever the clock leaves the steady rate, so every row keeps its time."""
        period = 1 / (self._rate or 1)
        rows: list[_Row] = []
        time = elapsed = 0.0
        gap = False
        for number, row in enumerate(self._rows()):
            if number == 0:
                time = _either(row.time, 0.0)
            expected = len(rows) * period
            late = _either(row.time - time - expected, 0.0) if self._fine else 0.0
            if rows and (len(rows) == _BLOCK_ROWS or abs(late) > min(period / 2, _ON_TIME)):
                yield Block(_samples(rows), time, elapsed, gap)
                gap = abs(late + period) > _LOST * period
                time += expected + late
                elapsed += expected + (late if late > -period else 0.0)
                rows = []
            rows.append(row)
        yield Block(_samples(rows), time, elapsed, gap)

    def _rows(self) -> Iterator[_Row]:
        number = NumberReader()
        clock_number = NumberReader()
        for line, cells in self._layout.rows():
            time, values, place = 0.0 if self._clocks else math.nan, [], 0
            try:
                for place in self._clocks:
                    time += self._seconds(cells[place], place, clock_number)
                for place in self._columns:
                    values.append(number(cells[place]))
            except ValueError as error:
                raise DriverError(
                    f"{self._path}: line {line}: {cells[place][:40]!r} in column "
                    f"{self._names[place]!r} {error}; mend it, or --ignore the column"
                ) from None
            yield _Row(line, "" if self._group is None else cells[self._group], time, values)

    def _seconds(self, cell: str, place: int, number: NumberReader) -> float:
        if cell.lower() in MISSING:
            return math.nan
        if not is_number(cell):
            return read_moment(cell)
        column = self._layout.columns[place]
        seconds = number(cell) * _SECONDS.get(column.unit, _CLOCKS[column.name])
        # Too late to be Unix seconds: these are milli-, micro- or nanoseconds.
        for scale in (1, 1e-3, 1e-6, 1e-9):
            if -1e9 < seconds * scale < LATEST_TIME:
                return seconds * scale
        raise ValueError("is not a time")


def _samples(rows: list[_Row]) -> Samples:
    return np.array([row.values for row in rows]).T


def _either(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
