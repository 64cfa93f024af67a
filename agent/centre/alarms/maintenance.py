"""When assets and agents are in maintenance. A later order for one of them ends the one before."""

from dataclasses import dataclass, replace
from typing import Any

from sqlalchemy import Connection, func, select

from wearwatch.agent.centre.historian.dates import moment, seconds_of
from wearwatch.agent.centre.historian.tables import maintenance
from wearwatch.models.assessment import format_time


@dataclass(frozen=True)
class Spell:
    agent: str
    asset: str
    """Empty for the device and all of its assets."""
    who: str
    note: str
    began: float
    until: float

    def published(self) -> dict[str, Any]:
        times = {"began": format_time(self.began), "until": format_time(self.until)}
        return vars(self) | times | {"asset": self.asset or None}


class Calendar:
    """One agent's."""

    def __init__(self, connection: Connection, agent: str) -> None:
        query = select(maintenance).where(maintenance.c.agent == agent)
        self._spells: list[Spell] = []
        ends: dict[str, float] = {}
        for it in map(_spell, connection.execute(query.order_by(maintenance.c.id.desc()))):
            self._spells.append(replace(it, until=min(it.until, ends.get(it.asset, it.until))))
            ends[it.asset] = it.began

    def end(self, subject: tuple[str, str], date: float) -> float | None:
        """Of the maintenance that it was under then."""
        own = (it for it in self._spells if it.asset in ("", subject[1]))
        return max((it.until for it in own if it.began <= date < it.until), default=None)


def present_spells(connection: Connection, now: float) -> list[Spell]:
    """The soonest to end first."""
    own, other = maintenance.c, maintenance.alias().c
    last = select(func.max(other.id)).where(other.agent == own.agent, other.asset == own.asset)
    query = select(maintenance).where(own.until > moment(now), own.id == last.scalar_subquery())
    return list(map(_spell, connection.execute(query.order_by(own.until))))


def _spell(row: Any) -> Spell:
    times = seconds_of(row.time), seconds_of(row.until)
    return Spell(row.agent, row.asset, row.who, row.note, *times)
