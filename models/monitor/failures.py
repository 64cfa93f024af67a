"""Keeps a failed throw in sight after later ones have succeeded and its alarm has cleared."""

import msgspec

from wearwatch.models.assessment import FailedThrow, Finding, format_time
from wearwatch.models.features.measurement import Measurement

# Long enough for whoever was away, and for a monthly round.
_SHOWN = 30 * 86_400.0


class Failures(msgspec.Struct, array_like=True):
    last: FailedThrow | None = None
    clock: float = 0.0

    def note(self, finding: Finding, measurement: Measurement, seq: int) -> None:
        before, time = self.shown(measurement.clock), format_time(measurement.time)
        count = 1 + (before.count if before else 0)
        self.last = FailedThrow(finding.fault, time, seq, count, finding.direction)
        self.clock = measurement.clock

    def shown(self, clock: float) -> FailedThrow | None:
        return self.last if clock - self.clock <= _SHOWN else None
