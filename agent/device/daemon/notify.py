"""Tells systemd how the daemon is doing. Outside systemd it does nothing."""

import logging
import os
import socket
from collections.abc import Iterable, Mapping
from contextlib import suppress

from wearwatch.agent.worker import Worker

_log = logging.getLogger(__name__)


class Notifier:
    def __init__(self, environment: Mapping[str, str]) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = f"\0{address[1:]}" if address.startswith("@") else address
        micros = environment.get("WATCHDOG_USEC", "")
        ours = environment.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        # A third of the limit, so that the main loop's own pace cannot take it past a half.
        self._period = int(micros) / 3e6 if micros.isdecimal() and ours else None
        self.slack = self._period / 2 if self._period else float("inf")
        """The longest that the main loop may wait between turns."""
        self._fed = -float("inf")

    def send(self, *lines: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.setblocking(False)
                link.sendto("\n".join(lines).encode(), self._address)

    def feed_watchdog(self, workers: Iterable[Worker], now: float) -> None:
        """The main loop calls this, so it too must be turning for the watchdog to be fed."""
        stuck = [worker.name for worker in workers if worker.stuck(now)]
        if stuck:
            _log.error("%s has stopped making progress", ", ".join(stuck))
        elif self._period and now - self._fed >= self._period:
            self._fed = now
            self.send("WATCHDOG=1")
