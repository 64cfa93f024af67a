"""Removes what is older than is wanted, and empties the sessions of processes that have gone."""

import logging
import time

from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.historian.database import Database, cause_of, moment
from wearwatch.agent.centre.historian.recorder import Session, Writer
from wearwatch.agent.centre.historian.seats import empty_seats, remove_seat, seated, try_seat
from wearwatch.agent.centre.historian.tables import HISTORIES
from wearwatch.agent.config.access import Access
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.worker import Worker
from wearwatch.drivers.link_errors import LinkError

_log = logging.getLogger(__name__)

# A seat that is empty at two rounds running is not just between a stop and a start.
_ROUND_SECONDS = 5.0
_ROWS = 2000
_DRAINED_SECONDS = 1.0


class Keeper(Worker):
    def __init__(self, access: Access, database: Database, days: float | None) -> None:
        super().__init__("the keeper")
        self._access, self._database, self._days = access, database, days

    def work(self) -> None:
        empty: set[int] = set()
        while not self.stopping:
            try:
                if self._database.shared:
                    before, empty = empty, empty_seats(self._database)
                    for seat in before & empty:
                        self._take_over(seat)
                until = time.monotonic() + _ROUND_SECONDS
                while self._days and not self.stopping and time.monotonic() < until:
                    if not prune(self._database, time.time() - self._days * DAY):
                        break
                    # The recorder's turn.
                    self.rest(0.05)
            except (SQLAlchemyError, LinkError) as error:
                _log.warning("tidying must wait: %s", cause_of(error))
                empty = set()
            self.rest(_ROUND_SECONDS)

    def _take_over(self, seat: int) -> None:
        """The broker goes on giving a session its share of the messages, present or not."""
        session = Session(self._access, self._database, seat)
        with seated(self._database) as store:
            if not try_seat(store, seat):
                return
            writer = Writer(self._database, store, self._access.settings.topic_prefix)
            with session.resumed() as connection:
                # Each process has had its own copy of the statuses.
                count = 0
                for leaving in (False, True):
                    if leaving:
                        connection.unsubscribe(session.topics(connection))
                    while taken := writer.take(
                        connection, _DRAINED_SECONDS if leaving else 0.05, unless="/status"
                    ):
                        count += taken
                        if self.stopping:
                            return
            remove_seat(store, seat)
        _log.info("another centre has gone; took over the %d messages that were held for it", count)


def prune(database: Database, before: float) -> int:
    """One bounded round, by when they were received. Returns how many rows went."""
    count = 0
    for table in HISTORIES:
        oldest = select(table.c.id, table.c.received).order_by(table.c.id).limit(_ROWS).subquery()
        old = select(oldest.c.id).where(oldest.c.received < moment(before))
        with database.engine.begin() as connection:
            count += connection.execute(table.delete().where(table.c.id.in_(old))).rowcount
    return count
