"""Opens the historian's database, and makes its tables."""

import secrets
import sqlite3
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    create_engine,
    event,
    func,
    inspect,
    select,
)
from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.historian.dates import moment, seconds_of
from wearwatch.agent.centre.historian.migration import migrate
from wearwatch.agent.centre.historian.postgres import cure_for, open_postgres
from wearwatch.agent.centre.historian.readings import create_view
from wearwatch.agent.centre.historian.tables import SINCE, TABLES, VERSION, meta
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.faults import DAY

# Marks our advisory locks among those of whatever else uses the database. Seats have the numbers
# from 0 under it.
LOCKS, _WRITING = 0x77656172, -1
# A new database asks for so much of the devices' past.
_PAST_SECONDS = 30 * DAY
_BUSY_SECONDS = 10


class Database:
    def __init__(self, given: str) -> None:
        """`given` is a file, or a `postgresql://` URL."""
        self.shared = "://" in given
        """Whether several processes may use it."""
        self.name, self.engine = open_postgres(given) if self.shared else (given, _sqlite(given))
        # SQLite lets those that wait for it poll, so a busy thread would keep the others out.
        self._turn = nullcontext() if self.shared else threading.Lock()
        with self.blamed(), self.engine.connect() as connection:
            # It takes no lock unless it must, as a centre that has frozen may hold that.
            with connection.begin():
                ready = _version(connection) == VERSION
            # Another process may be starting too. A crash must leave one format or the other.
            with connection.begin() if ready else self.writing(connection):
                self._prepare(connection)
                own = connection.execute(select(meta)).one()
            if not self.shared:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
        self.id = str(own.id)
        """It names this database's sessions on the broker."""
        self.secret, self._began = str(own.secret), seconds_of(own.began)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """For what a command cannot do without."""
        try:
            yield
        except SQLAlchemyError as error:
            cure = cure_for(error) or "check --database"
            raise AgentError(f"{self.name}: {cause_of(error)}; {cure}") from None

    def horizon(self, now: float) -> float:
        """Nothing from before it is asked of a device whose clock reads `now`."""
        return max(min(self._began, now) - _PAST_SECONDS, 0)

    @contextmanager
    def writing(self, connection: Connection) -> Iterator[None]:
        """A transaction, beside which no other centre or thread writes."""
        with self._turn, connection.begin():
            if self.shared:
                connection.execute(select(func.pg_advisory_xact_lock(LOCKS, _WRITING)))
            else:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """One that writes, on a connection of its own."""
        with self.engine.connect() as connection, self.writing(connection):
            yield connection

    def _prepare(self, connection: Connection) -> None:
        if (version := _version(connection)) is None:
            self._claim(connection, [*TABLES.tables, *SINCE], "give an empty one")
            TABLES.create_all(connection)
            create_view(connection)
            first = {"version": VERSION, "id": secrets.token_hex(4), "malformed": 0}
            first |= {"began": moment(time.time()), "followed": 0, "secret": secrets.token_hex()}
            connection.execute(meta.insert(), first)
        elif version > VERSION:
            raise AgentError(
                f"{self.name}: a newer wearwatch wrote it (format {version}; this one reads up to "
                f"{VERSION}); upgrade"
            )
        elif version < VERSION:
            new = [name for name, since in SINCE.items() if since > version]
            self._claim(connection, new, "rename that, as the centre now needs its name")
            migrate(connection, version)

    def _claim(self, connection: Connection, names: Iterable[str], cure: str) -> None:
        present = {*inspect(connection).get_table_names(), *inspect(connection).get_view_names()}
        if taken := sorted(present.intersection(names)):
            raise AgentError(f"{self.name}: it has another program's table {taken[0]}; {cure}")


def cause_of(error: Exception) -> str:
    """In one line, with no statement."""
    return " ".join(str(getattr(error, "orig", None) or error).partition("\n")[0].split())[:300]


def _version(connection: Connection) -> int | None:
    if meta.name not in inspect(connection).get_table_names():
        return None
    return int(connection.execute(select(meta.c.version)).scalar_one())


def _sqlite(file: str) -> Engine:
    url = URL.create("sqlite", database=str(Path(file).absolute()))
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS}, hide_parameters=True)
    event.listen(engine, "connect", _tune_sqlite)
    return engine


def _tune_sqlite(connection: sqlite3.Connection, _: object) -> None:
    # What is acknowledged must outlive a power cut.
    connection.execute("PRAGMA synchronous = FULL")
    # A fleet's writes fall all over the indexes, and the same pages come round again and again.
    connection.execute("PRAGMA cache_size = -65536")
    connection.execute("PRAGMA wal_autocheckpoint = 20000")
