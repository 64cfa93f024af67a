"""How text is kept in users' files: which encoding, and what a spreadsheet makes of it."""

import codecs
import re

# UTF-32's marks begin as UTF-16's do, so they come first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(start: bytes) -> str:
    """Guess from a file's first bytes. Numbers read the same in every Windows code page."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for half, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if half and half.count(0) > 0.9 * len(half):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def as_text(cell: str) -> str:
    """A CSV cell that no spreadsheet runs as a formula, whichever separator it expects."""
    return re.sub(r"""(^|[;\t])(?=[\s"]*[-=+@])""", r"\1'", cell)
