"""Finds a table's column of dates, and reads each as a day. Days are numbered from 1970."""

import re
from collections.abc import Collection, Sequence

from wearwatch.agent.messages.faults import DAY
from wearwatch.drivers.recordings.cells import MISSING, is_number, looks_like_value
from wearwatch.drivers.recordings.dates import SHEET_EPOCH, is_compact_date, is_moment, read_date

# In order of trust. Failing these, it is the first column that holds dates.
_NAMES = ("date", "day", "datetime", "timestamp", "time")
# With all that follows it, so that a zone need not be a known one.
_TIME_OF_DAY = re.compile(r"(^|[tT\s,])\d\d?:\d\d.*")
# Seconds since 1970, or their thousandths, millionths or billionths, from the year 2001 on.
_UNIX = re.compile(r"(\d{10})(\d{3}){0,3}(\.\d*)?")
# A spreadsheet's count of days, in the years 1982 to 2091.
_SERIAL = re.compile(r"([3-6]\d{4})([.,]\d*)?")


def without_time(cell: str) -> str:
    return _TIME_OF_DAY.sub("", cell).strip(" ,")


def read_day(cell: str, order: str | None = None) -> int:
    """The date as it is written, whatever time of day and zone follow it."""
    if unix := _UNIX.fullmatch(cell):
        return int(unix[1]) // DAY
    if serial := _SERIAL.fullmatch(cell):
        return int(serial[1]) - SHEET_EPOCH
    return int(read_date(without_time(cell), order) // DAY)


def date_column(
    names: Sequence[str], rows: Sequence[Sequence[str]], taken: Collection[int], order: str | None
) -> int | None:
    """From the first rows. A column that only looks like dates is chosen, and refused later."""
    named = [names.index(it) for it in _NAMES if it in names]
    for place in (it for it in (*named, *range(len(names))) if it not in taken):
        cell = next((row[place] for row in rows if row[place].lower() not in MISSING), "")
        if is_number(cell):
            dated = place in named and bool(_UNIX.fullmatch(cell) or is_compact_date(cell))
            serial = order == "excel" or names[place] in ("date", "datetime")
            dated |= serial and bool(_SERIAL.fullmatch(cell))
        else:
            date = without_time(cell)
            dated = bool(date) and (
                names[place] == "date" or looks_like_value(date) or is_moment(date)
            )
        if dated:
            return place
    return None
