"""Reads the history from outside the daemon. It writes nothing, and never holds the daemon up."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec

from wearwatch.agent.errors import AgentError
from wearwatch.agent.store import database
from wearwatch.agent.store.records import Checkpoint

# The store is opened anew for each batch. One long read would keep the daemon's log from being
# emptied, and would not notice a daemon that had started since.
_BATCH = 2000
# A write in the middle of a read that took no lock looks like damage, once.
_TRIES = 3

_HISTORY = (
    "SELECT history.id, asset, life, age, names, features, message, regime FROM history "
    "LEFT JOIN layouts ON layouts.id = layout WHERE history.id > ? AND history.id <= ? "
    f"ORDER BY history.id LIMIT {_BATCH}"
)


def history_rows(folder: Path) -> Iterator[list[Any]]:
    """Oldest first: asset, life, age, layout, features, message and direction."""
    # Up to the newest row of now, or a fast daemon could keep it reading for ever.
    after, ((newest,),) = 0, query(folder, "SELECT max(id) FROM history")
    while rows := query(folder, _HISTORY, after, newest):
        after = rows[-1][0]
        yield from (it[1:] for it in rows)


def assets_with_history(folder: Path) -> list[str]:
    with blamed_on_store(folder):
        return [name for (name,) in query(folder, "SELECT DISTINCT asset FROM history")]


def monitor_state(folder: Path, asset: str) -> bytes | None:
    rows = query(folder, "SELECT checkpoint FROM assets WHERE name = ?", asset)
    return database.checkpoint_of(rows[0][0]).monitor if rows else None


def stored_assets(folder: Path) -> dict[str, Checkpoint]:
    """There are none for whoever cannot read the store, or where there is none yet."""
    with suppress(sqlite3.Error, OSError, msgspec.DecodeError, AgentError):
        rows = (
            query(folder, "SELECT name, checkpoint FROM assets")
            if (folder / database.FILE).exists()
            else []
        )
        return {name: database.checkpoint_of(it) for name, it in rows}
    return {}


def query(folder: Path, statement: str, *values: object, tries: int = _TRIES) -> list[Any]:
    try:
        with closing(database.open_readonly(folder)) as store:
            return store.execute(statement, values).fetchall()
    except sqlite3.DatabaseError:
        if tries == 1:
            raise
        return query(folder, statement, *values, tries=tries - 1)


@lru_cache(maxsize=64)
def feature_names(layout: str | None) -> tuple[str, ...]:
    return msgspec.json.decode(layout or "[]", type=tuple[str, ...])


@contextmanager
def blamed_on_store(folder: Path) -> Iterator[None]:
    try:
        yield
    except (sqlite3.Error, msgspec.DecodeError) as error:
        raise AgentError(
            f"{folder / database.FILE}: cannot read the store ({error}); check that this user may "
            "read it, and what `wearwatch status` says of it"
        ) from None
