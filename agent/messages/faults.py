"""The retained `faults` message."""

from datetime import date, timedelta
from typing import Literal, TypeAlias

from msgspec import Struct

DAY = 86400

Outcome: TypeAlias = Literal["ok", "too-few-days", "too-few-faults", "not-converged", "failed"]

_EPOCH = date(1970, 1, 1)


class Today(Struct, frozen=True, kw_only=True):
    """The day that has just ended. The last three are None if too few days came before it."""

    date: str
    count: int
    abnormal: int
    stalled: int
    exposure: int
    temperature: float | None
    partial: bool
    expected: float | None = None
    chance: float | None = None
    """Of this many or more, by a fit to the days before it."""
    out_of_line: bool | None = None


class Tomorrow(Struct, frozen=True, kw_only=True):
    """The day that has just begun."""

    date: str
    expected: float
    low: int
    high: int
    level: float
    exposure: float


class ModelUsed(Struct, frozen=True, kw_only=True):
    name: str
    family: str
    coefficients: dict[str, float]


class FaultReport(Struct, frozen=True, kw_only=True):
    schema: int = 1
    agent: str
    asset: str
    life: int
    time: str
    status: Outcome
    message: str | None
    days: int
    """Days of this life that were counted, within the last year."""
    today: Today | None
    tomorrow: Tomorrow | None = None
    model: ModelUsed | None = None

    def summary(self) -> str:
        parts = []
        if today := self.today:
            verdict = ", out of line" if today.out_of_line else ""
            parts.append(f"{today.count} in {today.exposure} captures on {today.date}{verdict}")
        if ahead := self.tomorrow:
            parts.append(
                f"{ahead.expected:.1f} ({ahead.low}-{ahead.high}) expected on {ahead.date}"
            )
        return "; ".join((*parts, *filter(None, [self.message])))


def date_of(day: int) -> str:
    """Days are numbered from 1970. The calendar ends with the year 9999."""
    return (_EPOCH + timedelta(days=min(day, (date.max - _EPOCH).days))).isoformat()
