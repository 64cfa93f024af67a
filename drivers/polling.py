"""Keeps time for a source that gives a sample only when it is asked."""

import time
from collections.abc import Callable

from wearwatch.drivers.base import Blocks
from wearwatch.drivers.stream import IDLE_SECONDS, Stream


def polled(
    stream: Stream,
    poll: Callable[[], Blocks],
    period: float | None = None,
    sleep: Callable[[float], None] = time.sleep,
) -> Blocks:
    """What `poll` gives, at the stream's rate unless told. A turn that is missed is a gap."""
    due, period = time.monotonic(), period or 1 / stream.rate
    while True:
        yield from poll()
        due += period
        while (wait := due - time.monotonic()) > 0:
            sleep(min(wait, IDLE_SECONDS))
            if wait > IDLE_SECONDS:
                yield stream.nothing()
        if missed := int(-wait / period):
            stream.lose(missed)
            due += missed * period
