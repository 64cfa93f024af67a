"""Reads the time of a table's rows."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.cells import MISSING, NumberReader, is_number
from wearwatch.drivers.recordings.clock_columns import DIAL, FIRST_ROWS, find_clock, is_day
from wearwatch.drivers.recordings.dates import (
    DAY,
    SHEET_EPOCH,
    SHEET_LATEST,
    AmbiguousDateError,
    is_compact_date,
    order_of,
    read_moment,
    unix_seconds,
)
from wearwatch.drivers.recordings.layout import Layout
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.drivers.recordings.probe import Probe, known
from wearwatch.drivers.recordings.titles import seconds_per_unit

_USUAL_PERIODS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])
# Two clocks that were rounded differently agree this well over the first rows.
_IN_STEP = 0.1


class Clock:
    def __init__(
        self,
        layout: Layout,
        probe: Probe,
        options: ReadOptions,
        taken: Collection[int],
        group: int | None,
    ) -> None:
        """`taken` are the columns that the user has another use for."""
        self._layout = layout
        self._order: str | None = options.dates
        self._number = NumberReader()
        found = find_clock(layout, probe, taken, group)
        self.columns, self.reserved = found.columns, found.reserved
        self.guessed, self.warnings = found.guessed, found.warnings
        first = {it: cells[0] for it in self.columns if (cells := probe.present(it, FIRST_ROWS))}
        self._compact = [
            it
            for it, cell in first.items()
            if is_compact_date(cell) and (is_day(layout.columns[it].name, cell) or len(cell) >= 14)
        ]
        self._worth = {it: seconds_per_unit(layout.columns[it]) for it in self.columns}
        for place, cell in first.items():
            counted = is_number(cell) and place not in self._compact and self._order != "excel"
            if counted and self._worth[place] is None:
                self._give_up(place, options.rate)
        self._in_days = False
        if self.columns and not self._order and not self.guessed:
            self._in_days = not options.rate and self._looks_like_days(probe)
            self._order = order_of(self._cells(self.columns[0]))
        for place in found.rivals:
            self._reserve_if_in_step(probe, place)

    def read(self, line: int, cells: list[str]) -> float:
        """A row's time. NaN if it has none."""
        time = 0.0 if self.columns else math.nan
        for place in self.columns:
            try:
                time += self._seconds(cells[place], place)
            except ValueError as error:
                raise bad_cell(self._layout, line, cells[place], place, error) from None
        return time

    def _seconds(self, cell: str, place: int) -> float:
        if cell.lower() in MISSING:
            return math.nan
        if self.guessed:
            seconds = self._number(cell) * DIAL[place][0]
        elif place in self._compact or not is_number(cell):
            return read_moment(cell, self._order)
        elif self._in_days:
            raise AmbiguousDateError(
                "may be a spreadsheet's count of days; give --dates excel, or --rate"
            )
        elif self._order == "excel":
            days = self._number(cell) - (SHEET_EPOCH if place == self.columns[0] else 0)
            seconds = round(days * DAY, 3)
        else:
            seconds = self._number(cell) * (self._worth[place] or math.nan)
        return unix_seconds(seconds)

    def _give_up(self, place: int, rate: float | None) -> None:
        column = self._layout.columns[place]
        problem = f"column {column.name!r} is in {column.unit[:40]!r}, no known unit of time"
        if not rate:
            raise DriverError(
                f"{self._layout.path}: line {self._layout.first_line - 1}: {problem}; write ns, "
                "us, ms, s, min, h or d, or give --rate"
            )
        self.columns = []
        self.warnings.append(f"{problem}, and is left out")

    def _reserve_if_in_step(self, probe: Probe, place: int) -> None:
        """A second clock is no sensor. With no unit, it may count milliseconds."""
        column = self._layout.columns[place]
        own = known(probe.numbers(place)) * (seconds_per_unit(column) or 1)
        times = known(np.array([self.read(*row) for row in probe.rows]))
        if len(own) and len(times) and (span := np.ptp(times)):
            ratio = np.ptp(own) / span
            if any(math.isclose(ratio, it, rel_tol=_IN_STEP) for it in (1, 1000)):
                self.reserved.append(place)
                self.warnings.append(
                    f"column {column.name!r} keeps step with the clock, and is left out; if it is "
                    "a sensor, name it in --channels"
                )

    def _cells(self, place: int) -> Iterator[str]:
        cells = (cells[place] for _, cells in self._layout.rows(holes=True))
        return (it for it in cells if it.lower() not in MISSING)

    def _looks_like_days(self, probe: Probe) -> bool:
        days = known(probe.numbers(self.columns[0]))[:FIRST_ROWS]
        if len(days) < 2 or not SHEET_EPOCH < days[0] < SHEET_LATEST:
            return False
        if self._layout.columns[self.columns[0]].name in ("date", "datetime"):
            return True
        return bool(np.isclose(np.median(np.diff(days)) * DAY, _USUAL_PERIODS, rtol=0.02).any())


def bad_cell(layout: Layout, line: int, cell: str, place: int, error: ValueError) -> DriverError:
    cure = "" if isinstance(error, AmbiguousDateError) else "; mend it, or --ignore the column"
    return DriverError(
        f"{layout.path}: line {line}: {cell[:40]!r} in column {layout.columns[place].name!r} "
        f"{error}{cure}"
    )
