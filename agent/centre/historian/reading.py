"""What the page asks of the database. Each answer is bounded, however long the history is."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import msgspec
from sqlalchemy import (
    ColumnElement,
    Connection,
    Table,
    column,
    func,
    or_,
    select,
    true,
    union,
    values,
)

from wearwatch.agent.centre.fleet import Choice, Fleet
from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.dates import date_of, is_dated, moment, redated, seconds_of
from wearwatch.agent.centre.historian.tables import assessments, read_assessment, read_status
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.posts import Post
from wearwatch.agent.messages.sketches import Picture
from wearwatch.models.assessment import ACCEPTED, GOOD, Assessment, format_time

T = TypeVar("T", FaultReport, Picture)

A_PAGE = 1000
# A level is that of so many captures, three each way, which may lie so many rows back.
_LATELY, _LONGEST_STOP = 6, 2000


class Health(NamedTuple):
    time: float
    health: float
    fault: str


def read_fleet(
    connection: Connection, stale_after: float, agent: str | None = None, states: Sequence[str] = ()
) -> Fleet:
    """As `watch` would have it, of all agents or of one. With `states`, only such assessments."""
    fleet, agents, assets = Fleet(Choice(), stale_after), tables.agents, tables.assets
    statuses = select(agents.c.agent, agents.c.heard, agents.c.message)
    latest = select(assets.c.agent, assets.c.asset, assets.c.time, assets.c.message)
    if states:
        latest = latest.where(assets.c.state.in_(states))
    if agent:
        statuses = statuses.where(agents.c.agent == agent)
        latest = latest.where(assets.c.agent == agent)
    for name, heard, message in connection.execute(statuses).all():
        fleet.know(Post(name, "", read_status(message)), seconds_of(heard))
    for name, asset, time, message in connection.execute(latest).all():
        fleet.know(Post(name, asset, redated(read_assessment(message), seconds_of(time))), 0)
    return fleet


def read_lately(connection: Connection) -> dict[tuple[str, str], list[Assessment]]:
    """By agent and asset, its last few good captures."""
    tips, rows = tables.assets.c, assessments.c
    own = tables.of_asset(assessments, tips.agent, tips.asset), rows.era == tips.era
    good = select(rows.message).where(
        *own, rows.seq > tips.seq - _LONGEST_STOP, rows.quality == GOOD
    )
    # As a join, a planner may choose to read the whole table.
    last = good.order_by(rows.seq.desc()).limit(1)
    each = (last.offset(it).scalar_subquery() for it in range(_LATELY))
    return {
        (agent, asset): [read_assessment(it) for it in messages if it]
        for agent, asset, *messages in connection.execute(select(tips.agent, tips.asset, *each))
    }


def count_malformed(connection: Connection) -> int:
    return int(connection.scalar(select(tables.meta.c.malformed)) or 0)


@dataclass(frozen=True)
class Record:
    """One asset's. Its order is by era and `seq`, and its dates are the historian's."""

    connection: Connection
    agent: str
    asset: str

    def page(self, number: int) -> tuple[Sequence[str], bool]:
        """Its messages as they came, oldest first, and whether there are more."""
        columns = assessments.c
        query = select(columns.message).where(self.own(assessments))
        query = query.order_by(columns.era, columns.seq, columns.run)
        found = self.connection.scalars(query.offset((number - 1) * A_PAGE).limit(A_PAGE + 1)).all()
        return found[:A_PAGE], len(found) > A_PAGE

    def lately(self) -> list[Assessment]:
        """Its last few, in order."""
        return self.read(
            self.connection.scalars(select(self.recent(_LATELY, assessments.c.id).c.id)).all()
        )

    def changes(self, names: Sequence[str], most: int, until: float | None = None) -> list[int]:
        """The ids of the latest rows in which one of those columns changes. The first row is one.

        With `flags` among them, so is each `accept`.
        """
        columns = assessments.c
        rows = select(*(columns[it] for it in ("id", "era", "seq", "time", *names)))
        first = select(columns.id).where(self.own(assessments)).order_by(columns.era, columns.seq)
        marked = union(
            rows.where(self.own(assessments), tables.CHANGED),
            rows.where(columns.id == first.limit(1).correlate(None).scalar_subquery()),
        ).subquery()
        order: Any = {"order_by": (marked.c.era, marked.c.seq)}
        differs = [
            func.lag(marked.c[it]).over(**order).is_distinct_from(marked.c[it]) for it in names
        ]
        differs += [marked.c.flags.contains(ACCEPTED)] if "flags" in names else []
        found = select(marked, or_(*differs).label("differs")).subquery().c
        query = select(found.id).where(found.differs).order_by(found.era.desc(), found.seq.desc())
        query = query if until is None else query.where(found.time <= moment(until))
        return list(self.connection.scalars(query.limit(most)))

    def sample(self, first: float, last: float, most: int) -> tuple[list[int], bool]:
        """The ids of its rows between those times, and whether they had to be thinned.

        They are then evenly spaced, and in pairs, since a point machine's directions alternate.
        """
        columns = assessments.c
        within = select(columns.id, columns.time).where(self._within(first, last))
        found = self.connection.execute(within.order_by(columns.time).limit(most + 1)).all()
        if len(found) <= most:
            return [it.id for it in found], False
        end = self.connection.execute(within.order_by(columns.time.desc()).limit(1)).one()
        step = (end.time - found[0].time) / (most // 2)
        times = values(column("time", columns.time.type), name="times")
        wanted = times.data([(found[0].time + step * it,) for it in range(most // 2)]).cte()
        onward = select(columns.id).where(self.own(assessments), columns.time >= wanted.c.time)
        onward = onward.where(columns.time <= end.time).order_by(columns.time).correlate(wanted)
        pairs = select(*(onward.offset(it).limit(1).scalar_subquery() for it in (0, 1)))
        ids = chain(*self.connection.execute(pairs.select_from(wanted)), [end.id])
        return [it for it in ids if it is not None], True

    def read(self, ids: Collection[int]) -> list[Assessment]:
        """In order."""
        query = select(assessments.c.time, assessments.c.message).where(assessments.c.id.in_(ids))
        return self._dated(query.order_by(*tables.NEWEST_FIRST))[::-1]

    def healths(self, ids: Collection[int]) -> list[Health]:
        """Of those that have one, by time."""
        columns = assessments.c
        query = select(columns.time, columns.health, columns.fault).where(columns.id.in_(ids))
        found = self.connection.execute(query).all()
        return sorted(Health(seconds_of(it[0]), it[1], it[2]) for it in found if it[1] is not None)

    def between(self, first: float, last: float) -> Iterator[Assessment]:
        """All between those times, by time. It holds no transaction while the caller works."""
        columns = assessments.c
        after: ColumnElement[bool] = true()
        query = select(columns.id, columns.time, columns.message)
        query = query.order_by(columns.time, columns.id).limit(A_PAGE)
        while rows := self.connection.execute(query.where(self._within(first, last), after)).all():
            self.connection.rollback()
            yield from (redated(read_assessment(it.message), seconds_of(it.time)) for it in rows)
            first = seconds_of(rows[-1].time)
            after = or_(columns.time > rows[-1].time, columns.id > rows[-1].id)

    def latest(self, table: Table, kind: type[T], life: int | None = None) -> T | None:
        """The last that arrived."""
        query = select(table.c.id).where(self.own(table))
        query = query if life is None else query.where(table.c.life == life)
        # By its own, so that no planner walks back through the whole fleet's.
        own = query.cte().prefix_with("MATERIALIZED", dialect="postgresql")
        newest = table.c.id == select(func.max(own.c.id)).scalar_subquery()
        row = self.connection.execute(select(table.c.received, table.c.message).where(newest))
        if not (found := row.first()):
            return None
        it = msgspec.json.decode(found.message, type=kind)
        date = date_of(it.time, seconds_of(found.received))
        return msgspec.structs.replace(it, time=format_time(date))

    def recent(self, most: int, *columns: Any) -> Any:
        """A subquery of so many of its latest, with their era and seq."""
        query = select(assessments.c.era, assessments.c.seq, *columns).where(self.own(assessments))
        return query.order_by(*tables.NEWEST_FIRST).limit(most).subquery()

    def own(self, table: Table) -> ColumnElement[bool]:
        return tables.of_asset(table, self.agent, self.asset)

    def _within(self, first: float, last: float) -> ColumnElement[bool]:
        return self.own(assessments) & assessments.c.time.between(moment(first), moment(last))

    def _dated(self, newest_first: Any) -> list[Assessment]:
        """One that is dated by its arrival was made no later than the one after it."""
        found, after = [], math.inf
        for time, message in self.connection.execute(newest_first):
            it, date = read_assessment(message), seconds_of(time)
            after = date if is_dated(it, date) else min(date, after)
            found.append(redated(it, after))
        return found
