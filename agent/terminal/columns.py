"""Lays text out in columns. Importing rich for this would take a third of `status`'s time."""

import os
import sys
import textwrap
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple

from wearwatch.agent.terminal.text import printable

_CODES = {"bold": "1", "dim": "2", "red": "31", "green": "32", "yellow": "33", "cyan": "36"}
_GAP = "  "
_NARROWEST = 8


class Cell(NamedTuple):
    text: str
    style: str = ""


class Screen(NamedTuple):
    width: int | None = None
    """None off a terminal, where nothing wraps, so that a line can be found with grep."""
    colour: bool = False
    ascii_only: bool = False

    @classmethod
    def of_stdout(cls) -> "Screen":
        width, given = None, os.environ.get("COLUMNS", "")
        with suppress(OSError, ValueError):
            width = os.get_terminal_size(sys.stdout.fileno()).columns or 80
            width = int(given) if given.isdecimal() else width
        wanted = width is not None or bool(os.environ.get("FORCE_COLOR"))
        refused = bool(os.environ.get("NO_COLOR")) or os.environ.get("TERM") == "dumb"
        return cls(width, wanted and not refused, not sys.stdout.encoding.lower().startswith("utf"))

    def painted(self, text: str, style: str) -> str:
        codes = self.colour and ";".join(_CODES[it] for it in style.split())
        return f"\x1b[{codes}m{text}\x1b[0m" if codes and text else text


def columns(
    rows: Sequence[Sequence[Cell | str]],
    screen: Screen = Screen(),  # noqa: B008 (it is a tuple)
    wrapping: Collection[int] = (),
    *,
    words: int | None = None,
    rule: bool = False,
) -> list[str]:
    """Columns are set left, but for any after the first `words`, which hold numbers.

    Those at `wrapping` give way to a narrow screen. `rule` underlines the first row.
    """
    cells = [[Cell(it) if isinstance(it, str) else it for it in row] for row in rows]
    texts = [[printable(it.text) for it in row] for row in cells]
    widths = [max(map(_width, column)) for column in zip(*texts, strict=True)]
    gaps = len(_GAP) * (len(widths) - 1)
    while screen.width is not None and sum(widths) + gaps > screen.width:
        widest = max(wrapping, key=widths.__getitem__)
        if widths[widest] <= _NARROWEST:
            break
        widths[widest] -= 1

    def padded(place: int, text: str, cell: Cell) -> str:
        text, room = screen.painted(text, cell.style), " " * (widths[place] - _width(text))
        return text + room if words is None or place < words else room + text

    laid = [
        [
            _GAP.join(map(padded, range(len(row)), line, row)).rstrip()
            for line in zip_longest(*map(_folded, own, widths), fillvalue="")
        ]
        for row, own in zip(cells, texts, strict=True)
    ]
    if rule:
        laid.insert(1, [("-" if screen.ascii_only else "─") * (sum(widths) + gaps)])
    return [line for lines in laid for line in lines]


def _folded(text: str, width: int) -> list[str]:
    return [text] if _width(text) <= width else textwrap.wrap(text, width)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(
        1 + (unicodedata.east_asian_width(it) in "WF") - bool(unicodedata.combining(it))
        for it in text
    )
