"""Gives each process on a database a seat, and with it a session on the broker.

A process that is started again takes the lowest free seat, wherever it runs, and so finds what the
broker has held for that one meanwhile.
"""

import fcntl
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, func, select, text
from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.historian.database import LOCKS, Database
from wearwatch.agent.centre.historian.tables import seats
from wearwatch.agent.errors import AgentError

# The server ends the connection that holds a seat, if that says nothing for so many seconds. TCP
# alone would take two hours to find that a host has lost power.
_LEASE_SECONDS, _RENEW_SECONDS = 5, 1.0
# PostgreSQL has had that setting since version 14.
_LEASE = text(
    f"SELECT set_config(name, '{_LEASE_SECONDS}s', false) FROM pg_settings "
    "WHERE name = 'idle_session_timeout'"
)
# No setting of the server's ends a connection that has frozen partway through sending rows.
_EVICT = text(
    "SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid) "
    f"WHERE locktype = 'advisory' AND classid = {LOCKS} AND granted AND xact_start IS NOT NULL "
    "AND datname = current_database() AND usename = session_user AND wait_event_type = 'Client' "
    f"AND state_change < now() - interval '{_LEASE_SECONDS}s'"
)


@contextmanager
def sole_user(database: Database) -> Iterator[None]:
    """An SQLite file has one seat."""
    if database.shared:
        yield
        return
    with Path(f"{Path(database.name).resolve()}-lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AgentError(
                f"{database.name}: another centre has it open; only PostgreSQL can be shared"
            ) from None
        yield


@contextmanager
def seated(database: Database, choices: Iterable[int]) -> Iterator[tuple[int | None, Connection]]:
    """The first of those seats that is free, if any is, and a connection to write by."""
    with database.engine.connect() as store:
        if not database.shared:
            yield 0, store
            return
        with _holder(database) as holder:
            seat = next((it for it in choices if _try_seat(holder, it)), None)
            with _renewed(holder):
                yield seat, store


def empty_seats(database: Database) -> set[int]:
    """Those that have a session, and no process. One that froze as it wrote is put out first."""
    with _holder(database) as holder:
        holder.execute(_EVICT)
        return {it for it in holder.scalars(select(seats.c.seat)).all() if _try_seat(holder, it)}


@contextmanager
def _holder(database: Database) -> Iterator[Connection]:
    """A connection whose seats are given up when it ends, however that comes about."""
    with database.engine.connect() as connection:
        try:
            connection.execution_options(isolation_level="AUTOCOMMIT").execute(_LEASE)
            yield connection
        finally:
            connection.invalidate()


@contextmanager
def _renewed(holder: Connection) -> Iterator[None]:
    """On a thread, as its process may wait long for the broker.

    If it lapses, the seat's next holder puts this one off the broker, by using the same id.
    """
    done = threading.Event()

    def renew() -> None:
        with suppress(SQLAlchemyError):
            while not done.wait(_RENEW_SECONDS):
                holder.execute(select(1))

    (thread := threading.Thread(target=renew, name="seat", daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


def _try_seat(holder: Connection, seat: int) -> bool:
    return bool(holder.scalar(select(func.pg_try_advisory_lock(LOCKS, seat))))
