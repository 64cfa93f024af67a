"""The fleet as lines of text. rich's own tables take seconds for thousands of rows."""

import textwrap
from collections import Counter
from collections.abc import Sequence

from wearwatch.agent.centre.fleet import PARTIAL, Fleet, Row
from wearwatch.agent.terminal.columns import columns
from wearwatch.agent.terminal.text import life_left, main_reason, printable, since_capture

_HEADING = ("Agent", "Asset", "State", "Health", "Life left", "Link", "Last capture", "Main reason")
_FEWEST_COLUMNS = _HEADING.index("Link") + 1
_LONGEST_REASON, _LONGEST_TROUBLE = 150, 500


def table(rows: Sequence[Row], now: float) -> list[str]:
    """The heading, and a line for each row."""
    return columns([_HEADING, *(_cells(it, now) for it in rows)])


def page(fleet: Fleet, now: float, width: int, height: int) -> list[tuple[str, Row | None]]:
    """The worst rows that fit a screen: each line, with the row that it is about.

    On a narrow one each reason goes under its row, and then the last capture is left out.
    """
    rows = fleet.rows(now)
    cells = [_HEADING, *(_cells(it, now) for it in rows[:height])]
    for count in range(len(_HEADING), _FEWEST_COLUMNS - 1, -1):
        heading, *laid = columns([it[:count] for it in cells])
        if max(map(len, (heading, *laid))) <= width:
            break
    lines: list[tuple[str, Row | None]] = [(it, None) for it in (summary(rows, fleet), "", heading)]
    for shown, (row, line, (*_, reason)) in enumerate(zip(rows, laid, cells[1:], strict=False)):
        under = textwrap.wrap(reason, max(width - 2, 1)) if count < len(_HEADING) else ()
        own = [line, *(f"  {it}" for it in under)]
        if len(lines) + len(own) >= height:
            return [*lines, (f"and {len(rows) - shown} more, none worse", None)]
        lines += [(it, row) for it in own]
    return lines


def summary(rows: Sequence[Row], fleet: Fleet) -> str:
    states = Counter(it.state for it in rows if it.asset != "-")
    links = Counter({it.agent: it.link for it in rows}.values())
    parts = [
        f"{counts.total()} {noun}{'' if counts.total() == 1 else 's'}"
        + (": " if counts else "")
        + ", ".join(f"{count} {name}" for name, count in counts.items())
        for noun, counts in (("asset", states), ("agent", links))
    ]
    ignored = [f"{fleet.malformed} malformed messages ignored"] * bool(fleet.malformed)
    return "; ".join([*[PARTIAL] * fleet.partial, *parts, *ignored])


def _cells(row: Row, now: float) -> tuple[str, ...]:
    trouble = printable(row.trouble[:_LONGEST_TROUBLE])
    if not (it := row.assessment):
        return row.agent, row.asset, row.state, "-", "-", row.link, "none yet", trouble
    health = "-" if it.health is None else f"{it.health:.2f}"
    age = since_capture(it, now)
    reason = "; ".join(filter(None, (main_reason(it)[:_LONGEST_REASON], trouble)))
    return row.agent, it.asset, row.state, health, life_left(it), row.link, age, reason
