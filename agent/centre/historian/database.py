"""Opens the historian's database, and makes its tables."""

import secrets
import sqlite3
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Table, create_engine, event, func, inspect, make_url, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from wearwatch.agent.centre.historian.tables import TABLES, VERSION, meta
from wearwatch.agent.errors import AgentError

# Marks our advisory locks among those of whatever else uses the database.
LOCKS = 0x77656172
_SECONDS = 10
# A server that has vanished is given up on within about half a minute.
_POSTGRES = {
    "connect_timeout": _SECONDS,
    "keepalives_idle": _SECONDS,
    "tcp_user_timeout": 2000 * _SECONDS,
}


class Database:
    def __init__(self, given: str) -> None:
        """`given` is a file, or a `postgresql://` URL."""
        self.shared = "://" in given
        """Whether several processes may use it."""
        url = (
            _postgres_url(given)
            if self.shared
            else URL.create("sqlite", database=str(Path(given).absolute()))
        )
        # Its query may hold a password too.
        self.name = (
            url.set(drivername="postgresql", query={}).render_as_string() if self.shared else given
        )
        options = {it: value for it, value in _POSTGRES.items() if it not in url.query}
        self.engine = create_engine(
            url,
            connect_args=options if self.shared else {"timeout": _SECONDS},
            pool_pre_ping=self.shared,
            hide_parameters=True,
        )
        if not self.shared:
            event.listen(self.engine, "connect", _tune_sqlite)
        try:
            with self.engine.begin() as connection:
                self.id = self._prepare(connection)
                """It names this database's sessions on the broker."""
            if not self.shared:
                with self.engine.connect() as connection:
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        except SQLAlchemyError as error:
            raise AgentError(f"{self.name}: {cause_of(error)}; check --database") from None

    def insert(self, table: Table) -> Any:
        """One that can say what to do about a row that is already there."""
        return (postgresql if self.shared else sqlite).insert(table)

    def _prepare(self, connection: Connection) -> str:
        # Another process may be starting too. A crash must leave all the tables or none.
        if self.shared:
            connection.execute(select(func.pg_advisory_xact_lock(LOCKS, -1)))
        else:
            connection.exec_driver_sql("BEGIN")
        present = set(inspect(connection).get_table_names())
        if meta.name not in present:
            if taken := sorted(present & TABLES.tables.keys()):
                raise AgentError(
                    f"{self.name}: it has another program's table {taken[0]}; give an empty one"
                )
            TABLES.create_all(connection)
            first = {"version": VERSION, "id": secrets.token_hex(4), "malformed": 0}
            connection.execute(meta.insert(), first)
        version, own = connection.execute(select(meta.c.version, meta.c.id)).one()
        if version > VERSION:
            raise AgentError(
                f"{self.name}: a newer wearwatch wrote it (format {version}; this one reads up to "
                f"{VERSION}); upgrade"
            )
        return str(own)


def cause_of(error: Exception) -> str:
    """In one line, with no statement."""
    return " ".join(str(getattr(error, "orig", None) or error).partition("\n")[0].split())[:300]


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, timezone.utc)


def seconds_of(stored: datetime) -> float:
    """SQLite keeps no zone."""
    return (stored if stored.tzinfo else stored.replace(tzinfo=timezone.utc)).timestamp()


def _postgres_url(given: str) -> URL:
    try:
        if given.startswith(("postgresql://", "postgres://")):
            return make_url(given).set(drivername="postgresql+psycopg")
    except (ArgumentError, ValueError):
        pass
    raise AgentError("--database must be a file, or postgresql://USER@HOST:PORT/NAME")


def _tune_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # What is acknowledged must outlive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    # A fleet's writes fall all over the indexes, and the same pages come round again and again.
    connection.execute("PRAGMA cache_size = -65536")
    connection.execute("PRAGMA wal_autocheckpoint = 20000")
