"""A recording as a table of text: a row a sample, a column a channel. It is read as a stream."""

import math
from collections.abc import Iterator
from itertools import groupby, islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wearwatch.drivers.base import MOST_VALUES, Block, Blocks, Signal
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.cells import MISSING, NumberReader
from wearwatch.drivers.recordings.clock import Clock
from wearwatch.drivers.recordings.dates import A_DATE, AmbiguousDateError
from wearwatch.drivers.recordings.layout import read_layout
from wearwatch.drivers.recordings.options import ReadOptions, choose_columns, find_column
from wearwatch.drivers.recordings.text import count_lines

# A column of this name groups the rows, unless the user has another use for it.
CAPTURE = "capture"
# The first line of a table that `record` wrote, with its format's version.
TABLE_MARK = "# wearwatch table 1"

# A capture's name is checked against this many before it, which bounds the memory.
_REMEMBERED = 10_000
_BLOCK_ROWS = 2048
_PROBE_ROWS, _PROBE_WORDS = 500, 100
# Timestamps jitter. Only a step of this many samples shows that some were lost.
_LOST = 3.0
# A row within this many seconds of the steady rate is taken to be on it.
_ON_TIME = 0.01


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
        self._lines = count_lines(path)
        asked = {find_column(path, names, "channels", it) for it in options.channels}
        taken = asked | {find_column(path, names, "ignore", it) for it in options.ignore}
        self._group = None
        if options.group is not None:
            self._group = find_column(path, names, "group", options.group)
        elif CAPTURE in names and names.index(CAPTURE) not in taken:
            self._group = names.index(CAPTURE)
        grouping = [] if self._group is None else [self._group]
        self._clock = Clock(self._layout, options, taken)
        reserved = [*self._clock.reserved, *grouping]
        # Data frames are saved with their row numbers, under no name.
        if any(self._layout.header) and not self._layout.header[0]:
            reserved.append(0)
        words = [] if asked else [it for it in self._words() if it not in (*reserved, *taken)]
        self._columns = choose_columns(path, names, options, [*reserved, *words])

        self._refuse_empty_columns()

        measured = self._measure_rate()
        self._rate = options.rate or measured
        if self._rate is None and options.every and self._group is None:
            self._rate = 1 / options.every
        # The clock can show lost samples only if it ticks with them.
        self._fine = bool(
            measured
            and self._rate
            and math.isclose(measured, self._rate, rel_tol=0.1)
            and not self._clock.guessed
        )
        self._dated = self._group is not None and self._groups_are_dated()
        clocked = bool(self._rate if self._group is None else self._dated or options.every)
        channels = tuple(self._layout.columns[it] for it in self._columns)
        guess = (
            "columns 1 to 4 are read as hours, minutes, seconds and microseconds; see --channels"
        )
        warnings: tuple[str, ...] = (guess,) if self._clock.guessed and not asked else ()
        warnings += tuple(f"column {names[it]!r} holds words, and is left out" for it in words)
        self.signal = Signal(channels, self._rate, clocked, speed=0, warnings=warnings)

    def blocks(self) -> Blocks:
        return self._continuous() if self._group is None else self._grouped()

    def _words(self) -> list[int]:
        """Columns, such as remarks, in which no early cell even starts as a number."""
        rows = (cells for _, cells in islice(self._layout.rows(), _PROBE_WORDS))
        columns = (
            {it for it in cells if it.lower() not in MISSING} for cells in zip(*rows, strict=False)
        )
        return [
            place
            for place, cells in enumerate(columns)
            if cells and all(it[0].isalpha() and not it.lower().startswith("inf") for it in cells)
        ]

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
        if not self._clock.columns:
            return None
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
        if A_DATE < second[-1].time < first[0].time:
            raise self._backwards(second[0].line)
        return second[0].time > first[-1].time

    def _groups(self) -> Iterator[list[_Row]]:
        seen: dict[str, None] = {}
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
            seen[key] = None
            if len(seen) > _REMEMBERED:
                del seen[next(iter(seen))]
            yield rows

    def _grouped(self) -> Blocks:
        elapsed, spacing, before = 0.0, 0.0, math.nan
        for rows in self._groups():
            time = rows[0].time if self._dated else math.nan
            elapsed += spacing if math.isnan(time - before) else max(time - before, 0.0)
            steps = np.diff([row.time for row in rows])
            gap = self._fine and bool((steps * (self._rate or 1) > _LOST).any())
            yield self._block(rows, _either(time, elapsed), elapsed, gap)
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
                yield self._block(rows, time, elapsed, gap)
                gap = abs(late + period) > _LOST * period
                time += expected + late
                elapsed += expected + (late if late > -period else 0.0)
                rows = []
            rows.append(row)
        yield self._block(rows, time, elapsed, gap)

    def _block(self, rows: list[_Row], time: float, elapsed: float, gap: bool) -> Block:
        samples = np.array([row.values for row in rows]).T
        share = min(rows[-1].line / self._lines, 1.0)
        return Block(samples, time, elapsed, gap, whole=self._group is not None, share=share)

    def _rows(self) -> Iterator[_Row]:
        number, clock = NumberReader(), self._clock
        for line, cells in self._layout.rows():
            time, values, place = 0.0 if clock.columns else math.nan, [], 0
            try:
                for place in clock.columns:
                    time += clock.seconds(cells[place], place)
                for place in self._columns:
                    values.append(number(cells[place]))
            except ValueError as error:
                cure = (
                    ""
                    if isinstance(error, AmbiguousDateError)
                    else "; mend it, or --ignore the column"
                )
                raise DriverError(
                    f"{self._path}: line {line}: {cells[place][:40]!r} in column "
                    f"{self._names[place]!r} {error}{cure}"
                ) from None
            yield _Row(line, "" if self._group is None else cells[self._group], time, values)


def _either(value: float, otherwise: float) -> float:
    return otherwise if math.isnan(value) else value
