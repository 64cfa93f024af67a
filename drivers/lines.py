"""Turns a byte stream of lines of text into samples, however the bytes arrive."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Literal, TypeAlias

from wearwatch.drivers.fields import field_of, number_of, read_json
from wearwatch.drivers.pairs import Pairs
from wearwatch.drivers.quantities import NUMBER, AmbiguousError, Decimal, Quantities
from wearwatch.drivers.stream import Run

LineFormat: TypeAlias = Literal["auto", "separated", "key=value", "json"]

# Longer than any line of numbers. It bounds the buffer when the baud rate is wrong.
LONGEST_LINE = 4096

# White space, and the STX and ETX that some instruments wrap a line in.
_PADDING = b" \t\v\f\x02\x03"
_LINE_END = re.compile(rb"[\r\n]")
_SEPARATOR = re.compile(rb"\s*[,;]\s*|\s+")
_BESIDE_DECIMAL_COMMAS = re.compile(rb"[;\t]")
_STARTS_AS_NUMBER = re.compile(rb"[-+]?\.?\d")
_WITH_UNIT = re.compile(rf"({NUMBER}) *([^\s\d,;.+-][^\s,;]*)?(?:\s*[,;]\s*|\s+|$)")


class LineParser:
    """A line is a sample: separated values, `key=value` pairs, or JSON. Pairs may also come a few
    to a line, and a sample is then the lines that give each key once.

    Text, such as a boot message, is skipped. So is a line that looks like a sample and does not
    parse, but that leaves a gap.
    """

    def __init__(
        self,
        width: int,
        keys: Sequence[str] = (),
        form: LineFormat = "auto",
        units: Sequence[str] = (),
        ignore: Sequence[int] = (),
        *,
        scaled: Collection[int] = (),
        decimal: Decimal = "auto",
    ) -> None:
        """`ignore` numbers separated columns, from 1, that may hold anything."""
        self._ignore = frozenset(ignore)
        self._quantities = Quantities(units or [""] * width, scaled, decimal)
        self._labelled = Pairs(keys, self._quantities)
        self.doubt: str | None = None
        """Why a line of the last chunk was refused, where a setting would cure that."""
        self.skipped = 0
        self.last_skipped = b""
        self._width, self._form = width, "separated" if ignore else form
        self._keys = [key.lower() for key in keys]
        self._rest = b""
        self._discard = False
        self._gap = False
        self._keyed = False
        # The values of a sample that is under way, and the lines that gave them.
        self._begun: dict[int, float] = {}
        self._lines: list[bytes] = []
        # The channel that samples start with, once one has come in several lines.
        self._leader: int | None = None
        # Whether the last one came in a single line.
        self._single = False

    def lose_track(self) -> None:
        """The next line may have lost its start: drop it."""
        self._rest, self._discard, self._gap = b"", True, True
        self._abandon()

    def feed(self, chunk: bytes) -> list[Run]:
        self.doubt = None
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
        elif line := line.strip(_PADDING):
            form = self._form_of(line)
            try:
                row = {"json": self._json, "key=value": self._pairs}.get(form, self._values)(line)
            except AmbiguousError as error:
                self.doubt = str(error)
                self._skip(line, lost=True)
            except (ValueError, KeyError):
                self._skip(line, lost=self._was_a_sample(line))
            else:
                self._keyed = form != "separated" and self._width == 1
                return row
        return None

    def _form_of(self, line: bytes) -> LineFormat:
        if self._form != "auto":
            return self._form
        if line.startswith((b"{", b"[")):
            return "json"
        # After a line with a key, a bare number is the tail of one that noise has cut in two.
        torn, self._keyed = self._keyed, False
        return "key=value" if torn or b"=" in line or b":" in line else "separated"

    def _values(self, line: bytes) -> list[float]:
        line = self._without_ignored(line) if self._ignore else line.rstrip(b",;")
        cells = _SEPARATOR.split(line)
        if len(cells) > self._width > 1 and b"." not in line:
            cells = _BESIDE_DECIMAL_COMMAS.split(line.replace(b",", b"."))
        if len(cells) == self._width and b"_" not in line:
            with suppress(ValueError):
                return [float(cell) for cell in cells]
        return self._with_units(_text_of(line))

    def _with_units(self, text: str) -> list[float]:
        values: dict[int, tuple[str, str]] = {}
        end = 0
        while len(values) < self._width and (found := _WITH_UNIT.match(text, end)):
            values[len(values)], end = (found[1], found[2] or ""), found.end()
        units = [self._quantities.is_unit(place, it) for place, (_, it) in values.items() if it]
        if len(values) < self._width or end < len(text) or not units or not all(units):
            raise ValueError
        read = self._quantities.read(values)
        return [read[place] for place in values]

    def _without_ignored(self, line: bytes) -> bytes:
        """A date holds spaces, so here they part columns only if nothing else does."""
        separator = next((it for it in (b";", b"\t", b",") if it in line), None)
        cells, count = line.split(separator), self._width + len(self._ignore)
        if len(cells) < count or any(cells[count:]):
            raise ValueError
        kept = (
            it.strip() for number, it in enumerate(cells[:count], 1) if number not in self._ignore
        )
        return b";".join(kept).replace(b",", b".")

    def _pairs(self, line: bytes) -> list[float] | None:
        values = self._labelled.read(_text_of(line))
        if not values:
            raise ValueError
        if values.keys() & self._begun.keys():
            self._abandon()
        single, self._single = self._single, len(values) == self._width
        # Part of a sample is a torn line if the last was whole. One that starts with the wrong
        # channel is the rest of a sample whose start was lost.
        leader = 0 if self._leader is None and self._gap else self._leader
        adrift = not self._begun and leader is not None and leader not in values
        if not self._single and (single or adrift):
            raise ValueError
        self._begun |= values
        self._lines.append(line)
        if len(self._begun) < self._width:
            return None
        row, self._begun, self._lines = self._begun, {}, []
        self._leader = self._leader if self._single else next(iter(row))
        return [row[place] for place in range(self._width)]

    def _abandon(self) -> None:
        if self._lines:
            self.skipped += len(self._lines)
            self.last_skipped, self._gap = self._lines[-1][:60], True
        self._begun, self._lines = {}, []

    def _json(self, line: bytes) -> list[float]:
        document = read_json(line)
        if isinstance(document, list) and len(document) == self._width:
            return [number_of(it) for it in document]
        if not self._keys:
            raise ValueError
        return [number_of(field_of(document, key)) for key in self._keys]

    def _was_a_sample(self, line: bytes) -> bool:
        """Digits among garbled bytes, a number in its place, or a channel's key with a value."""
        text = line.decode(errors="replace").lower()
        names = (re.escape(key.rpartition(".")[2]) for key in self._keys)
        keyed = any(re.search(rf'\b{name}"?\s*(\S{{1,20}}[)\]]\s*)?[=:]', text) for name in names)
        garbled = "\ufffd" in text and any(map(str.isdigit, text))
        cells = _SEPARATOR.split(line.lstrip(b"["))
        suspects = cells if self._ignore or len(cells) == self._width else cells[:1]
        # An Arduino prints `ovf` for a number that is too large.
        return keyed or garbled or b"ovf" in cells or any(map(_STARTS_AS_NUMBER.match, suspects))

    def _skip(self, line: bytes, *, lost: bool) -> None:
        if lost:
            self._abandon()
        self.skipped += 1
        self.last_skipped = line[:60]
        self._gap |= lost


def _text_of(line: bytes) -> str:
    """Older instruments send their degree and micro signs in Latin-1."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode("latin-1")
