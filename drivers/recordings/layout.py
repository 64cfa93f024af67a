"""Works out a table's separator, header and first row of data from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from wearwatch.drivers.base import Channel, channel_name
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.cells import MISSING, SHEET_ERRORS, looks_like_value
from wearwatch.drivers.recordings.text import numbered_lines

MOST_COLUMNS = 2000

_HEAD = 300
# In order of trust: a tab is never a decimal mark, and a comma often is.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = ("#", "//")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
# Between spaces, a date keeps its time of day, and a name its unit.
_SPACED_CELL = re.compile(
    r"\d+[-/.]\d+[-/.]\d+ +\d+:\S+(?: [ap]m\b)?|date +time\b"
    r"|[^\s(\[]\S*(?: [(\[]\S{,20}[)\]])?|\S+",
    re.IGNORECASE,
)
_NOT_PLAIN = re.compile(r"[:(\[dD]")
_THOUSANDS = re.compile(r"-?[1-9]\d?[.,]\d{3}")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-#%1]?|[mkµuM]?(s|A|V|N|Nm|W|m|g|Pa|Hz|bar)|sec|rpm|°[CF]?|deg[CF]?|K|m+/s[²2]?"
)


@dataclass(frozen=True)
class Layout:
    path: Path
    separator: str
    columns: tuple[Channel, ...]
    header: tuple[str, ...]
    first_line: int

    def rows(self) -> Generator[tuple[int, list[str]], None, None]:
        """Each row of data with its line's number. Every row has a cell for every column."""
        width = len(self.columns)
        for number, line in numbered_lines(self.path):
            if number < self.first_line or _is_comment(line):
                continue
            cells = _split(line, self.separator)
            if not any(cells) or tuple(cells[:width]) == self.header:
                continue
            if len(cells) < width or any(cells[width:]):
                raise DriverError(
                    f"{self.path}: line {number}: {len(cells)} cells where the table has {width} "
                    "columns; mend or remove the line"
                )
            yield number, cells


