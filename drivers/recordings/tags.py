"""Catches a table in long form, where a column of tags says which sensor each row is from."""

import re
from collections import Counter
from collections.abc import Collection

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.clock import Clock
from wearwatch.drivers.recordings.layout import Layout
from wearwatch.drivers.recordings.probe import Probe

_TAG_NAME = re.compile(r"(tag|channel|sensor|signal|variable|parameter|metric)[ _]?(name|id)?")
_CURE = "export a column for each sensor, or --ignore the column if all rows are of one"


def check_tags(
    layout: Layout, probe: Probe, clock: Clock, others: list[int], words: Collection[int]
) -> list[str]:
    """Refuse tags among the columns of `words`. For the `others`, return a warning."""
    moments = list(zip(*map(probe.cells, clock.columns), strict=True))
    shared = 0 < len(set(moments)) <= (len(moments) + 1) // 2
    for place in others:
        name = layout.columns[place].name
        if shared and _takes_turns(moments, probe.cells(place)):
            line = probe.rows[1][0]
        elif place in words and _TAG_NAME.fullmatch(name):
            line = _first_change(layout, place)
        else:
            continue
        problem = f"line {line}: column {name!r} seems to name a different sensor from row to row"
        if line and place in words:
            raise DriverError(f"{layout.path}: {problem}; {_CURE}")
        if line:
            return [f"{problem}; {_CURE}"]
    return []


def _takes_turns(moments: list[tuple[str, ...]], tags: list[str]) -> bool:
    """The same few tags come again and again, and never twice at one time."""
    once_each = len(set(zip(moments, tags, strict=True))) == len(tags)
    at_once = max(Counter(moments).values())
    return once_each and 1 < len(set(tags)) <= min(len(tags) // 2, 2 * at_once)


def _first_change(layout: Layout, place: int) -> int:
    """Its line, or 0. An export may be sorted by tag, so that can be far down."""
    tags = ((line, cells[place]) for line, cells in layout.rows(holes=True) if cells[place])
    _, first = next(tags)
    return next((line for line, tag in tags if tag != first), 0)
