"""What an asset's record lacks, and why, for its page and the API."""

import msgspec
from sqlalchemy import Connection, case, func, select

from wearwatch.agent.centre.historian.asker import hindrance
from wearwatch.agent.centre.historian.dates import seconds_of
from wearwatch.agent.centre.historian.reading import Record
from wearwatch.agent.centre.historian.tables import (
    agents,
    assessments,
    assets,
    meta,
    read_status,
    requests,
)
from wearwatch.models.assessment import format_time

_MOST_LISTED, _MOST_SCANNED = 20, 50_000


class Gap(msgspec.Struct, frozen=True):
    first: int
    last: int
    lost: bool
    """Its device no longer holds them. Otherwise they may yet come."""
    across_runs: bool
    """Some of its numbers may never have been used."""


class Losses(msgspec.Struct, frozen=True):
    awaited: int
    lost: int
    lost_or_skipped: int
    """In gaps across runs."""
    gaps: list[Gap]
    """The latest, newest first."""
    trouble: str | None
    """Why those that are awaited cannot be fetched."""
    sessions_lost: int
    """By the broker, with all that it held for the centre."""
    session_lost_at: str | None


def read_losses(record: Record) -> Losses:
    gaps, connection = _gaps(record), record.connection

    def count(*kinds: tuple[bool, bool]) -> int:
        return sum(it.last - it.first + 1 for it in gaps if (it.lost, it.across_runs) in kinds)

    awaited = count((False, False), (False, True))
    sessions, at = connection.execute(select(meta.c.sessions_lost, meta.c.session_lost_at)).one()
    return Losses(
        awaited=awaited,
        lost=count((True, False)),
        lost_or_skipped=count((True, True)),
        gaps=gaps[:_MOST_LISTED],
        trouble=read_hindrances(connection, record.agent).get(record.agent) if awaited else None,
        sessions_lost=sessions,
        session_lost_at=at and format_time(seconds_of(at)),
    )


def read_hindrances(connection: Connection, agent: str | None = None) -> dict[str, str]:
    """By agent, what keeps its gaps from being closed."""
    query = select(agents.c.agent, agents.c.message, requests.c.tries, requests.c.refusal)
    query = query.join(requests, requests.c.agent == agents.c.agent)
    rows = connection.execute(query.where(agents.c.agent == agent) if agent else query)
    return {
        name: why
        for name, status, tries, refusal in rows
        if (why := hindrance(read_status(status), tries, refusal))
    }


def _gaps(record: Record) -> list[Gap]:
    """Among its latest rows, newest first."""
    tip = select(assets.c.era, assets.c.settled, assets.c.excused).where(record.own(assets))
    # Of one that is retired, no era is the present one.
    era, settled, excused = record.connection.execute(tip).first() or (-1, 0, 0)
    recent = record.recent(_MOST_SCANNED, assessments.c.run)
    numbers = func.min(recent.c.seq), func.max(recent.c.seq), func.count(recent.c.seq.distinct())
    spans = record.connection.execute(select(*numbers).group_by(recent.c.era)).all()
    # Counting takes a fraction of the time that finding gaps does.
    if any(high - low + 1 == count == _MOST_SCANNED for low, high, count in spans):
        return []
    seq, run = (
        func.lag(it).over(partition_by=recent.c.era, order_by=recent.c.seq)
        for it in (recent.c.seq, recent.c.run)
    )
    # The present era's first row follows what is excused, if no row is left out here.
    start = case(((recent.c.era == era) & (func.count().over() < _MOST_SCANNED), excused))
    before = func.coalesce(seq, start).label("before")
    pairs = select(recent.c.era, before, recent.c.seq, (run != recent.c.run).label("across"))
    holes = pairs.subquery().c
    query = select(*holes).where(holes.seq - 1 > holes.before)
    gaps = []
    for own, low, high, across in record.connection.execute(
        query.order_by(holes.era.desc(), holes.seq.desc())
    ):
        first, last = max(low, excused * (own == era)) + 1, high - 1
        lost_to = min(settled, last) if own == era else last
        gaps.append(Gap(max(first, lost_to + 1), last, lost=False, across_runs=bool(across)))
        gaps.append(Gap(first, lost_to, lost=True, across_runs=bool(across)))
    return [it for it in gaps if it.first <= it.last]
