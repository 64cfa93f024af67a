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
    "WHERE name IN ('idle_session_timeout', 'idle_in_transaction_session_timeout')"
)
_EVICT = text(
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
    "WHERE application_name = :name AND datname = current_database() AND usename = session_user"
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
    with _own_connection(database) as store:
        if not database.shared:
            yield 0, store
            return
        with _holder(database) as holder:
            seat = next((it for it in choices if _try_seat(holder, it)), None)
            if seat is not None:
                # The seat's last process may have frozen in the middle of a write.
                name = f"wearwatch-{database.id}-{seat}"
                holder.execute(_EVICT, {"name": name})
                with store.begin():
                    store.execute(select(func.set_config("application_name", name, False)))
            with _renewed(holder):
                yield seat, store


def empty_seats(database: Database) -> set[int]:
    """Those that have a session, and no process."""
    with _holder(database) as holder:
        return {it for it in holder.scalars(select(seats.c.seat)).all() if _try_seat(holder, it)}


@contextmanager
def _own_connection(database: Database) -> Iterator[Connection]:
    """Its locks and its name end with it, however that comes about."""
    with database.engine.connect() as connection:
        try:
            yield connection
        finally:
            connection.invalidate()


@contextmanager
def _holder(database: Database) -> Iterator[Connection]:
    with _own_connection(database) as connection:
        connection.execution_options(isolation_level="AUTOCOMMIT").execute(_LEASE)
        yield connection


@contextmanager
def _renewed(holder: Connection) -> Iterator[None]:
    """On a thread, as its process may wait long for the broker. Whoever finds it lapsed evicts."""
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
