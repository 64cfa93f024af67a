"""Finds a table's column of dates, and reads each as a day. Days are numbered from 1970."""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache

from wearwatch.agent.counts.report import DAY
from wearwatch.drivers.recordings.cells import MISSING, is_number, looks_like_value
from wearwatch.drivers.recordings.dates import AmbiguousDateError, read_moment

# In order of trust. Failing these, it is the first column that holds dates.
_NAMES = ("date", "day", "datetime", "timestamp", "time")
_TIME_OF_DAY = re.compile(r"(^|[tT\s,])\d\d?:\d\d.*")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
# Seconds since 1970, or their thousandths, millionths or billionths, from the year 2001 on.
_UNIX = re.compile(r"(\d{10})(\d{3}){0,3}(\.\d*)?")
# Spreadsheets save a date as days since the end of 1899. These are the years 1982 to 2091.
_SERIAL, _SERIAL_OF_1970 = re.compile(r"([3-6]\d{4})([.,]\d*)?"), 25569


def read_day(cell: str, order: str | None = None) -> int:
    """The date as it is written, whatever time of day and zone follow it."""
    if unix := _UNIX.fullmatch(cell):
        return int(unix[1]) // DAY
    if serial := _SERIAL.fullmatch(cell):
        return int(serial[1]) - _SERIAL_OF_1970
    return _day_of(_TIME_OF_DAY.sub("", cell).strip(" ,"), order)


@lru_cache(maxsize=1024)
def _day_of(date: str, order: str | None) -> int:
    if not date or is_number(date):
        if not (compact := _COMPACT.fullmatch(date)):
            raise ValueError("is not a date")
        date = "-".join(compact.groups())
    return int(read_moment(date, order) // DAY)


def date_column(
    names: Sequence[str], rows: Sequence[Sequence[str]], taken: Collection[int]
) -> int | None:
    """From the first rows. A column that only looks like dates is chosen, and refused later."""
    named = [names.index(it) for it in _NAMES if it in names]
    for place in (it for it in (*named, *range(len(names))) if it not in taken):
        cell = next((row[place] for row in rows if row[place].lower() not in MISSING), "")
        if is_number(cell):
            dated = place in named and bool(_UNIX.fullmatch(cell) or _COMPACT.fullmatch(cell))
            dated |= names[place] in ("date", "datetime") and bool(_SERIAL.fullmatch(cell))
        else:
            date = _TIME_OF_DAY.sub("", cell)
            dated = bool(date) and (
                names[place] == "date" or looks_like_value(date) or _reads(cell)
            )
        if dated:
            return place
    return None


def _reads(cell: str) -> bool:
    try:
        read_day(cell)
    except ValueError as error:
        return isinstance(error, AmbiguousDateError)
    return True
