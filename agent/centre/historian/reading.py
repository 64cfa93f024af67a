"""What the page asks of the database. Each answer is bounded, however long the history is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from sqlalchemy import ColumnElement, Connection, Table, func, or_, select

from wearwatch.agent.centre.fleet import Choice, Fleet
from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.dates import date_of, is_dated, moment, redated, seconds_of
from wearwatch.agent.centre.historian.tables import assessments, read_assessment, read_status
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.posts import Post
from wearwatch.agent.messages.sketches import Picture
from wearwatch.models.assessment import Assessment, format_time

T = TypeVar("T", FaultReport, Picture)

A_PAGE = 1000
# An asset is drawn from at most so many of its latest, thinned to so many and their changes.
MOST_SCANNED, _POINTS, _MOST_CHANGES = 50_000, 600, 1000
_STRETCHES = 200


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

    def last(self) -> Assessment | None:
        recent = self.recent(1, assessments.c.time, assessments.c.message).c
        return next(iter(self._dated(select(recent.time, recent.message))), None)

    def course(self, since: float) -> list[Assessment]:
        """Evenly thinned, with both ends, and both sides of each change."""
        columns = assessments.c
        gist = columns.state + " " + columns.fault + " " + columns.flags
        recent = self._since(since, MOST_SCANNED, columns.id, columns.life, gist.label("gist"))
        order: Any = {"order_by": (recent.c.era, recent.c.seq)}
        # At either end there is no neighbour, which counts as a change.
        changes = (
            shift(it).over(**order).is_distinct_from(it)
            for it in (recent.c.gist, recent.c.life)
            for shift in (func.lag, func.lead)
        )
        marked = select(
            recent,
            or_(*changes).label("change"),
            func.row_number().over(**order).label("place"),
            func.count().over().label("total"),
        ).subquery()
        kept = (
            select(marked.c.id, marked.c.place)
            .where(or_(marked.c.change, marked.c.place % (marked.c.total // _POINTS + 1) == 0))
            .order_by(marked.c.place.desc())
            .limit(_POINTS + _MOST_CHANGES)
            .subquery()
        )
        query = select(columns.time, columns.message).join(kept, kept.c.id == columns.id)
        return self._dated(query.order_by(kept.c.place.desc()))[::-1]

    def healths(self, since: float, most: int) -> list[tuple[float, float]]:
        """The lowest health of each stretch, with its time, from at most so many of its latest."""
        recent = self._since(since, most, assessments.c.health)
        place = func.row_number().over(order_by=recent.c.time.desc()).label("place")
        marked = select(recent, place, func.count().over().label("total")).subquery()
        stretch = (marked.c.place * _STRETCHES // marked.c.total).label("stretch")
        judged = select(marked, stretch).where(marked.c.health.is_not(None)).subquery()
        query = select(end := func.max(judged.c.time), func.min(judged.c.health))
        found = self.connection.execute(query.group_by(judged.c.stretch).order_by(end)).all()
        return [(seconds_of(time), health) for time, health in found]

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

    def _since(self, since: float, most: int, *columns: Any) -> Any:
        recent = self.recent(most, assessments.c.time, *columns)
        return select(recent).where(recent.c.time >= moment(max(since, 0))).subquery()

    def _dated(self, newest_first: Any) -> list[Assessment]:
        """One that is dated by its arrival was made no later than the one after it."""
        found, after = [], math.inf
        for time, message in self.connection.execute(newest_first):
            it, date = read_assessment(message), seconds_of(time)
            after = date if is_dated(it, date) else min(date, after)
            found.append(redated(it, after))
        return found
