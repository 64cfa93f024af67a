"""Carries captures from the sources' threads to the main loop."""

import threading
from collections import deque
from dataclasses import dataclass

from wearwatch.agent.store.records import Progress
from wearwatch.models.capture import Capture

# Past this much waiting, a sensor's captures are counted as lost, so that memory stays bounded.
MOST_BYTES = 64 * 2**20
_OVERHEAD = 1000
# A recording waits its turn once this many captures do, which keeps sensors near the front.
_SHORT = 64


@dataclass(frozen=True)
class Arrival:
    asset: str
    capture: Capture
    progress: Progress

    @property
    def size(self) -> int:
        return self.capture.samples.nbytes + _OVERHEAD


class Inbox:
    def __init__(self) -> None:
        self._arrivals: deque[Arrival] = deque()
        self._bytes = 0
        self.accepted = self._settled = 0
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._arrivals)

    def offer(self, arrival: Arrival) -> bool:
        """For a sensor: it never waits. False if there was no room."""
        with self._changed:
            if self._arrivals and self._bytes + arrival.size > MOST_BYTES:
                return False
            self._arrivals.append(arrival)
            self._bytes += arrival.size
            self.accepted += 1
            self._changed.notify_all()
            return True

    def put(self, arrival: Arrival, seconds: float) -> bool:
        """For a recording. False if its turn did not come in time."""

        def short() -> bool:
            return not self or (len(self) < _SHORT and self._bytes + arrival.size < MOST_BYTES / 2)

        with self._changed:
            return self._changed.wait_for(short, seconds) and self.offer(arrival)

    def take(self, seconds: float) -> Arrival | None:
        with self._changed:
            if not self._changed.wait_for(self.__len__, seconds):
                return None
            arrival = self._arrivals.popleft()
            self._bytes -= arrival.size
            return arrival

    def settle(self) -> None:
        """All that has been taken is now committed. A recording that waits for room may go on."""
        with self._changed:
            self._settled = self.accepted - len(self)
            self._changed.notify_all()

    def settled(self, accepted: int, seconds: float) -> bool:
        """Wait until that many are committed."""
        with self._changed:
            return self._changed.wait_for(lambda: self._settled >= accepted, seconds)
