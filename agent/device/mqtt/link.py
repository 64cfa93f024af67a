"""A thread that keeps one connection to the broker up."""

import logging
import random
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from wearwatch.agent.config.access import Access
from wearwatch.agent.worker import Worker, backoff
from wearwatch.drivers.connection import Connection, Receipt
from wearwatch.drivers.link_errors import (
    LinkError,
    NoGreetingError,
    OldBrokerError,
    SubscriptionError,
)

_log = logging.getLogger(__name__)

# A connection that lasted this long was sound, so the next failure starts the back-off afresh.
_SETTLED_SECONDS = 10.0
# A client with the same id comes back within the longest back-off, and so ends ours within this.
_OUSTED_SECONDS = 60.0
# Name look-ups cannot be interrupted, and may take this long.
_LOOKUP_SECONDS = 90.0
# A subscription that has ended so many connections running is left out of the next.
_TRIES = 3


class Attempts:
    """Some brokers hang up on a subscription that they refuse. The link then does without it."""

    def __init__(self) -> None:
        self._failed = 0

    def make(self, subscribe: Callable[[], None]) -> bool:
        """Call once a connection. Returns whether it was tried."""
        if self._failed == _TRIES:
            self._failed -= 1
            return False
        self._failed += 1
        with suppress(SubscriptionError):
            subscribe()
        self._failed = 0
        return True


class Link(Worker):
    def __init__(self, name: str, access: Access, agent: str) -> None:
        super().__init__(name)
        self.access = access
        self.ousted = 0
        """How many connections running were lost soon after they were made."""
        self._client_id = access.client_id(agent, "" if name == "mqtt" else name.lower())
        self._speaks_v5, self._ungreeted = False, 0
        self.connected = False
        self.failure: str | None = None
        """Why there is no connection."""
        self._woken, self._waker = socket.socketpair()
        self._woken.setblocking(False)
        self._waker.setblocking(False)

    @property
    def error(self) -> str | None:
        """Why it is not doing its work."""
        return self.failure

    def connect(self) -> Connection:
        raise NotImplementedError

    def serve(self, connection: Connection) -> None:
        """Return to part, or raise LinkError. Either way it connects again, unless stopping."""
        raise NotImplementedError

    def open(self, will: tuple[str, bytes] | None = None, **options: Any) -> Connection:
        """By MQTT 5 if the broker has it."""

        def attempt(*, v5: bool) -> Connection:
            connection = Connection(self.access, self._client_id, will, v5=v5, **options)
            self._speaks_v5, self._ungreeted = v5, 0
            return connection

        try:
            return attempt(v5=True)
        except OldBrokerError:
            pass
        except NoGreetingError:
            # 3.1.1 cannot report a rejected message, so a mere hiccup must not lead to it.
            self._ungreeted += 1
            if self._speaks_v5 or self._ungreeted < 2:
                raise
        return attempt(v5=False)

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
                        self.ousted = 0
                    finally:
                        self.connected = False
                        connection.abandon()
                except LinkError as error:
                    brief = since and time.monotonic() - since < _OUSTED_SECONDS
                    self.ousted = self.ousted + 1 if brief else 0
                    hint = f"; another client may have the id {self._client_id}" * (self.ousted > 2)
                    self.failure = f"{self.access.address}: {error}{hint}"
                    purpose = "" if self.name == "mqtt" else f" for {self.name}"
                    _log.warning("no link to the broker%s at %s", purpose, self.failure)
                failures = (
                    0 if since and time.monotonic() - since > _SETTLED_SECONDS else failures + 1
                )
                self.rest(backoff(failures, rng))
