"""Takes messages from the broker to the database. The broker is the only queue.

A message is acknowledged once it is committed. Whatever fails, the connection is dropped, and the
broker sends again all that was not.
"""

import logging
import random
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy
from sqlalchemy.exc import DataError, SQLAlchemyError

from wearwatch.agent.centre.broker import joined
from wearwatch.agent.centre.fleet import Choice, Fleet
from wearwatch.agent.centre.historian.batch import Batch
from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.seats import seated, take_seat
from wearwatch.agent.centre.survey import survey
from wearwatch.agent.config.access import Access
from wearwatch.agent.messages.posts import Heard
from wearwatch.agent.terminal.logs import ASKED_FOR
from wearwatch.agent.worker import Worker, backoff
from wearwatch.drivers.connection import HELD_MESSAGES, Connection, Letter, connect
from wearwatch.drivers.link_errors import LinkError

_log = logging.getLogger(__name__)

# A batch gathers for at most this long, and for no longer than messages keep coming.
_GATHER_SECONDS, _PAUSE_SECONDS = 0.25, 0.005
_TICK = 0.5
# A centre is near its broker and its database, and is waited for.
_MOST_FAILURES = 3
# A publisher of nonsense gets one line in the log in this long.
_COMPLAINT_SECONDS = 10.0


@dataclass(frozen=True)
class Session:
    """What the broker holds for one seat."""

    access: Access
    database: Database
    seat: int

    def topics(self, connection: Connection) -> list[str]:
        """Every process takes every status, since a will means something only in its place."""
        everyone = self.access.topics("+")
        # A broker of 3.1.1 may take it for a plain topic, and send nothing.
        share = f"$share/wearwatch-{self.database.id}/" * (self.database.shared and connection.v5)
        kinds = (everyone.assessments, everyone.health, everyone.faults, everyone.picture)
        return [everyone.status, *(share + it("+") for it in kinds)]

    @contextmanager
    def resumed(self) -> Iterator[Connection]:
        stem = self.access.settings.client_id or "wearwatch"
        client = f"{stem}-centre-{self.database.id}-{self.seat}"
        connection = connect(self.access, client, durable=True)
        try:
            yield connection
        finally:
            connection.part()


class Writer:
    """For one stream of messages, over one connection to the database."""

    def __init__(
        self, database: Database, store: sqlalchemy.Connection, prefix: str, stale_after: float = 0
    ) -> None:
        """`stale_after` matters only to one that takes statuses."""
        self._database, self._store, self._prefix = database, store, prefix
        self._stale_after = stale_after
        self._statuses: dict[str, Heard] = {}
        self._complain_at = 0.0

    def take(self, connection: Connection, wait: float, unless: str | None = None) -> int:
        """Returns how many messages had come. Those whose topic ends in `unless` are dropped."""
        letters = connection.letters
        if not letters:
            connection.exchange(wait)
        deadline, count = time.monotonic() + _GATHER_SECONDS, 0
        while count < len(letters) < HELD_MESSAGES // 2 and time.monotonic() < deadline:
            count = len(letters)
            connection.exchange(_PAUSE_SECONDS)
        taken = [letters.popleft() for _ in range(len(letters))]
        self.write([it for it in taken if not (unless and it.topic.endswith(unless))])
        for letter in taken:
            connection.acknowledge(letter)
        return len(taken)

    def write(self, letters: Sequence[Letter]) -> None:
        batch = Batch(self._prefix, time.time(), self._stale_after)
        for letter in letters:
            batch.add(letter)
        try:
            self._commit(batch)
        except (DataError, OverflowError) as error:
            # One message that the database will never take must not hold up the rest for ever.
            batch = Batch(self._prefix, time.time(), self._stale_after)
            if len(letters) > 1:
                for letter in letters:
                    self.write([letter])
                return
            batch.malformed.append(f"a message on {letters[0].topic[:150]}: {cause_of(error)}")
            self._commit(batch)
        if batch.malformed and time.monotonic() >= self._complain_at:
            self._complain_at = time.monotonic() + _COMPLAINT_SECONDS
            _log.warning("ignored %s", batch.malformed[0])

    def _commit(self, batch: Batch) -> None:
        with self._store.begin():
            # Even with nothing to write, a lost connection, and so a lost seat, must show.
            self._store.execute(sqlalchemy.select(1))
            batch.write(self._database, self._store, self._statuses)


class _Snapshot(Fleet):
    """It keeps what a survey brings."""

    def __init__(self, agents: Sequence[str], prefix: str) -> None:
        super().__init__(Choice(agents), 0, prefix)
        self.letters: list[Letter] = []

    def take(self, letter: Letter, now: float) -> None:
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
        self._stale_after = stale_after
        self._seat, self._surveyed, self._failures = 0, False, 0

    def work(self) -> None:
        rng = random.Random()
        while not self.stopping:
            try:
                with seated(self._database) as store:
                    self._seat = take_seat(self._database, store, self._seat)
                    self._record(store, Session(self._access, self._database, self._seat))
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

    def _record(self, store: sqlalchemy.Connection, session: Session) -> None:
        writer = Writer(
            self._database, store, self._access.settings.topic_prefix, self._stale_after
        )
        with session.resumed() as connection:
            # After a failure, it is a commit that shows all to be well.
            self.trouble = self.trouble if self._failures else None
            if connection.resumed:
                self.tried.set()
                # A broker whose queue for us is full may drop its answer to a subscription.
                while not self.stopping and writer.take(connection, _TICK / 5):
                    self.trouble, self._failures = None, 0
            connection.subscribe(session.topics(connection), retained=False)
            self.tried.set()
            if not (self._surveyed and connection.resumed):
                self._survey(writer)
            _log.info("recording from %s", self._access.address, extra=ASKED_FOR)
            while not self.stopping:
                writer.take(connection, _TICK)
                self.trouble, self._failures = None, 0

    def _survey(self, writer: Writer) -> None:
        """On a connection of its own, so that retained messages push none out of the session."""
        snapshot = _Snapshot(self._agents, self._access.settings.topic_prefix)
        with joined(self._access) as connection:
            survey(connection, snapshot)
            topics = map(self._access.topics, self._agents or "+")
            lives = {name: it.status.lives for name, it in snapshot.agents.items() if it.status}
            assets = ((it, asset) for it in topics for asset in lives.get(it.agent, "+"))
            connection.fetch(
                [kind(asset) for it, asset in assets for kind in (it.faults, it.picture)]
            )
            snapshot.letters += (it for it in connection.letters if it.retained)
        for first in range(0, len(snapshot.letters), HELD_MESSAGES):
            writer.write(snapshot.letters[first : first + HELD_MESSAGES])
        self._surveyed = True
