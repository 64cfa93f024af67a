"""Turns a byte stream of lines of numbers into samples, however the bytes arrive."""

import re
from dataclasses import dataclass, field

# Longer than any line of numbers. It bounds the buffer when the baud rate is wrong.
LONGEST_LINE = 4096

_LINE_END = re.compile(rb"[\r\n]")
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_STARTS_AS_NUMBER = re.compile(rb"[-+]?\.?\d")


@dataclass
class Run:
    """Samples that follow each other with none missing."""

    gap: bool
    rows: list[list[float]] = field(default_factory=list)


class LineParser:
    """Values are separated by commas, semicolons or white space.

    Text, such as a boot message, is skipped. A line that starts as a number and does not parse
    was a sample, so it leaves a gap.
    """

    def __init__(self, width: int) -> None:
        self.skipped = 0
        self.last_skipped = b""
        self._width = width
        self._rest = b""
        self._discard = False
        self._gap = False

    def lose_track(self) -> None:
        """The next line may have lost its start: drop it."""
        self._rest, self._discard, self._gap = b"", True, True

    def feed(self, chunk: bytes) -> list[Run]:
        *lines, self._rest = _LINE_END.split(self._rest + chunk)
        runs: list[Run] = []
        for line in lines:
            if self._discard:
                self._discard = False
            elif row := self._parse(line):
                if self._gap or not runs:
                    runs.append(Run(self._gap))
                runs[-1].rows.append(row)
                self._gap = False
        if len(self._rest) > LONGEST_LINE:
            if not self._discard:
                self._skip(self._rest, lost=True)
            self.lose_track()
        return runs

    def _parse(self, line: bytes) -> list[float] | None:
        if len(line) > LONGEST_LINE:
            self._skip(line, lost=True)
        elif line := line.strip():
            cells = _SEPARATOR.split(line.rstrip(b",;"))
            try:
                if len(cells) == self._width and b"_" not in line:
                    return [float(cell) for cell in cells]
            except ValueError:
                pass
            self._skip(line, lost=bool(_STARTS_AS_NUMBER.match(line)))
        return None

    def _skip(self, line: bytes, *, lost: bool) -> None:
        self.skipped += 1
        self.last_skipped = line[:60]
        self._gap |= lost
