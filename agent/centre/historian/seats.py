"""Gives each process on a database a seat, and with it a session on the broker.

A process that is started again takes the lowest free seat, wherever it runs, and so finds what the
broker has held for that one meanwhile.
"""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from sqlalchemy import Connection, func, select

from wearwatch.agent.centre.historian.database import LOCKS, Database
from wearwatch.agent.centre.historian.tables import seats
from wearwatch.agent.errors import AgentError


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
def seated(database: Database) -> Iterator[Connection]:
    """A connection whose seats are given up when it ends, however that comes about."""
    with database.engine.connect() as connection:
        try:
            yield connection
        finally:
            connection.invalidate()


def take_seat(database: Database, connection: Connection, last: int) -> int:
    """The one that it had, if that is free."""
    if not database.shared:
        return 0
    seat = (
        last
        if try_seat(connection, last)
        else next(it for it in count() if try_seat(connection, it))
    )
    with connection.begin():
        connection.execute(database.insert(seats).on_conflict_do_nothing(), {"seat": seat})
    return seat


def try_seat(connection: Connection, seat: int) -> bool:
    with connection.begin():
        return bool(connection.scalar(select(func.pg_try_advisory_lock(LOCKS, seat))))


def empty_seats(database: Database) -> set[int]:
    """Those that have a session, and no process."""
    with seated(database) as connection:
        with connection.begin():
            known = connection.scalars(select(seats.c.seat)).all()
        return {it for it in known if try_seat(connection, it)}


def remove_seat(connection: Connection, seat: int) -> None:
    with connection.begin():
        connection.execute(seats.delete().where(seats.c.seat == seat))
