"""Reads one cell of a table as a number or a time. A ValueError says what is wrong with it."""

import math
import re
from datetime import datetime, timezone

MISSING = frozenset(("", "nan", "na", "n/a", "#n/a", "null", "none"))

_NUMBER = re.compile(r"[-+\u2212]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
_CLOCK = r"(?P<H>\d\d?):(?P<M>\d\d)(:(?P<S>\d\d([.,]\d+)?))?\s*(?P<half>[ap]m)?"
_ZONE = r"(z|utc|(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?"
_DATES = (
    r"(?P<y>\d{4})[-/.](?P<m>\d\d?)[-/.](?P<d>\d\d?)",
    r"(?P<d>\d\d?)\.(?P<m>\d\d?)\.(?P<y>\d{4})",
)
_MOMENTS = [re.compile(rf"{date}([t\s]+{_CLOCK}\s*{_ZONE})?") for date in _DATES]
_MOMENTS.append(re.compile(_CLOCK))
_LIKE_TIME = re.compile(r"\d+[-/.:]\d+[-/.:]\d+([tT\s].*|[.,]\d+)?|\d\d?:\d\d")


def looks_like_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _LIKE_TIME.fullmatch(cell))


class NumberReader:
    """Reads decimal points or decimal commas, but not both in one file.

    With both, one of them separates thousands, and 1,234 could be either.
    """

    def __init__(self) -> None:
        self._mark = ""

    def __call__(self, cell: str) -> float:
        if self._mark == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        cell = cell.strip()
        if cell.lower() in MISSING or cell.lower().lstrip("+-") in ("inf", "infinity"):
            return math.nan
        if not _NUMBER.fullmatch(cell):
            raise ValueError("is not a number")
        marks = [it for it in cell if it in ".,"]
        if len(marks) > 1 or (marks and self._mark not in ("", marks[0])):
            raise ValueError("mixes decimal marks or separates thousands")
        self._mark = marks[0] if marks else self._mark
        return float(cell.replace(",", ".").replace("\u2212", "-"))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) and cell.count(".") < 2


def read_moment(cell: str) -> float:
    """Unix time of a date, taken as UTC if it names no zone; or seconds since midnight."""
    found = next(filter(None, (it.fullmatch(cell.strip().lower()) for it in _MOMENTS)), None)
    if not found:
        raise ValueError("is not seconds, nor a date that starts with the year")
    part = {key: value for key, value in found.groupdict().items() if value}
    hour = int(part.get("H", 0))
    if "half" in part:
        hour = hour % 12 + (12 if part["half"] == "pm" else 0)
    seconds = 3600 * hour + 60 * int(part.get("M", 0)) + float(part.get("S", "0").replace(",", "."))
    if "sign" in part:
        zone = 3600 * int(part["zh"]) + 60 * int(part.get("zm", 0))
        seconds -= zone if part["sign"] == "+" else -zone
    if "y" in part:
        try:
            day = datetime(int(part["y"]), int(part["m"]), int(part["d"]), tzinfo=timezone.utc)
        except ValueError:
            raise ValueError("is not a date that exists") from None
        seconds += day.timestamp()
    return seconds
