"""Takes what a connection brings to the database, in batches, and then acknowledges it."""

import logging
import math
import time
from collections.abc import Sequence

import sqlalchemy
from sqlalchemy.exc import DataError

from wearwatch.agent.centre.historian.batch import Batch
from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.messages.posts import Heard
from wearwatch.drivers.connection import HELD_MESSAGES, Connection, Letter

_log = logging.getLogger(__name__)

# A batch gathers for at most this long, and for no longer than messages keep coming.
_GATHER_SECONDS, _PAUSE_SECONDS = 0.25, 0.005
# It is full with half of what the broker may send ahead, or with that many kilobytes.
_FULL, _FULL_BYTES = HELD_MESSAGES // 2, HELD_MESSAGES // 2 * 1024
# A publisher of nonsense gets one line in the log in this long.
_COMPLAINT_SECONDS = 10.0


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
        self.keeps_up = True
        """Whether its last batch took all that the broker had."""
        self.repeated_at = -math.inf
        """When a device last repeated something, on the monotonic clock."""

    def take(self, connection: Connection, wait: float, unless: str | None = None) -> int:
        """Returns how many messages had come. Those whose topic ends in `unless` are dropped."""
        letters, most_bytes = connection.letters, connection.received + _FULL_BYTES
        if not letters:
            connection.exchange(wait)
        deadline, count = time.monotonic() + _GATHER_SECONDS, 0
        while True:
            self.keeps_up = len(letters) < _FULL and connection.received < most_bytes
            if not (self.keeps_up and count < len(letters) and time.monotonic() < deadline):
                break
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
            batch.refuse(letters[0], cause_of(error))
            self._commit(batch)
        if batch.answers:
            self.repeated_at = time.monotonic()
        if batch.malformed and time.monotonic() >= self._complain_at:
            self._complain_at = time.monotonic() + _COMPLAINT_SECONDS
            _log.warning("ignored %s", batch.malformed[0])

    def _commit(self, batch: Batch) -> None:
        """Even with nothing to write, a lost connection must show."""
        with self._database.writing(self._store):
            batch.write(self._database, self._store, self._statuses)
