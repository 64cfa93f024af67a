"""The form of a table that `record` wrote. Nothing in it needs a guess."""

import re
from pathlib import Path

from wearwatch.drivers.encoding import as_text
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.separator import split

# A column of this name groups the rows, unless the user has another use for it.
CAPTURE = "capture"
# The first two columns. All the others are channels, whatever their names.
LEADING = (CAPTURE, "time")

_VERSION = 1
# The first line, with the format's version.
TABLE_MARK = f"# wearwatch table {_VERSION}"

# A spreadsheet that saves it again may add quotes and empty cells, and change the separator.
_MARK = re.compile(r'"?# wearwatch table (\d{1,9})\b')
_TITLES = re.compile(rf'"?{LEADING[0]}"?([,;\t])"?{LEADING[1]}"?\1')


def recorded_titles(path: Path, head: list[tuple[int, str]]) -> tuple[str, list[str]] | None:
    """The separator and the titles, if the first lines are those of such a table."""
    if not (mark := head and _MARK.match(head[0][1])):
        return None
    if int(mark[1]) > _VERSION:
        raise DriverError(f"{path}: line {head[0][0]}: it is in a newer format; upgrade wearwatch")
    if not (found := head[2:] and _TITLES.match(head[1][1])):
        return None
    titles = split(head[1][1], found[1])
    return found[1], [it[1:] if it == as_text(it[1:]) else it for it in titles]
