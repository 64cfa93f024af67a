"""The monitor's output, which is also the message on MQTT. Nothing here needs numpy."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from enum import IntEnum
from typing import Literal, TypeAlias

import msgspec
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

State: TypeAlias = Literal["learning", "healthy", "unknown", "faulty", "critical"]
Basis: TypeAlias = Literal["trend", "fleet"]
Unit: TypeAlias = Literal["cycles", "s"]
Zone: TypeAlias = Literal["A", "B", "C", "D"]

ALARMS = ("faulty", "critical")
GOOD = "good"
NO_REGIME = "no-regime"
REVERSED, MISSED, NO_CAPTURE = "reversed", "missed", "no-capture"
NOISE, WEAK = "noise", "weak"
# A channel of these qualities reads less than the truth, and never more.
LOW = ("clipped", WEAK)
ACCEPTED = "accepted"
DOUBTFUL_TIME = "doubtful-time"
NOT_DURABLE = "not-durable"
IMPROVED = "improved"
CHANGED = "changed"
SUSPECT_BASELINE = "suspect-baseline"
RELEARNING = "relearning"
FAILED_THROWS = JAM, INCOMPLETE = "jam", "incomplete-throw"
UNEXPLAINED = ("departure", "model")
MOST_FINDINGS = 5

# Half way to failure is a fault even on a machine so noisy that it is few spreads out.
FAULTY_HEALTH = 0.5
# Critical comes with a fifth of the way left, so that there is still time to act.
CRITICAL_HEALTH = 0.2

# These faults name no cause, so any other explains more.
SYMPTOMS = {"limit": 1, "zone": 1, "model": 2, "departure": 3}
_EPOCH, _MILLISECOND = datetime(1970, 1, 1), timedelta(milliseconds=1)


class Grade(IntEnum):
    """The states of an asset that has been judged, in order of severity."""

    HEALTHY = 0
    FAULTY = 1
    CRITICAL = 2

    @property
    def state(self) -> State:
        return _STATES[self]

    @classmethod
    def of_health(cls, health: float) -> "Grade":
        return _GRADES[int(health <= FAULTY_HEALTH) + int(health <= CRITICAL_HEALTH)]


_STATES: tuple[State, ...] = ("healthy", "faulty", "critical")
# To call an enum takes ten times as long as to look it up.
_GRADES = tuple(Grade)


class Dates(msgspec.Struct, frozen=True, kw_only=True):
    """The days, in UTC, on which the quantiles fall. One past the horizon is None."""

    p10: str | None
    p50: str | None
    p90: str | None


class Rul(msgspec.Struct, frozen=True, kw_only=True):
    """Remaining useful life. A quantile past the forecast's horizon is None."""

    p10: int | None
    p50: int | None
    p90: int | None
    unit: Unit
    basis: Basis
    method: str
    dates: Dates | None = None
    """At the recent rate of use. None if that, or the clock, is unknown or in doubt."""


class Reason(msgspec.Struct, frozen=True, kw_only=True):
    """A feature behind an alarm. `baseline` is None until one has been learned."""

    feature: str
    share: float
    value: float
    baseline: float | None
    hz: float | UnsetType = UNSET
    """The frequency of a line in the envelope spectrum."""

    @property
    def text(self) -> str:
        places = digits(self.value, self.baseline or 0.0)
        was = "" if self.baseline is None else f", was {self.baseline:.{places}g}"
        return (
            f"{self.feature}{f' at {self.hz:g} Hz' if self.hz else ''} {self.value:.{places}g}{was}"
        )


class Value(msgspec.Struct, frozen=True):
    """A feature as this capture measured it."""

    value: float
    usual: float | None
    """On the sound machine, in the same conditions. None until that has been learned."""
    unit: str
    limit: float | UnsetType = UNSET
    lower_limit: float | UnsetType = UNSET


class Reset(msgspec.Struct, frozen=True):
    life: int
    """The one that it began."""
    time: str
    note: str


class Finding(msgspec.Struct, frozen=True):
    """What is wrong, in words. The fields that do not apply are left out."""

    fault: str
    state: State
    text: str
    advice: str | UnsetType = UNSET
    since: str | UnsetType = UNSET
    channel: str | UnsetType = UNSET
    feature: str | UnsetType = UNSET
    direction: str | UnsetType = UNSET
    regime: str | UnsetType = UNSET
    hz: float | UnsetType = UNSET
    phase: str | UnsetType = UNSET
    at: float | UnsetType = UNSET
    """A share of the throw."""

    @property
    def grade(self) -> Grade:
        return _GRADES[_STATES.index(self.state)]


class FailedThrow(msgspec.Struct, frozen=True):
    """The last throw that jammed or was incomplete."""

    fault: str
    time: str
    seq: int
    count: int
    """How many have failed, each within 30 days of the one before."""
    direction: str | UnsetType = UNSET

    def renumbered(self, after: int, by: int) -> "FailedThrow":
        return replace(self, seq=self.seq + by) if self.seq > after else self


