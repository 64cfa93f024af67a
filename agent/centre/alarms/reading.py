"""What the page and the API ask about alarms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select, union_all

from wearwatch.agent.centre.alarms.book import read_alarm
from wearwatch.agent.centre.alarms.life import LEVELS, MAINTENANCE, OUTCOMES, PAST, STATUSES, Alarm
from wearwatch.agent.centre.historian.dates import seconds_of
from wearwatch.agent.centre.historian.tables import alarms, journal
from wearwatch.models.assessment import SYMPTOMS, format_time

# All that people did is shown, and so many of the latest things that the machine did.
_MOST_CHANGES = 100
_LATELY = 1000
# Each with the values that it may have, if those are few.
_FILTERS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("agent", "asset", "fault", "owner"), ()),
    "state": tuple(filter(None, LEVELS)),
    "status": STATUSES,
    "outcome": (*OUTCOMES, MAINTENANCE, PAST),
    "unseen": ("true", "false"),
}


@dataclass(frozen=True)
class Entry:
    time: str
    who: str
    """Empty for what the machine or the centre did."""
    action: str
    text: str


def read_alarms(
    connection: Connection, *conditions: ColumnElement[bool], most: int | None = None, skip: int = 0
) -> list[Alarm]:
    """Newest first."""
    query = select(alarms.c.message).where(*conditions)
    if most is not None:
        query = query.order_by(alarms.c.id.desc()).limit(most).offset(skip)
    return sorted(map(read_alarm, connection.scalars(query)), key=lambda it: -it.id)


def filters(given: Mapping[str, str]) -> list[ColumnElement[bool]]:
    """Each is a column's value, and an empty one is none. A ValueError says what is wrong."""
    found: list[ColumnElement[bool]] = []
    for name, value in given.items():
        if name not in _FILTERS:
            raise ValueError(f"The filters are: {', '.join(_FILTERS)}.")
        if value and (known := _FILTERS[name]) and value not in known:
            raise ValueError(f"{name} must be one of: {', '.join(known)}.")
        if (name, value) == ("unseen", "true"):
            found += [alarms.c.unseen, alarms.c.status.in_(("new", "cleared"))]
        elif value:
            found.append(alarms.c[name] == (name != "unseen" and value.replace("\0", " ")))
    return found


def count_awaiting(connection: Connection) -> int:
    """The assets' alarms that have cleared, have been seen, and have no outcome."""
    own = alarms.c
    query = select(func.count()).where(own.status == "cleared", ~own.unseen, own.asset != "")
    return connection.execute(query).scalar_one()


def named_faults(connection: Connection) -> list[str]:
    """The causes that have been named lately, anywhere in the fleet."""
    query = select(alarms.c.fault).where(alarms.c.asset != "").order_by(alarms.c.id.desc())
    return sorted({*connection.scalars(query.limit(_LATELY))} - {"", *SYMPTOMS})


def read_journal(connection: Connection, alarm: int) -> list[Entry]:
    """Oldest first."""
    own = select(journal).where(journal.c.alarm == alarm)
    changes = own.where(journal.c.who == "").order_by(journal.c.id.desc()).limit(_MOST_CHANGES)
    both = union_all(own.where(journal.c.who != ""), select(changes.subquery()))
    return [
        Entry(format_time(seconds_of(it.time)), it.who, it.action, it.text)
        for it in sorted(connection.execute(both), key=lambda it: it.id)
    ]


def published(it: Alarm) -> dict[str, Any]:
    """As the API has it."""
    times = ("began", "ended", "raised", "acknowledged", "closed", "shelved_until", "muted_until")
    plain = ("status", "unseen", "turn", "returns", "escalated", "failed")
    texts = {name: getattr(it, name) for name in ("owner", "outcome", "cause")}
    texts |= {name: getattr(it.shown, name) for name in ("finding", "advice", "plan_by")}
    return (
        {"id": it.id, "agent": it.agent, "asset": it.asset or None}
        | {"state": it.worst.state, "fault": it.worst.fault or None}
        | {"present": it.latest.state if it.standing else None}
        | {name: getattr(it, name) for name in plain}
        | {name: text or None for name, text in texts.items()}
        | {name: None if (at := getattr(it, name)) is None else format_time(at) for name in times}
    )
