"""The monitor's output, which is also the message on MQTT. Nothing here needs numpy."""

from datetime import datetime, timedelta, timezone
from enum import IntEnum
from typing import Literal, TypeAlias

import msgspec
from msgspec import UNSET, UnsetType

State: TypeAlias = Literal["learning", "healthy", "faulty", "critical"]
Basis: TypeAlias = Literal["trend", "fleet"]
Unit: TypeAlias = Literal["cycles", "s"]
Zone: TypeAlias = Literal["A", "B", "C", "D"]

GOOD = "good"
NO_REGIME = "no-regime"
DOUBTFUL_TIME = "doubtful-time"
NOT_DURABLE = "not-durable"

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)


class Grade(IntEnum):
    """The states that follow learning, in order of severity."""

    HEALTHY = 0
    FAULTY = 1
    CRITICAL = 2

    @property
    def state(self) -> State:
        return _STATES[self]


_STATES: tuple[State, ...] = ("healthy", "faulty", "critical")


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
    model: str | None
    flags: tuple[str, ...] = ()
    """Doubts about the message and not the machine: DOUBTFUL_TIME, NOT_DURABLE."""
    slow: dict[str, float] = msgspec.field(default_factory=dict)
    """The slow channels that had a fresh reading, such as temperature."""
    # The rest are left out of the message where they do not apply.
    regime: str | UnsetType = UNSET
    """The regime of speed or load that this capture was in."""
    velocity: float | UnsetType = UNSET
    """This capture's, on the roughest channel: RMS in mm/s from 10 to 1,000 Hz."""
    zone: Zone | UnsetType = UNSET
    """That velocity's zone by ISO 20816."""
    fault_probability: float | UnsetType = UNSET
    """That health is 0.5 or less at the forecaster's next step."""
    conflict: float | UnsetType = UNSET
    """Dempster's k: how much of the sensors' joint belief falls on states that disagree."""


def significant(value: float) -> float:
    return float(f"{value:.7g}")


def format_time(unix: float) -> str:
    moment = _EPOCH + timedelta(milliseconds=round(unix * 1000))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def parse_time(text: str) -> float:
    return datetime.fromisoformat(text.replace("Z", "+00:00")).timestamp()
