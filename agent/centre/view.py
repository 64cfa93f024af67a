"""The fleet as lines of text. rich's own tables take seconds for thousands of rows."""

from collections import Counter
from collections.abc import Sequence

from wearwatch.agent.centre.fleet import Row
from wearwatch.agent.terminal.text import duration, life_left, main_reason
from wearwatch.models.assessment import parse_time

_HEADING = ("Agent", "Asset", "State", "Health", "Life left", "Link", "Last capture", "Main reason")
_LONGEST_REASON = 100


def table(rows: Sequence[Row], now: float) -> list[str]:
    """The heading, and a line for each row."""
    cells = [_HEADING, *(_cells(it, now) for it in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]


def summary(rows: Sequence[Row], malformed: int) -> str:
    states = Counter(it.assessment.state for it in rows if it.assessment)
    links = Counter({it.agent: it.link for it in rows}.values())
    parts = [
        f"{counts.total()} {noun}{'' if counts.total() == 1 else 's'}"
        + (": " if counts else "")
        + ", ".join(f"{count} {name}" for name, count in counts.items())
        for noun, counts in (("asset", states), ("agent", links))
    ]
    return "; ".join([*parts, f"{malformed} malformed messages ignored"] if malformed else parts)


def _cells(row: Row, now: float) -> tuple[str, ...]:
    if not (it := row.assessment):
        return (
            row.agent,
            row.asset,
            "-" if row.asset == "-" else "reset",
            "-",
            "-",
            row.link,
            "none yet",
            "",
        )
    health = "-" if it.health is None else f"{it.health:.2f}"
    age = f"{duration(max(now - parse_time(it.time), 0))} ago"
    reason = main_reason(it)[:_LONGEST_REASON]
    return row.agent, it.asset, it.state, health, life_left(it.rul), row.link, age, reason