class Assessment(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    agent: str
    asset: str
    seq: int
    life: int
    time: str
    state: State
    health: float | None
    quality: str
    rul: Rul | None
    reasons: tuple[Reason, ...]
    findings: tuple[Finding, ...] = ()
    """Worst first; among equals, the one that explains most."""
    model: str | None
    flags: tuple[str, ...] = ()
    """Of the machine, IMPROVED, CHANGED, SUSPECT_BASELINE and RELEARNING. Of the message,
    ACCEPTED, DOUBTFUL_TIME and NOT_DURABLE."""
    slow: dict[str, float] = msgspec.field(default_factory=dict)
    """The slow channels that had a fresh reading, such as temperature."""
    values: dict[str, Value] = msgspec.field(default_factory=dict)
    """The usual few features, those with limits, and those behind a finding."""
    # The rest are left out of the message where they do not apply.
    run: str | UnsetType = UNSET
    """A random id for the start of the daemon that made it. With `seq`, it names no other."""
    note: str | UnsetType = UNSET
    """What was done at the `reset` just before it, or at the `accept` that made it."""
    resets: tuple[Reset, ...] | UnsetType = UNSET
    """Those since the assessment before it."""
    direction: str | UnsetType = UNSET
    """This throw's, where that is known."""
    doubt: str | UnsetType = UNSET
    """Why `healthy` cannot be claimed. The state is `unknown`, unless an alarm stands."""
    last_capture: str | UnsetType = UNSET
    """In one that no capture brought, when the last capture began."""
    critical_in: Rul | UnsetType = UNSET
    """While it is faulty and has no `rul`: the time until it is critical, which is no failure."""
    untrusted: dict[str, str] | UnsetType = UNSET
    """The channels that were left out of this capture, each with its quality."""
    failed_throw: FailedThrow | UnsetType = UNSET
    """It stays for 30 days, whatever the state."""
    regime: str | UnsetType = UNSET
    """The regime of speed or load that this capture was in."""
    velocity: float | UnsetType = UNSET
    """This capture's, on the roughest channel: RMS in mm/s over the band of ISO 20816."""
    zone: Zone | UnsetType = UNSET
    """That velocity's zone by ISO 20816."""
    rpm: float | UnsetType = UNSET
    """The shaft's true speed, where this capture shows it plainly."""
    fault_probability: float | UnsetType = UNSET
    """That health is 0.5 or less at the forecaster's next step."""
    conflict: float | UnsetType = UNSET
    """Dempster's k: how much of the sensors' joint belief falls on states that disagree."""

    def renumbered(self, after: int, by: int) -> "Assessment":
        """As it would be, had `by` numbers been left out past `after`."""
        if self.seq <= after:
            return self
        failed = self.failed_throw.renumbered(after, by) if self.failed_throw else UNSET
        return replace(self, seq=self.seq + by, failed_throw=failed)

    @property
    def has_failed(self) -> bool:
        """Whether this very capture is a failed throw."""
        return self.failed_throw is not UNSET and self.failed_throw.seq == self.seq

    @property
    def captured(self) -> str:
        """When the asset's last capture began. Empty if its life has had none."""
        return (self.last_capture or "") if self.quality == NO_CAPTURE else self.time

    @property
    def summary(self) -> str:
        """The first finding's words. An earlier release gave only reasons."""
        return next((it.text for it in self.findings or self.reasons), "")


def ranked(findings: Sequence[Finding]) -> list[Finding]:
    """Worst first. One that is unexplained is left out where one before it has told of it."""
    kept: list[Finding] = []
    for it in sorted(findings, key=lambda it: (-it.grade, SYMPTOMS.get(it.fault, 0))):
        if it.fault not in UNEXPLAINED or not any(_tells_of(other, it) for other in kept):
            kept.append(it)
    return kept


def _tells_of(it: Finding, symptom: Finding) -> bool:
    """It names a cause on that channel or in a stroke's time, or rests on a departure's feature."""
    channels = (it.channel, symptom.channel)
    names = it.fault not in SYMPTOMS and (UNSET in channels or channels[0] == channels[1])
    same = (it.direction, it.regime) == (symptom.direction, symptom.regime)
    return same and (names or (symptom.fault, symptom.feature) == ("departure", it.feature))


def published(findings: Sequence[Finding]) -> tuple[Finding, ...]:
    """The worst few. A fault that shows in both directions is one, in the words of the worse."""
    kept: dict[object, Finding] = {}
    for it in ranked(findings):
        # A throw has one cause, whichever of its loads shows it.
        channel = UNSET if it.direction and it.fault not in SYMPTOMS else it.channel
        key = (it.fault, it.regime, it.feature if it.fault == "limit" else channel)
        if (first := kept.setdefault(key, it)).direction != it.direction:
            since = min(first.since, it.since, key=lambda time: time or "")
            kept[key] = replace(first, direction=UNSET, since=since)
    return tuple(map(_located, kept.values()))[:MOST_FINDINGS]


def whereabouts(direction: str | UnsetType, regime: str | UnsetType) -> str:
    places = (direction and f"{direction} direction", regime)
    return ", ".join(place for place in places if place)


def _located(it: Finding) -> Finding:
    where = whereabouts(it.direction, it.regime)
    return replace(it, text=f"{it.text} ({where})") if where else it


def significant(value: float) -> float:
    return float(f"{value:.7g}")


def digits(value: float, other: float) -> int:
    """Enough to show the difference between the two, and never fewer than four."""
    size = max(abs(value), abs(other))
    return next((it for it in range(4, 9) if abs(value - other) * 10 ** (it - 2) >= size), 4)


def format_time(unix: float) -> str:
    return (_EPOCH + round(unix * 1000) * _MILLISECOND).isoformat("T", "milliseconds") + "Z"


def parse_time(text: str) -> float:
    return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()
