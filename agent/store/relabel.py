"""Gives an asset's rows another name, or other numbers.

It goes a few rows at a time, as one transaction over a whole history would double the store on
disk. Whatever a crash leaves is sound, and a renaming can be begun again.
"""

import sqlite3

import msgspec

from wearwatch.agent.store.database import transaction
from wearwatch.models.assessment import Assessment

# It ends the name of the history that an asset had before it took over from another.
DISPLACED = ".before"

_ROWS = 200


def rename(database: sqlite3.Connection, old: str, new: str, *tables: str) -> None:
    """The messages keep the name that they were made under, until they are sent."""
    for table in tables:
        query = f"SELECT rowid FROM {table} WHERE asset = ? AND rowid > ? ORDER BY 1 LIMIT {_ROWS}"
        after = 0
        while rows := database.execute(query, (old, after)).fetchall():
            with transaction(database):
                database.executemany(
                    f"UPDATE OR REPLACE {table} SET asset = ? WHERE rowid = ?",
                    [(new, *it) for it in rows],
                )
            (after,) = rows[-1]


def renumber(database: sqlite3.Connection, asset: str, after: int, by: int, first_id: int) -> None:
    """Of its rows from `first_id` on. The newest go first, so that their order always holds."""
    query = (
        "SELECT id, message FROM {} WHERE asset = ? AND id >= ? AND id < ? "
        f"ORDER BY id DESC LIMIT {_ROWS}"
    )
    for table in ("outbox", "history"):
        before = 2**62
        while rows := database.execute(query.format(table), (asset, first_id, before)).fetchall():
            with transaction(database):
                for before, message in rows:
                    it = msgspec.json.decode(message, type=Assessment).renumbered(after, by)
                    text = msgspec.json.encode(it).decode()
                    database.execute(f"UPDATE {table} SET message = ? WHERE id = ?", (text, before))
                    if table == "history":
                        database.execute(
                            "UPDATE history SET seq = ? WHERE id = ?", (it.seq, before)
                        )
    database.execute(
        "UPDATE lives SET first_seq = first_seq + ? WHERE asset = ? AND first_seq > ?",
        (by, asset, after),
    )
