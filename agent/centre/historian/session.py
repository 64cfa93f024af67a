"""What the broker holds for one seat."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import sqlalchemy

from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.dates import moment
from wearwatch.agent.centre.historian.tables import meta, seats
from wearwatch.agent.config.access import Access
from wearwatch.agent.messages.status import LONGEST_STATUS
from wearwatch.drivers.connection import Connection, connect
from wearwatch.drivers.link_errors import SubscriptionError

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Session:
    access: Access
    database: Database
    store: sqlalchemy.Connection
    seat: int

    def topics(self, connection: Connection) -> list[str]:
        """Every process takes every status, since a will means something only in its place."""
        everyone = self.access.topics("+")
        # A broker of 3.1.1 may take it for a plain topic, and send nothing.
        share = f"$share/wearwatch-{self.database.id}/" * (self.database.shared and connection.v5)
        kinds = (everyone.assessments, everyone.health, everyone.faults, everyone.picture)
        return [everyone.status, *(share + it("+") for it in kinds), share + everyone.repeats]

    def subscribe(self, connection: Connection) -> None:
        *needed, repeats = self.topics(connection)
        connection.subscribe(needed, retained=False)
        # Without it, requests go unanswered, and the page says so.
        with suppress(SubscriptionError):
            connection.subscribe([repeats], retained=False)

    @contextmanager
    def resumed(self) -> Iterator[Connection]:
        stem = self.access.settings.client_id or "wearwatch"
        client = f"{stem}-centre-{self.database.id}-{self.seat}"
        connection = connect(self.access, client, durable=True, longest=LONGEST_STATUS)
        try:
            self._note(resumed=connection.resumed)
            yield connection
        finally:
            connection.part()

    def end(self) -> None:
        with self.database.writing(self.store):
            self.store.execute(seats.delete().where(seats.c.seat == self.seat))

    def _note(self, *, resumed: bool) -> None:
        with self.database.writing(self.store):
            if not self.store.execute(seats.select().where(seats.c.seat == self.seat)).first():
                self.store.execute(seats.insert(), {"seat": self.seat})
            elif not resumed:
                _log.warning("the broker has lost this centre's session; check its persistence")
                count, now = meta.c.sessions_lost + 1, moment(time.time())
                self.store.execute(meta.update().values(sessions_lost=count, session_lost_at=now))