def read_layout(path: Path, *, wordy: bool = False) -> Layout:
    """`wordy` is for a log, in which most cells may be words."""
    head = list(islice(numbered_lines(path), _HEAD))
    if declared := head and re.fullmatch(r'"?sep=(.)"?[,;\t]*', head[0][1], re.IGNORECASE):
        separator, head = declared[1], head[1:]
    else:
        lines = [line for _, line in head if not _is_comment(line)]
        separator = (wordy and _separator_of_words(lines)) or _separator(lines)
    rows = [(number, line, _split(line, separator)) for number, line in head]
    data = [
        (number, cells) for number, line, cells in rows if not _is_comment(line) and _values(cells)
    ]
    if not data:
        raise DriverError(f"{path}: it has no rows of numbers; give a CSV, WAV or .npz recording")
    # Lines above the header may hold numbers too, but not in the pattern of the table's rows.
    patterns = [(len(cells), _values(cells)) for _, cells in data]
    pattern = Counter(reversed(patterns)).most_common(1)[0][0]
    usual, typical = pattern[0], data[patterns.index(pattern)][0]
    filled = max(
        _filled(cells) for number, cells in data if number >= typical and len(cells) == usual
    )
    texts = [
        (number, _split(line.lstrip("#/ "), separator))
        for number, line, cells in rows
        if number < typical
        and any(it.lower() not in MISSING for it in cells)
        and not _values(cells)
    ]
    header_line, header, units = _header(texts, filled, usual)
    if (
        not header
        and texts
        and _filled(texts[-1][1]) > 1
        and not _is_comment(dict(head)[texts[-1][0]])
    ):
        raise DriverError(
            f"{path}: line {texts[-1][0]}: {_filled(texts[-1][1])} names over rows of {filled} "
            "cells; give each column one name, and use a separator that is not the decimal mark"
        )
    first = header_line + 1 if header else next(it for it, cells in data if len(cells) == usual)
    _refuse_thousands(path, [row for row in data if row[0] >= first])
    width = max(filled, _filled(header))
    if width > MOST_COLUMNS:
        raise DriverError(f"{path}: it has over {MOST_COLUMNS} columns; give a row a sample")
    header, units = ([*it, *[""] * width][:width] for it in (header, units))
    columns = tuple(map(titled, range(width), header, units))
    return Layout(path, separator, columns, tuple(header), first)


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(_COMMENT) and not line.lower().startswith(SHEET_ERRORS)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip().replace("\t", " ")
    if '"' in line:
        cells = next(csv.reader((line,), delimiter=separator, skipinitialspace=True))
    elif separator == " ":
        cells = _SPACED_CELL.findall(line) if _NOT_PLAIN.search(line) else line.split()
    else:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _filled(cells: list[str]) -> int:
    """How many cells there are, less the empty ones at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _values(cells: list[str]) -> int:
    return sum(map(looks_like_value, cells))


def _refuse_thousands(path: Path, rows: list[tuple[int, list[str]]]) -> None:
    """Among whole numbers under a thousand, 1,234 or 1.234 may well be a whole number too."""
    for place in range(len(rows[0][1])):
        column = [(number, cells[place]) for number, cells in rows if place < len(cells)]
        marked = [it for it in column if "," in it[1] or "." in it[1]]
        hundreds = any(re.fullmatch(r"-?[1-9]\d\d", cell) for _, cell in column)
        if hundreds and marked and all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
            raise DriverError(
                f"{path}: line {marked[0][0]}: {marked[0][1]!r} may be a decimal or thousands; "
                "save the file with no thousands separator"
            )


def _is_data(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell.lower() not in MISSING]
    if not present:
        return any(cells)
    return 2 * sum(map(looks_like_value, present)) >= len(present)


def _separator(lines: list[str]) -> str:
    """The one that splits the last lines into values best."""

    def merit(separator: str) -> tuple[bool, float]:
        rows = [_split(line, separator) for line in lines[-20:]]
        cells = [cell for row in rows if _is_data(row) for cell in row if cell]
        splits = 2 * sum(len(row) > 1 and _is_data(row) for row in rows) >= len(rows) - 1
        return splits and bool(cells), round(sum(map(looks_like_value, cells)) / (len(cells) or 1))

    best = max(_SEPARATORS, key=merit)
    # One column of decimal commas looks like two columns, but its header has no comma.
    names = [line for line in lines if not _is_data(_split(line, best))]
    lone = names and len(names[-1].split()) == 1 and "," not in names[-1]
    if best == "," and lone and not any("." in it or it.count(",") > 1 for it in lines[-20:]):
        return "\t"
    return best


def _separator_of_words(lines: list[str]) -> str | None:
    """The most trusted one that splits most of the last lines into a value and some words."""
    for separator in _SEPARATORS[:-1]:
        rows = [_split(line, separator) for line in lines[-20:]]
        if 2 * sum(len(row) > 1 and _values(row) > 0 and _has_words(row) for row in rows) > len(
            rows
        ):
            return separator
    return None


def _has_words(cells: list[str]) -> bool:
    return any(any(map(str.isalpha, cell)) and not looks_like_value(cell) for cell in cells)


def _header(
    texts: list[tuple[int, list[str]]], filled: int, usual: int
) -> tuple[int, list[str], list[str]]:
    """The names and the units under them, with the number of the last line that they take."""
    fitting = [it for it in texts if filled <= _filled(it[1]) <= usual]
    if texts and all(_UNIT.fullmatch(cell) for cell in texts[-1][1]):
        earlier = [cells for number, cells in fitting if number < texts[-1][0]]
        if earlier:
            return texts[-1][0], earlier[-1], texts[-1][1]
    return (*fitting[-1], []) if fitting else (0, [], [])


def titled(place: int, title: str, unit: str) -> Channel:
    """The channel under a title such as `Force (kN)`, in the column at `place`."""
    if both := _NAME_AND_UNIT.fullmatch(title[:200]):
        title, unit = both.groups()
    return Channel(name=channel_name(title)[:100] or f"ch{place + 1}", unit=unit.strip("()[] "))
