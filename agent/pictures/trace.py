"""One life's assessments, thinned as they come, so that any life fits in the same memory."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import ACCEPTED, ALARMS, GOOD, NO_CAPTURE, Assessment

# About one for each pixel of a picture's width.
MOST_POINTS = 800
_MOST_CHANGES = 10
_SEVERITY = {"learning": 0, "healthy": 1, "unknown": 2, "faulty": 3, "critical": 4}


def severity(state: str) -> int:
    return _SEVERITY[state]


@dataclass(frozen=True)
class Point:
    assessment: Assessment
    names: Sequence[str] = ()
    values: Array | None = None
    """The capture's features, one for each name."""
    truth: float | None = None
    """The life that was left, where that is known."""

    def value(self, feature: str) -> float | None:
        if self.values is None or self.assessment.quality != GOOD or feature not in self.names:
            return None
        value = float(self.values[self.names.index(feature)])
        return None if math.isnan(value) else value


@dataclass
class Trace:
    first: Point
    last: Point = field(init=False)
    changes: deque[Assessment] = field(default_factory=lambda: deque(maxlen=_MOST_CHANGES))
    """The latest changes of state."""
    change_count: int = 0
    accepts: deque[Assessment] = field(default_factory=lambda: deque(maxlen=_MOST_CHANGES))
    uncaptured: int = 0
    """Assessments that no capture brought."""
    alarms: int = 0
    raised: Assessment | None = None
    """Where the latest alarm began."""
    explained: Point | None = None
    """The latest capture that had reasons."""
    spoiled: Counter[str] = field(default_factory=Counter)
    """Captures that could not be trusted, by cause."""
    count: int = 0
    _kept: list[Point] = field(default_factory=list)
    _stride: int = 1

    def __post_init__(self) -> None:
        self.last = self.first
        if self.first.assessment.state in ALARMS:
            self.alarms, self.raised = 1, self.first.assessment
        self._keep(self.first)

    def add(self, point: Point) -> None:
        before, now = self.last.assessment, point.assessment
        if now.state != before.state:
            self.changes.append(now)
            self.change_count += 1
        if now.state in ALARMS and before.state not in ALARMS:
            self.alarms, self.raised = self.alarms + 1, now
        self.last = point
        self._keep(point)

    @property
    def points(self) -> list[Point]:
        """In order, with both ends and the worst state of each run of captures."""
        inner = (it for it in self._kept if it is not self.first and it is not self.last)
        return [self.first, *inner, *([] if self.last is self.first else [self.last])]

    @property
    def captures(self) -> int:
        """With those that a store has thinned out."""
        return self.last.assessment.seq - self.first.assessment.seq + 1 - self.uncaptured

    def _keep(self, point: Point) -> None:
        assessment = point.assessment
        self.uncaptured += assessment.quality == NO_CAPTURE
        if ACCEPTED in assessment.flags:
            self.accepts.append(assessment)
        if assessment.reasons and (assessment.quality == GOOD or not self.explained):
            self.explained = point
        if assessment.quality not in (GOOD, NO_CAPTURE):
            self.spoiled[assessment.quality] += 1
        if self.count == MOST_POINTS * self._stride:
            self._kept = list(map(_worse, self._kept[::2], self._kept[1::2]))
            self._stride *= 2
        if self.count % self._stride:
            point = _worse(self._kept.pop(), point)
        self._kept.append(point)
        self.count += 1


def extended(trace: Trace | None, point: Point) -> Trace:
    if trace is None:
        return Trace(point)
    trace.add(point)
    return trace


def _worse(earlier: Point, later: Point) -> Point:
    """So that thinning hides no alarm, however short."""
    return max(
        earlier,
        later,
        key=lambda it: (severity(it.assessment.state), it.assessment.quality == GOOD),
    )
