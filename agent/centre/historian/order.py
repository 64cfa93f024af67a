"""Puts each asset's assessments in order with no clock, and keeps its latest.

`seq` rises through every restart. It begins again only on a card that knows nothing of the last
one's numbers, and that begins a new era. So the order is by era, and then by `seq`.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

from sqlalchemy import Connection, func, select

from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.tables import (
    assessments,
    assets,
    of_asset,
    of_bound_asset,
    statuses,
)

Row = dict[str, Any]

_FROM_LATEST = ("agent", "asset", "run", "seq", "time", "state", "health", "message", "era")


@dataclass(slots=True)
class _Tip:
    """Where an asset's record ends."""

    run: str
    era: int
    seq: int
    settled: int = 0
    excused: int = 0
    listed: bool = True
    """Whether it has a row in `assets`, which one that is new or retired has not."""
    latest: Row | None = None
    """If that is among these rows."""
    filled: bool = False
    """Whether these rows have raised `settled`."""


class Order:
    """For one transaction. `present` gives the run of an agent's last status, if that is known."""

    def __init__(
        self, database: Database, connection: Connection, present: Callable[[str], str | None]
    ) -> None:
        self._database, self._connection, self._present = database, connection, cache(present)
        self._unwritten: list[Row] = []
        self._spoke = cache(self._last_status)

    def write(self, rows: Sequence[Row]) -> None:
        """Each is an assessment's, but for its era."""
        runs: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
        for row in rows:
            runs[row["agent"], row["asset"], row["run"]].append(row)
        tips = self._tips({agent for agent, _, _ in runs})
        for (agent, asset, run), own in runs.items():
            own.sort(key=lambda it: it["seq"])
            tip = tips[agent, asset] = tips.get((agent, asset)) or self._recall(own[0])
            self._place(own, tip, tip.era if run == tip.run else self._era_of(own, tip))
        self._flush()
        self._keep({key[:2]: tips[key[:2]] for key in runs})

    def _place(self, rows: list[Row], tip: _Tip, era: int) -> None:
        if era > tip.era:
            tip.era, tip.seq, tip.settled, tip.excused = era, -1, 0, 0
        for row in rows:
            row["era"] = era
            if (era, row["seq"]) == (tip.era, tip.settled + 1):
                tip.settled, tip.filled = row["seq"], True
        last = rows[-1]
        if era == tip.era and last["seq"] >= tip.seq + tip.listed:
            tip.run, tip.seq, tip.latest, tip.listed = last["run"], last["seq"], last, True
        self._unwritten += rows

    def _era_of(self, rows: list[Row], tip: _Tip) -> int:
        """Of a run that is not the latest assessment's. It may be older than that, or newer."""
        agent, asset, run = (rows[0][it] for it in ("agent", "asset", "run"))
        first, last, columns = rows[0]["seq"], rows[-1]["seq"], assessments.c
        own, era = of_asset(assessments, agent, asset), tip.era
        if tip.era:
            known = select(columns.era).where(own, columns.run == run)
            found = self._first(known.order_by(columns.era.desc(), columns.seq.desc()))
            era = tip.era if found is None else found
        if (era, first) > (tip.era, tip.seq) or (present := self._present(agent)) == tip.run:
            return era
        in_era = select(columns.received).where(own, columns.era == tip.era)
        # Lower numbers are newer if they were used before, or if their run has spoken since.
        taken = in_era.where(columns.seq.between(first, last), columns.run != run)
        anew = era == tip.era and self._first(taken)
        if not anew and present == run and (spoke := self._spoke(agent, run)):
            anew = not self._first(in_era.where(columns.seq == tip.seq, columns.received >= spoke))
        if not anew:
            return era
        moved = assessments.update().where(own, columns.era == era, columns.run == run)
        self._connection.execute(moved.values(era=tip.era + 1))
        return tip.era + 1

    def _last_status(self, agent: str, run: str) -> datetime | None:
        """When it first came. A centre that lags behind another adds none of its own."""
        columns = statuses.c
        spoke: datetime | None = self._first(
            select(func.max(columns.received)).where(columns.agent == agent, columns.run == run)
        )
        return spoke

    def _tips(self, agents: set[str]) -> dict[tuple[str, str], _Tip]:
        names = ("agent", "asset", "run", "era", "seq", "settled", "excused")
        query = select(*(assets.c[it] for it in names)).where(assets.c.agent.in_(agents))
        return {(it[0], it[1]): _Tip(*it[2:]) for it in self._connection.execute(query).all()}

    def _recall(self, row: Row) -> _Tip:
        """An asset that was retired may come back."""
        columns = assessments.c
        query = select(columns.run, columns.era, columns.seq)
        query = query.where(of_asset(assessments, row["agent"], row["asset"]))
        query = query.order_by(columns.era.desc(), columns.seq.desc()).limit(1)
        run, era, seq = self._connection.execute(query).first() or (row["run"], 0, 0)
        return _Tip(run, era, seq, listed=False)

    def _first(self, query: Any) -> Any:
        self._flush()
        return self._connection.scalar(query.limit(1))

    def _flush(self) -> None:
        if self._unwritten:
            self._connection.execute(self._database.insert_new(assessments), self._unwritten)
            self._unwritten = []

    def _keep(self, tips: dict[tuple[str, str], _Tip]) -> None:
        moved, filled = [], []
        for (agent, asset), tip in tips.items():
            if tip.latest:
                row = {it: tip.latest[it] for it in _FROM_LATEST}
                moved.append(row | {"settled": tip.settled, "excused": tip.excused})
            elif tip.filled:
                filled.append({"of": agent, "name": asset, "settled": tip.settled})
        if moved:
            self._connection.execute(self._database.upsert(assets), moved)
        if filled:
            self._connection.execute(assets.update().where(of_bound_asset(assets)), filled)
