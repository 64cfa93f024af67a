"""Reads a device's history for its page. It writes nothing, and never holds the daemon up."""

import sqlite3
from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from wearwatch.agent.errors import AgentError
from wearwatch.agent.report.trace import Point, Trace, extended
from wearwatch.agent.store import database
from wearwatch.agent.store.records import LifeStart
from wearwatch.models.assessment import Assessment

# Of each asset: the present life, and those just before it.
MOST_LIVES = 4
# The store is opened anew for each batch. One long read would keep the daemon's log from being
# emptied, and would not notice a daemon that had started since.
_BATCH = 2000
# A write in the middle of a read that took no lock looks like damage, once.
_TRIES = 3

_HISTORY = (
    "SELECT history.id, asset, life, names, features, message FROM history "
    "LEFT JOIN layouts ON layouts.id = layout WHERE history.id > ? AND history.id <= ? "
    "ORDER BY history.id LIMIT ?"
)
_STARTS = (
    "SELECT asset, life, first_seq, time, note FROM lives WHERE asset = ? "
    f"ORDER BY life DESC LIMIT {MOST_LIVES}"
)


@dataclass
class History:
    """One asset's latest lives, by number."""

    traces: dict[int, Trace] = field(default_factory=dict)
    starts: dict[int, LifeStart] = field(default_factory=dict)

    @property
    def life(self) -> int:
        return max([1, *self.traces, *self.starts])


def read_histories(folder: Path, assets: Collection[str]) -> dict[str, History]:
    histories = {name: History() for name in assets}
    try:
        for asset, life, names, features, message in _rows(folder):
            if asset in histories:
                traces = histories[asset].traces
                traces[life] = extended(traces.get(life), _point(names, features, message))
                if len(traces) > MOST_LIVES:
                    del traces[min(traces)]
        for name, history in histories.items():
            history.starts = {it[1]: LifeStart(*it) for it in _query(folder, _STARTS, name)}
    except (sqlite3.Error, msgspec.DecodeError) as error:
        raise AgentError(
            f"{folder / database.FILE}: cannot read the store ({error}); check that this user may "
            "read it, and what `wearwatch status` says of it"
        ) from None
    return histories


def _rows(folder: Path) -> Iterator[list[Any]]:
    # Up to the newest row of now, or a fast daemon could keep it reading for ever.
    after, ((newest,),) = 0, _query(folder, "SELECT max(id) FROM history")
    while rows := _query(folder, _HISTORY, after, newest, _BATCH):
        after = rows[-1][0]
        yield from (it[1:] for it in rows)


def _query(folder: Path, query: str, *values: object, tries: int = _TRIES) -> list[Any]:
    try:
        with closing(database.open_readonly(folder)) as store:
            return store.execute(query, values).fetchall()
    except sqlite3.DatabaseError:
        if tries == 1:
            raise
        return _query(folder, query, *values, tries=tries - 1)


def _point(layout: str | None, features: bytes, message: str) -> Point:
    assessment, names = msgspec.json.decode(message, type=Assessment), _names(layout)
    if len(features) != 4 * len(names):
        return Point(assessment)
    return Point(assessment, names, np.frombuffer(features, "<f4").astype(np.float64))


@lru_cache(maxsize=64)
def _names(layout: str | None) -> tuple[str, ...]:
    return msgspec.json.decode(layout or "[]", type=tuple[str, ...])
