"""A thread that keeps one connection to the broker up."""

import logging
import random
import socket
import time
from contextlib import suppress

from wearwatch.agent.config.access import Access
from wearwatch.agent.worker import Worker, backoff
from wearwatch.drivers.connection import Connection, LinkError, Receipt

_log = logging.getLogger(__name__)

# A connection that lasted this long was sound, so the next failure starts the back-off afresh.
_SETTLED_SECONDS = 10.0
# Name look-ups cannot be interrupted, and may take this long.
_LOOKUP_SECONDS = 90.0


class Link(Worker):
    def __init__(self, name: str, access: Access) -> None:
        super().__init__(name)
        self.access = access
        self.connected = False
        self.failure: str | None = None
        """Why there is no connection."""
        self._woken, self._waker = socket.socketpair()
        self._woken.setblocking(False)
        self._waker.setblocking(False)

    def connect(self) -> Connection:
        raise NotImplementedError

    def serve(self, connection: Connection) -> None:
        """Return to part, or raise LinkError. Either way it connects again, unless stopping."""
        raise NotImplementedError

    def exchange(self, connection: Connection, seconds: float) -> list[Receipt]:
        """It ends early when the link is woken."""
        self.beat()
        receipts = connection.exchange(seconds, self._woken)
        with suppress(BlockingIOError):
            self._woken.recv(4096)
        return receipts

    def wake(self) -> None:
        with suppress(OSError):
            self._waker.send(b"!")

    def stop(self) -> None:
        super().stop()
        self.wake()

    def work(self) -> None:
        rng, failures = random.Random(), 0
        with self._woken, self._waker:
            while not self.stopping:
                since = None
                try:
                    # There may be one try for each version of the protocol.
                    self.beat(2 * (_LOOKUP_SECONDS + self.access.settings.keepalive))
                    connection = self.connect()
                    since, self.connected, self.failure = time.monotonic(), True, None
                    try:
                        self.serve(connection)
                    finally:
                        self.connected = False
                        connection.abandon()
                except LinkError as error:
                    self.failure = f"{self.access.address}: {error}"
                    purpose = "" if self.name == "mqtt" else f" for {self.name}"
                    _log.warning("no link to the broker%s at %s", purpose, self.failure)
                failures = (
                    0 if since and time.monotonic() - since > _SETTLED_SECONDS else failures + 1
                )
                self.rest(backoff(failures, rng))
