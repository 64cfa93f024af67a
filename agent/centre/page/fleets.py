"""The addresses that show the fleet as a whole: its odd ones out, and its devices."""

import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from flask import Flask

from wearwatch.agent.centre.fleet import NEVER, Fleet, Row
from wearwatch.agent.centre.historian.reading import read_fleet, read_lately
from wearwatch.agent.centre.outliers import FEWEST, Difference, Name, levels_of, odd_ones
from wearwatch.agent.centre.page.site import Site, rendered
from wearwatch.agent.centre.register import UNLISTED, Entries
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.messages.posts import Heard
from wearwatch.models.assessment import Assessment, format_time

_MOST_LISTED = 50
# A certificate is marked so long before its end.
_WARNING_DAYS = 30


@dataclass(frozen=True)
class Group:
    """The assets of one type or, with none in the register, of one profile."""

    type: str
    profile: str
    size: int
    measured: int
    odd: list[tuple[Row, list[Difference]]]


@dataclass(frozen=True)
class Unit:
    """A device, as its table has it."""

    name: str
    link: str
    status: Heard
    assets: int
    models: list[str]
    heard: float | None


def add_fleet(app: Flask, site: Site) -> None:
    @app.get("/fleet")
    def fleet_page() -> str:
        with site.database.engine.connect() as connection:
            fleet, lately = read_fleet(connection, site.stale_after), read_lately(connection)
        rows, entries = (
            [it for it in fleet.rows(time.time()) if it.asset != "-"],
            site.register.entries,
        )
        known = {entries.key(it.agent, it.asset) for it in rows}
        return rendered(
            "fleet.html",
            groups=sorted(_groups(fleet, rows, lately, entries), key=lambda it: not it.odd),
            fewest=FEWEST,
            most=_MOST_LISTED,
            entries=entries,
            unlisted=[it for it in rows if entries.of(it.agent, it.asset) is UNLISTED],
            unheard=sorted(entries.by_name.keys() - known),
        )

    @app.get("/devices")
    def devices() -> str:
        with site.database.engine.connect() as connection:
            fleet, now = read_fleet(connection, site.stale_after), time.time()
        units = sorted(_units(fleet, now), key=lambda it: (it.link == "online", it.name))
        return rendered("devices.html", units=units, soon=format_time(now + _WARNING_DAYS * DAY))


def _groups(
    fleet: Fleet, rows: Sequence[Row], lately: Mapping[Name, list[Assessment]], entries: Entries
) -> Iterator[Group]:
    groups: dict[tuple[str, str], dict[Name, Row]] = defaultdict(dict)
    for it in rows:
        kind, status = entries.of(it.agent, it.asset).type, fleet.agents[it.agent].status
        profile = status.profiles.get(it.asset, "") if status and not kind else ""
        groups[kind, profile][it.agent, it.asset] = it
    for (kind, profile), members in sorted(groups.items()):
        levels = {
            name: own
            for name, row in members.items()
            if (own := levels_of(it for it in lately.get(name, ()) if it.life == row.life))
        }
        odd = [(members[name], found) for name, found in odd_ones(levels).items()]
        yield Group(kind, profile, len(members), len(levels), odd)


def _units(fleet: Fleet, now: float) -> Iterator[Unit]:
    for name, agent in fleet.agents.items():
        latest = (agent.health(*it) for it in agent.lives.items())
        models = sorted({it.model for it in latest if it and it.model})
        status, heard = agent.status or Heard(online=False), agent.spoke
        link = fleet.device(name, now)[0]
        yield Unit(name, link, status, len(agent.lives), models, None if heard == NEVER else heard)
