"""Empties the sessions of processes that have gone, on a database that several share."""

import logging

from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.seats import empty_seats, seated
from wearwatch.agent.centre.historian.session import Session
from wearwatch.agent.centre.historian.writer import Writer
from wearwatch.agent.config.access import Access
from wearwatch.agent.worker import Worker
from wearwatch.drivers.link_errors import LinkError

_log = logging.getLogger(__name__)

# A seat that is empty at two rounds running is not just between a stop and a start.
_ROUND_SECONDS = 2.5
_DRAINED_SECONDS = 1.0


class Keeper(Worker):
    def __init__(self, access: Access, database: Database) -> None:
        super().__init__("the keeper")
        self._access, self._database = access, database

    def work(self) -> None:
        empty: set[int] = set()
        while not self.stopping:
            try:
                before, empty = empty, empty_seats(self._database)
                for seat in before & empty:
                    self._take_over(seat)
            except (SQLAlchemyError, LinkError) as error:
                _log.warning("cannot look for centres that have gone: %s", cause_of(error))
                empty = set()
            self.rest(_ROUND_SECONDS)

    def _take_over(self, seat: int) -> None:
        """The broker goes on giving a session its share of the messages, present or not."""
        with seated(self._database, [seat]) as (taken, store):
            if taken is None:
                return
            session, count = Session(self._access, self._database, store, seat), 0
            writer = Writer(self._database, store, self._access.settings.topic_prefix)
            with session.resumed() as connection:
                for leaving in (False, True):
                    if leaving:
                        connection.unsubscribe(session.topics(connection))
                    # Each process has had its own copy of the statuses.
                    while more := writer.take(
                        connection, _DRAINED_SECONDS if leaving else 0.05, unless="/status"
                    ):
                        count += more
                        if self.stopping:
                            return
            session.end()
        _log.info("another centre has gone; took over the %d messages that were held for it", count)
