"""What the page asks of the database. Each answer is bounded, however long the history is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import msgspec
from sqlalchemy import ColumnElement, Connection, Table, and_, func, or_, select

from wearwatch.agent.centre.fleet import Choice, Fleet
from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.database import moment, seconds_of
from wearwatch.agent.centre.historian.tables import assessments
from wearwatch.agent.messages.posts import Heard, Post
from wearwatch.models.assessment import Assessment

T = TypeVar("T")

A_PAGE = 1000
# An asset is drawn from at most so many of its latest, thinned to so many and their changes.
MOST_SCANNED, _POINTS, _MOST_CHANGES = 50_000, 600, 1000
_MOST_GAPS, _STRETCHES = 20, 200

_ASSESSMENT, _STATUS = msgspec.json.Decoder(Assessment), msgspec.json.Decoder(Heard)


def read_fleet(connection: Connection, stale_after: float, agent: str | None = None) -> Fleet:
    """As `watch` would have it, of all agents or of one."""
    fleet, agents, assets = Fleet(Choice(), stale_after), tables.agents, tables.assets
    statuses = select(agents.c.agent, agents.c.heard, agents.c.message)
    latest = select(assets.c.agent, assets.c.asset, assets.c.message)
    if agent:
        statuses = statuses.where(agents.c.agent == agent)
        latest = latest.where(assets.c.agent == agent)
    for name, heard, message in connection.execute(statuses).all():
        fleet.know(Post(name, "", _STATUS.decode(message)), seconds_of(heard))
    for name, asset, message in connection.execute(latest).all():
        fleet.know(Post(name, asset, _ASSESSMENT.decode(message)), 0)
    return fleet


def count_malformed(connection: Connection) -> int:
    return int(connection.scalar(select(tables.meta.c.malformed)) or 0)


@dataclass(frozen=True)
class Gap:
    first: int
    last: int
    across_runs: bool


@dataclass(frozen=True)
class Record:
    """One asset's."""

    connection: Connection
    agent: str
    asset: str

    def page(self, number: int) -> tuple[Sequence[str], bool]:
        """Its messages as they came, oldest first, and whether there are more."""
        columns = assessments.c
        query = select(columns.message).where(self._own(assessments))
        query = query.order_by(columns.time, columns.seq, columns.id)
        found = self.connection.scalars(query.offset((number - 1) * A_PAGE).limit(A_PAGE + 1)).all()
        return found[:A_PAGE], len(found) > A_PAGE

    def course(self, since: float) -> list[Assessment]:
        """Evenly thinned, with both ends, and both sides of each change."""
        columns = assessments.c
        gist = columns.state + " " + columns.fault + " " + columns.flags
        recent = self._recent(since, MOST_SCANNED, columns.id, columns.life, gist.label("gist"))
        order: Any = {"order_by": (recent.c.time, recent.c.seq)}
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
        query = select(columns.message).join(kept, kept.c.id == columns.id).order_by(kept.c.place)
        return list(map(_ASSESSMENT.decode, self.connection.scalars(query).all()))

    def healths(self, since: float, most: int) -> list[tuple[float, float]]:
        """The lowest health of each stretch, with its time, from at most so many of its latest."""
        recent = self._recent(since, most, assessments.c.health)
        place = func.row_number().over(order_by=recent.c.time.desc()).label("place")
        marked = select(recent, place, func.count().over().label("total")).subquery()
        stretch = (marked.c.place * _STRETCHES // marked.c.total).label("stretch")
        judged = select(marked, stretch).where(marked.c.health.is_not(None)).subquery()
        query = select(end := func.max(judged.c.time), func.min(judged.c.health))
        found = self.connection.execute(query.group_by(judged.c.stretch).order_by(end)).all()
        return [(seconds_of(time), health) for time, health in found]

    def gaps(self) -> list[Gap]:
        """The latest numbers that are missing between those that came."""
        columns = assessments.c
        query = select(columns.seq, columns.run).where(self._own(assessments))
        recent = query.order_by(columns.seq.desc()).limit(MOST_SCANNED).subquery()
        before = (func.lag(it).over(order_by=recent.c.seq) for it in recent.c)
        pairs = select(recent, *(it.label(f"last_{at}") for at, it in enumerate(before))).subquery()
        missing = select(pairs).where(pairs.c.seq - 1 > pairs.c.last_0).order_by(pairs.c.seq.desc())
        return [
            Gap(last + 1, seq - 1, run != last_run)
            for seq, run, last, last_run in self.connection.execute(missing.limit(_MOST_GAPS))
        ]

    def latest(self, table: Table, kind: type[T], life: int | None = None) -> T | None:
        query = select(table.c.message).where(self._own(table))
        query = query if life is None else query.where(table.c.life == life)
        message = self.connection.scalar(query.order_by(table.c.time.desc()).limit(1))
        return msgspec.json.decode(message, type=kind) if message else None

    def _recent(self, since: float, most: int, *more: Any) -> Any:
        columns = assessments.c
        query = select(columns.time, columns.seq, *more).where(self._own(assessments))
        query = query.where(columns.time >= moment(max(since, 0)))
        return query.order_by(columns.time.desc()).limit(most).subquery()

    def _own(self, table: Table) -> ColumnElement[bool]:
        return and_(table.c.agent == self.agent, table.c.asset == self.asset)
