"""Takes messages from the broker to the database, and has the gaps in them filled.

A message is acknowledged once it is committed. Whatever fails, the connection is dropped, and the
broker sends again all that was not.
"""

import logging
import math
import random
import threading
import time
from collections.abc import Sequence
from itertools import chain, count

from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.broker import joined
from wearwatch.agent.centre.fleet import PARTIAL, Choice, Fleet
from wearwatch.agent.centre.historian.asker import Asker
from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.seats import seated
from wearwatch.agent.centre.historian.session import Session
from wearwatch.agent.centre.historian.writer import Writer
from wearwatch.agent.centre.survey import fetch_reports, survey
from wearwatch.agent.config.access import Access
from wearwatch.agent.terminal.logs import ASKED_FOR
from wearwatch.agent.worker import Worker, backoff
from wearwatch.drivers.connection import HELD_MESSAGES, Letter
from wearwatch.drivers.link_errors import LinkError

_log = logging.getLogger(__name__)

_TICK = 0.5
# A centre is near its broker and its database, and is waited for.
_MOST_FAILURES = 3
# A broker that has dropped assessments may have dropped retained messages too. They are fetched
# again once the repeats have ceased for this long, and at most once in this long.
_LULL_SECONDS, _RESURVEY_SECONDS = 10.0, 600.0


class _Snapshot(Fleet):
    """It keeps what a survey brings."""

    def __init__(self, agents: Sequence[str], prefix: str) -> None:
        super().__init__(Choice(agents), 0, prefix)
        self.letters: list[Letter] = []

    def take(self, letter: Letter, now: float) -> None:
        if letter.topic.endswith(("/status", "/health")):
            super().take(letter, now)
        self.letters += [letter] * letter.retained


class Recorder(Worker):
    def __init__(
        self, access: Access, database: Database, agents: Sequence[str], stale_after: float
    ) -> None:
        """`agents` are those to ask for by name, of a broker that cannot list them."""
        super().__init__("the historian")
        self.trouble: str | None = "it has not reached the broker yet"
        self.tried = threading.Event()
        """Set once the broker holds messages for it, or it has failed to bring that about."""
        self._access, self._database, self._agents = access, database, agents
        self._stale_after, self._prefix = stale_after, access.settings.topic_prefix
        self._seat, self._surveyed, self._failures = 0, False, 0
        self._resurveyed_at = -math.inf

    def work(self) -> None:
        rng = random.Random()
        while not self.stopping:
            try:
                with seated(self._database, chain([self._seat], count())) as (seat, store):
                    self._seat = seat or 0
                    self._record(Session(self._access, self._database, store, self._seat))
            except LinkError as error:
                self.trouble = (
                    f"no link to the broker at {self._access.address}: {error.with_cure()}"
                )
            except SQLAlchemyError as error:
                self.trouble = f"cannot write {self._database.name}: {cause_of(error)}"
            if not self.stopping:
                _log.error("%s; trying again", self.trouble)
                self.tried.set()
                self._failures = min(self._failures + 1, _MOST_FAILURES)
                self.rest(backoff(self._failures, rng))

    def _record(self, session: Session) -> None:
        writer = Writer(self._database, session.store, self._prefix, self._stale_after)
        asker = Asker(self._database, session.store, self._prefix)
        with session.resumed() as connection:
            # After a failure, it is a commit that shows all to be well.
            self.trouble = self.trouble if self._failures else None
            if connection.resumed:
                self.tried.set()
                # A broker whose queue for us is full may drop its answer to a subscription.
                while not self.stopping and writer.take(connection, _TICK / 5):
                    self.trouble, self._failures = None, 0
                    if writer.keeps_up:
                        break
            session.subscribe(connection)
            self.tried.set()
            if not (self._surveyed and connection.resumed):
                self._survey(writer)
            _log.info("recording from %s", self._access.address, extra=ASKED_FOR)
            while not self.stopping:
                writer.take(connection, min(_TICK, asker.wait))
                self.trouble, self._failures = None, 0
                if writer.keeps_up:
                    asker.ask(connection)
                    self._resurvey(writer)

    def _resurvey(self, writer: Writer) -> None:
        now, last = time.monotonic(), self._resurveyed_at
        if last < writer.repeated_at < now - _LULL_SECONDS and now > last + _RESURVEY_SECONDS:
            self._resurveyed_at = now
            self._survey(writer)

    def _survey(self, writer: Writer) -> None:
        """On a connection of its own, so that retained messages push none out of the session."""
        snapshot = _Snapshot(self._agents, self._prefix)
        with joined(self._access) as connection:
            survey(connection, snapshot)
            fetch_reports(connection, snapshot)
        if snapshot.partial:
            _log.warning("%s. The rest are listed as they next speak", PARTIAL)
        for first in range(0, len(snapshot.letters), HELD_MESSAGES):
            writer.write(snapshot.letters[first : first + HELD_MESSAGES])
        self._surveyed = True
