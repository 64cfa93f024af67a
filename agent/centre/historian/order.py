"""Puts each asset's assessments in order with no clock, and keeps its latest.

`seq` rises through every restart. It begins again only on a card that knows nothing of the last
one's numbers, and that begins a new era. So the order is by era, and then by `seq`.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Connection, and_, func, select

from wearwatch.agent.centre.historian.inserts import Row, insert_new, upsert
from wearwatch.agent.centre.historian.tables import (
    GIST,
    LATEST,
    NEWEST_FIRST,
    assessments,
    assets,
    of_asset,
    of_bound_asset,
    statuses,
)
from wearwatch.models.assessment import ACCEPTED

_MARKS = ("era", "settled", "excused", "inherited", "gist")


@dataclass(slots=True)
class _Tip:
    """Where an asset's record ends."""

    run: str
    seq: int
    era: int
    settled: int = 0
    excused: int = 0
    inherited: int = 0
    gist: str = ""
    listed: bool = True
    """Whether it has a row in `assets`, which one that is new or retired has not."""
    latest: Row | None = None
    """If that is among these rows."""
    marked: bool = False
    """Whether these rows have changed any of _MARKS."""

    def next_era(self) -> int:
        self.era, self.marked = self.era + 1, True
        self.settled = self.excused = self.inherited = 0
        return self.era


class Order:
    """For one transaction. `present` gives the run of an agent's last status, if that is known."""

    def __init__(self, connection: Connection, present: Callable[[str], str | None]) -> None:
        self._connection, self._present = connection, cache(present)
        self._unwritten: list[Row] = []
        self._spoke = cache(self._last_status)

    def write(self, rows: Sequence[Row]) -> None:
        """Each is an assessment's, but for its `era` and `changed`."""
        runs: dict[tuple[str, str, str], list[Row]] = defaultdict(list)
        for row in rows:
            runs[row["agent"], row["asset"], row["run"]].append(row)
        tips = self._tips({agent for agent, _, _ in runs})
        for (agent, asset, run), own in runs.items():
            own.sort(key=lambda it: it["seq"])
            tip = tips[agent, asset] = tips.get((agent, asset)) or self._recall(own[0])
            plain = run == tip.run and own[0]["seq"] > tip.inherited
            self._place(own, tip, tip.era if plain else self._era_of(own, tip))
        self._flush()
        self._keep({key[:2]: tips[key[:2]] for key in runs})

    def _place(self, rows: list[Row], tip: _Tip, era: int) -> None:
        before = tip.era, tip.seq, tip.gist
        for row in rows:
            gist = "\n".join([str(row[it]) for it in GIST])
            row["era"] = era
            row["changed"] = before != (era, row["seq"] - 1, gist) or ACCEPTED in row["flags"]
            before = era, row["seq"], gist
            if (era, row["seq"]) == (tip.era, tip.settled + 1):
                tip.settled, tip.marked = row["seq"], True
        last = rows[-1]
        if era == tip.era and last["run"] != tip.run:
            tip.inherited, tip.marked = max(tip.inherited, min(last["seq"], tip.seq)), True
        if era == tip.era and last["seq"] >= tip.seq + tip.listed:
            tip.run, tip.seq, tip.latest, tip.listed = last["run"], last["seq"], last, True
            tip.gist = before[-1]
        self._unwritten += rows

    def _era_of(self, rows: list[Row], tip: _Tip) -> int:
        """Of rows that do not plainly go on from the latest. They may be older, or newer."""
        agent, asset, run = (rows[0][it] for it in ("agent", "asset", "run"))
        first, last, columns = rows[0]["seq"], rows[-1]["seq"], assessments.c
        own, era = of_asset(assessments, agent, asset), tip.era
        if tip.era:
            known = select(columns.era).where(own, columns.run == run)
            found = self._first(known.order_by(*NEWEST_FIRST))
            era = tip.era if found is None else found
        if (era, first) > (tip.era, tip.seq):
            return era
        in_era = and_(own, columns.era == tip.era)
        others = select(columns.run).where(in_era, columns.run != run, columns.seq >= first)
        others = others if run == tip.run else others.where(columns.seq <= last)
        rival = self._first(others.order_by(columns.seq)) if era == tip.era else None
        if tip.run in (run, present := self._present(agent)):
            return self._part(in_era, run, rival, tip) if rival else era
        # Lower numbers are newer if they were used before, or if their run has spoken since.
        if not rival:
            spoke = self._spoke(agent, run) if present == run else None
            ended = select(columns.id).where(in_era, columns.seq == tip.seq)
            if not spoke or self._first(ended.where(columns.received >= spoke)):
                return era
        moved = assessments.update().where(own, columns.era == era, columns.run == run)
        self._connection.execute(moved.values(era=tip.next_era()))
        tip.seq = -1
        return tip.era

    def _part(self, in_era: ColumnElement[bool], run: str, rival: str, tip: _Tip) -> int:
        """Two runs share numbers, so the latest's card had passed the last one's unheard.

        The runs that have been heard of since that card first was go to the next era.
        """
        columns, era = assessments.c, tip.era
        heard = select(columns.run, func.min(columns.id)).where(in_era).group_by(columns.run)
        firsts: dict[str, float] = {it[0]: it[1] for it in self._connection.execute(heard)}
        older, newer = sorted(firsts.get(it, math.inf) for it in (run, rival))
        if not older < (parting := min(newer, firsts.get(tip.run, 0))):
            return era
        later = heard.with_only_columns(columns.run).having(func.min(columns.id) >= parting)
        moved = assessments.update().where(in_era, columns.run.in_(later.correlate(None)))
        self._connection.execute(moved.values(era=tip.next_era()))
        return tip.era if firsts.get(run, math.inf) >= parting else era

    def _last_status(self, agent: str, run: str) -> datetime | None:
        """When it first came. A centre that lags behind another adds none of its own."""
        columns = statuses.c
        spoke: datetime | None = self._first(
            select(func.max(columns.received)).where(columns.agent == agent, columns.run == run)
        )
        return spoke

    def _tips(self, agents: set[str]) -> dict[tuple[str, str], _Tip]:
        names = ("agent", "asset", "run", "seq", *_MARKS)
        query = select(*(assets.c[it] for it in names)).where(assets.c.agent.in_(agents))
        return {(it[0], it[1]): _Tip(*it[2:]) for it in self._connection.execute(query).all()}

    def _recall(self, row: Row) -> _Tip:
        """An asset that was retired may come back."""
        columns = assessments.c
        query = select(columns.run, columns.seq, columns.era)
        query = query.where(of_asset(assessments, row["agent"], row["asset"]))
        query = query.order_by(*NEWEST_FIRST).limit(1)
        run, seq, era = self._connection.execute(query).first() or (row["run"], 0, 0)
        return _Tip(run, seq, era, listed=False)

    def _first(self, query: Any) -> Any:
        self._flush()
        return self._connection.scalar(query.limit(1))

    def _flush(self) -> None:
        insert_new(self._connection, assessments, self._unwritten)
        self._unwritten = []

    def _keep(self, tips: dict[tuple[str, str], _Tip]) -> None:
        moved, marked = [], []
        for (agent, asset), tip in tips.items():
            marks = {it: getattr(tip, it) for it in _MARKS}
            if tip.latest:
                moved.append({it: tip.latest[it] for it in LATEST} | marks)
            elif tip.marked:
                marked.append({"of": agent, "name": asset} | marks)
        upsert(self._connection, assets, moved)
        if marked:
            self._connection.execute(assets.update().where(of_bound_asset(assets)), marked)
