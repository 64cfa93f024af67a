"""Writes many rows at once, on either database. They all have the same columns."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import Connection, Executable, Table, func, select, text
from sqlalchemy.dialects import postgresql, sqlite

Row = dict[str, Any]

# It keeps one statement far under the gigabyte that PostgreSQL allows.
_MOST_ROWS = 5000


def insert_new(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    """It leaves out a row that is already there."""
    _write(connection, table, rows, replace=False)


def upsert(connection: Connection, table: Table, rows: Sequence[Row]) -> None:
    """No two of them may have the same key."""
    _write(connection, table, rows, replace=True)


def _write(connection: Connection, table: Table, rows: Sequence[Row], *, replace: bool) -> None:
    # PostgreSQL reads them from one JSON text faster than its driver can pass them one by one.
    packed = connection.dialect.name == "postgresql"
    for first in range(0, len(rows), _MOST_ROWS):
        some = rows[first : first + _MOST_ROWS]
        statement = _statement(table, tuple(some[0]), packed=packed, replace=replace)
        given = {"rows": msgspec.json.encode(some).decode()} if packed else some
        connection.execute(statement, given)


@cache
def _statement(table: Table, names: tuple[str, ...], *, packed: bool, replace: bool) -> Executable:
    insert: Any = (postgresql if packed else sqlite).insert(table)
    if packed:
        given = func.json_populate_recordset(
            text(f"NULL::{table.name}"), text("CAST(:rows AS json)")
        )
        insert = insert.from_select(names, select(given.table_valued(*names)))
    changes = {it: insert.excluded[it] for it in names if not table.c[it].primary_key}
    statement: Executable = (
        insert.on_conflict_do_update(index_elements=table.primary_key, set_=changes)
        if replace
        else insert.on_conflict_do_nothing()
    )
    return statement
