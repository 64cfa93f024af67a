"""Tells 1,234 or 1.234 with a thousands separator from a decimal, where the file shows it."""

import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.cells import is_number

Rows = Iterable[tuple[int, list[str]]]

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# These would be the neighbours of hundreds, were they whole numbers.
_THOUSANDS = re.compile(r"-?[1-9]\d?[.,]\d{3}")
_HUNDREDS = re.compile(r"-?[1-9]\d\d")


def refuse_thousands(path: Path, rows: Rows, places: Iterable[int]) -> None:
    """Among whole numbers under a thousand, 1,234 or 1.234 may well be a whole number too."""
    doubted, hundreds = list(places), set()
    first: dict[int, tuple[int, str]] = {}
    for number, cells in rows:
        for place in [it for it in doubted if it < len(cells)]:
            if _THOUSANDS.fullmatch(cell := cells[place]):
                first.setdefault(place, (number, cell))
            elif "," in cell or "." in cell:
                doubted.remove(place)
            elif _HUNDREDS.fullmatch(cell):
                hundreds.add(place)
        if not doubted:
            return
    for number, cell in (first[it] for it in doubted if it in first and it in hundreds):
        raise DriverError(
            f"{path}: line {number}: {cell!r} may be a decimal or thousands; save the file with no "
            "thousands separator"
        )


def check_marks(
    path: Path, rows: Callable[[], Rows], separator: str, channels: Collection[int]
) -> list[str]:
    """Read on until a channel shows the decimal mark, which in most files is at once.

    From there on, the other mark is an error. If none does, refuse or return a warning.
    """
    shown, used = set(), set(channels)
    first: dict[int, tuple[int, str]] = {}
    for number, cells in rows():
        for place, cell in enumerate(cells):
            if ("." not in cell and "," not in cell) or not is_number(cell):
                continue
            if _GROUPED.fullmatch(cell):
                first.setdefault(place, (number, cell))
            elif place in used:
                return []
            else:
                shown.add("." if "." in cell else ",")
    doubted = {it: at for it, at in first.items() if it in used and at[1][-4] not in shown}
    if doubted:
        refuse_thousands(path, rows(), doubted)
    # Semicolons go with decimal commas, and the other separators with points.
    unusual = "." if separator == ";" else ","
    return [
        f"line {number}: {cell!r} is read as a decimal; if it is thousands, save the file with no "
        "thousands separator, or give --scale"
        for number, cell in doubted.values()
        if unusual in cell
    ][:1]
