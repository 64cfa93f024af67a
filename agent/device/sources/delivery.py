"""Keeps count of how well a sensor delivers: its true rate, its gaps and its faults."""

import math

from wearwatch.drivers.base import Block

# A clock that is off by less does no harm: baselines are learned on the same one.
_TOLERANCE = 0.05
# A smaller change would only make a new warning every minute.
_NEWS = 0.01
# The daemon measures a rate over this long, and at least this many samples.
_SPAN_SECONDS, _SPAN_SAMPLES = 60.0, 100
# A fault stands this long after it was last seen, so that a loose wire is reported once.
_FAULT_SECONDS = 5.0
# Arrivals further apart than this, and than so many samples, are an outage and not a rate.
_OUTAGE_SECONDS, _OUTAGE_SAMPLES = 2.0, 100


def rounded(rate: float) -> str:
    return f"{float(f'{rate:.4g}'):g}"


class SensorWatch:
    def __init__(self, rate: float) -> None:
        self.rate = rate
        """What the config or the hardware says."""
        self.measured: float | None = None
        self.skipped = self.gaps = 0
        self.fault: str | None = None
        self._fault_until = -math.inf
        self._heard: float | None = None
        self._samples, self._seconds = 0, 0.0

    @property
    def warning(self) -> str | None:
        if not self.measured or abs(self.measured / self.rate - 1) <= _TOLERANCE:
            return None
        return (
            f"it gives {rounded(self.measured)} samples a second, and not {self.rate:g}; "
            "set `rate` to the true one, or find what holds it back"
        )

    def add(self, block: Block, now: float) -> None:
        """`now` is when it arrived, on a clock that never jumps."""
        self.rate = block.rate or self.rate
        self.skipped += block.skipped
        if not (count := block.samples.shape[1]) and not block.waiting:
            return
        if block.fault:
            self.fault, self._fault_until = block.fault, now + _FAULT_SECONDS
        elif now > self._fault_until:
            self.fault = None
        if not count:
            return
        if self._heard is not None:
            self.gaps += block.gap
            # The time between whole captures says nothing of the rate within them.
            if not block.whole and now - self._heard < max(
                _OUTAGE_SECONDS, _OUTAGE_SAMPLES / self.rate
            ):
                self._samples += count
                self._seconds += now - self._heard
        self._heard = now
        if self._seconds >= _SPAN_SECONDS and self._samples >= _SPAN_SAMPLES:
            self.measure()

    def measure(self) -> None:
        """Take the rate from what has come since it was last taken."""
        rate = self._samples / self._seconds if self._seconds > 0 else None
        if rate and not math.isclose(rate, self.measured or 0, rel_tol=_NEWS):
            self.measured = rate
        self._samples, self._seconds = 0, 0.0
