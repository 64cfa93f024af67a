"""A thread that can be stopped, and that shows whether it is getting anywhere."""

import logging
import random
import threading
import time

_log = logging.getLogger(__name__)

# No step of any worker should take longer, unless it says so beforehand.
PATIENCE = 30.0
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 30.0


class Worker:
    def __init__(self, name: str) -> None:
        self.name = name
        self.crashed = False
        self._stop = threading.Event()
        # A daemon thread, since one that is stuck in a driver must not keep the process alive.
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)
        self._deadline = time.monotonic() + PATIENCE

    def work(self) -> None:
        raise NotImplementedError

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def start(self) -> None:
        self.beat()
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()

    def join(self, deadline: float) -> None:
        self._thread.join(max(deadline - time.monotonic(), 0))

    def stuck(self, now: float) -> bool:
        return self._thread.is_alive() and now > self._deadline

    def beat(self, within: float = PATIENCE) -> None:
        """Promise another beat within so many seconds."""
        self._deadline = time.monotonic() + within

    def rest(self, seconds: float) -> None:
        self.beat(seconds + PATIENCE)
        self._stop.wait(min(seconds, threading.TIMEOUT_MAX))

    def _run(self) -> None:
        try:
            self.work()
        except Exception:
            _log.exception("%s stopped on a bug in wearwatch", self.name)
            self.crashed = True


def backoff(failures: int, rng: random.Random) -> float:
    """Doubling pauses, with jitter so that a fleet does not return to its broker in step."""
    return min(_FIRST_PAUSE * 2.0 ** min(failures, 20), _LONGEST_PAUSE) * rng.uniform(0.5, 1.0)
