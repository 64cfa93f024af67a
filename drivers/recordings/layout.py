"""Works out a table's separator, header and first row of data from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from wearwatch.drivers.base import Channel, channel_name
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.cells import MISSING, looks_like_value
from wearwatch.drivers.recordings.text import numbered_lines

MOST_COLUMNS = 2000

_HEAD = 300
# In order of trust: a tab is never a decimal mark, and a comma often is.
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = ("#", "//")
_NAME_AND_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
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

    def rows(self) -> Iterator[tuple[int, list[str]]]:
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


def read_layout(path: Path) -> Layout:
    head = list(islice(numbered_lines(path), _HEAD))
    if declared := head and re.fullmatch(r'"?sep=(.)"?[,;\t]*', head[0][1], re.IGNORECASE):
        separator, head = declared[1], head[1:]
    else:
        separator = _separator([line for _, line in head if not _is_comment(line)])
    rows = [(number, line, _split(line, separator)) for number, line in head]
    data = [row for row in rows if not _is_comment(row[1]) and _is_data(row[2])]
    if not data:
        raise DriverError(f"{path}: it has no rows of numbers; give a CSV or .npz recording")
    usual = Counter(len(cells) for _, _, cells in data).most_common(1)[0][0]
    first = next(number for number, _, cells in data if len(cells) == usual)
    filled = max(_filled(cells) for _, _, cells in data if len(cells) == usual)
    above = [
        (number, _split(line.lstrip("#/ "), separator))
        for number, line, cells in rows
        if number < first and any(cells)
    ]
    header_line, header, units = _header(above, filled, usual)
    if not header and above and not _is_comment(dict(head)[above[-1][0]]):
        number, cells = above[-1]
        if len(cells) > 1 and not _is_data(cells):
            raise DriverError(
                f"{path}: line {number}: {_filled(cells)} names over rows of {filled} cells; "
                "give each column one name, and use one separator that is not the decimal mark"
            )
    # Rows between the header and the first usual one are data too, and must not slip by.
    first = next(number for number, _, _ in data if number > header_line) if header else first
    width = max(filled, _filled(header))
    if width > MOST_COLUMNS:
        raise DriverError(f"{path}: it has over {MOST_COLUMNS} columns; give a row a sample")
    header, units = ([*it, *[""] * width][:width] for it in (header, units))
    columns = tuple(map(_column, range(width), header, units))
    return Layout(path, separator, columns, tuple(header), first)


def _is_comment(line: str) -> bool:
    return line.lstrip(' "').startswith(_COMMENT) and not line.upper().startswith("#N/A")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.strip().replace("\t", " ")
    if '"' in line:
        cells = next(csv.reader((line,), delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip() for cell in cells]


def _filled(cells: list[str]) -> int:
    """How many cells there are, less the empty ones at the end."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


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


def _header(
    above: list[tuple[int, list[str]]], filled: int, usual: int
) -> tuple[int, list[str], list[str]]:
    """The header's line number, its names and the units under it, from the rows above the data."""
    texts = [(number, cells) for number, cells in above if not _is_data(cells)]
    fitting = [it for it in texts if filled <= _filled(it[1]) <= usual]
    units: list[str] = []
    if texts and all(_UNIT.fullmatch(cell) for cell in texts[-1][1]):
        earlier = [it for it in fitting if it[0] < texts[-1][0]]
        if earlier:
            fitting, units = earlier, texts[-1][1]
    return (*fitting[-1], units) if fitting else (0, [], [])


def _column(place: int, title: str, unit: str) -> Channel:
    if both := _NAME_AND_UNIT.fullmatch(title[:200]):
        title, unit = both.groups()
    return Channel(name=channel_name(title)[:100] or f"ch{place + 1}", unit=unit.strip("()[] "))
