"""Keeps a state from flapping while an asset sits on the border between two."""

import msgspec

from wearwatch.models.assessment import Grade

# An asset has recovered when its wear is back to this share of what raised the alarm.
_RECOVERED = 0.75
# Short of that, it takes this many times as long for the alarm to clear.
_PATIENCE = 10


class Latch(msgspec.Struct):
    """Rises at once, and falls only on a run of better verdicts."""

    grade: Grade = Grade.HEALTHY
    wear: float = 0.0
    """The wear at which the grade was entered."""
    better: int = 0

    def update(self, verdict: Grade, health: float, persistence: int) -> None:
        wear = min(max(1 - health, 0.0), 1.0)
        self.better = self.better + 1 if verdict < self.grade else 0
        needed = persistence if wear <= _RECOVERED * self.wear else _PATIENCE * persistence
        if verdict > self.grade or self.better >= needed:
            self.grade, self.wear, self.better = verdict, wear, 0
