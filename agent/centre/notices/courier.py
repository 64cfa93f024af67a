"""Sends one route's notices, and tries again until they go.

A route's place in the queue is in the database, and moves only once the receiver has taken the
message. A centre claims the route before it sends, so the others leave it alone.
"""

import logging
import time
from functools import partial
from typing import Any

import msgspec
from sqlalchemy import Connection, func, select
from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.alarms.life import Notice
from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.inserts import insert_new
from wearwatch.agent.centre.historian.reading import read_fleet
from wearwatch.agent.centre.historian.tables import notices, routes
from wearwatch.agent.centre.notices import pace
from wearwatch.agent.centre.notices.routes import SEND_SECONDS, Route
from wearwatch.agent.centre.notices.wording import worded
from wearwatch.agent.centre.register import Entry, Register
from wearwatch.agent.worker import Worker

_log = logging.getLogger(__name__)

_ROUND_SECONDS, _RETRY_SECONDS = 0.25, 10.0
# The claim of a centre that was killed as it sent ends after this long.
_CLAIM_SECONDS = SEND_SECONDS + 10
_MOST_READ = 20_000

_read = msgspec.json.Decoder(Notice).decode


class Courier(Worker):
    def __init__(self, database: Database, route: Route, page: str, register: Register) -> None:
        """A route that is new to the database starts from now."""
        super().__init__(f"the courier for {route.name}")
        self._database, self._route, self._page = database, route, page
        self._register = register
        self._own = routes.c.name == route.name
        # What it has read of the queue, as far as that id, and is for this route.
        self._waiting: list[tuple[int, Notice]] = []
        self._read_to = 0
        with database.engine.connect() as connection:
            with connection.begin():
                known = connection.scalar(select(routes.c.name).where(self._own))
                sent = connection.scalar(select(func.max(notices.c.id))) or 0
            # It takes no lock unless it must, as a centre that has frozen may hold that.
            if not known:
                with database.writing(connection):
                    row = {"name": route.name, "sent": sent, "due": 0, "paid_until": 0}
                    insert_new(connection, routes, [row])

    def work(self) -> None:
        while not self.stopping:
            try:
                while self._round() and not self.stopping:
                    pass
                self.rest(_ROUND_SECONDS)
            except SQLAlchemyError as error:
                _log.warning("notices must wait: %s", cause_of(error))
                self.rest(_RETRY_SECONDS)

    def _round(self) -> bool:
        """Returns whether a message went."""
        with self._database.engine.connect() as connection:
            row = connection.execute(select(routes).where(self._own)).one()
            self._read_on(connection, row.sent)
        now = time.time()
        # One that is due too far ahead was dated by a clock that has since been set back.
        if not self._waiting or now < row.due <= now + 2 * _CLAIM_SECONDS:
            return False
        count = pace.to_send([it.time for _, it in self._waiting], row.paid_until, now)
        unchanged = routes.c.sent == row.sent, routes.c.due == row.due
        if not (count and self._update(*unchanged, due=now + _CLAIM_SECONDS)):
            return False
        ids, parcel = zip(*self._waiting[:count], strict=True)
        if trouble := self._route.send(worded(parcel, self._page, self._register.entries)):
            _log.warning("the route %s fails: %s; trying again", self._route.name, trouble)
            self._update(due=time.time() + _RETRY_SECONDS, trouble=trouble)
        else:
            paid = pace.pay(row.paid_until, now)
            self._update(
                routes.c.sent < ids[-1], sent=ids[-1], due=0, paid_until=paid, trouble=None
            )
        return not trouble

    def _read_on(self, connection: Connection, sent: int) -> None:
        self._waiting = [it for it in self._waiting if it[0] > sent]
        query = select(notices).where(notices.c.id > max(self._read_to, sent))
        query = query.order_by(notices.c.id).limit(_MOST_READ)
        for number, message in connection.execute(query).all():
            if self._route.takes(it := _read(message), partial(self._entries, connection, it)):
                self._waiting.append((number, it))
            self._read_to = number

    def _entries(self, connection: Connection, it: Notice) -> list[Entry]:
        agents = () if it.asset else read_fleet(connection, 0, it.agent).agents.values()
        assets = [name for agent in agents for name in agent.lives] or [it.asset]
        return [self._register.entries.of(it.agent, name) for name in assets]

    def _update(self, *conditions: Any, **values: Any) -> bool:
        with self._database.transaction() as connection:
            update = routes.update().where(self._own, *conditions).values(**values)
            return bool(connection.execute(update).rowcount)


def failing_routes(connection: Connection, now: float) -> dict[str, str]:
    """Why each fails, of those that some centre still tries."""
    tried = routes.c.due > now - 2 * _CLAIM_SECONDS
    query = select(routes.c.name, routes.c.trouble).where(routes.c.trouble.is_not(None), tried)
    return {it.name: it.trouble for it in connection.execute(query.order_by(routes.c.name))}
