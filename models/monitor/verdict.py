"""What each regime has concluded, and what that makes of the asset: it is as bad as its worst."""

import math
from collections.abc import Sequence

import msgspec

from wearwatch.models.assessment import Basis, Grade, Reason, Rul, State, Unit
from wearwatch.models.states.latch import Latch

# A sound regime's forecast gives way to a newer one once this share of it has been used.
_LAPSED_SHARE = 0.1


class Outlook(msgspec.Struct, frozen=True):
    """A forecast as ages of failure, which stay put while the asset grows older."""

    due: tuple[float, ...]
    basis: Basis
    method: str | None = None


class Standing(msgspec.Struct):
    """What a track has concluded so far."""

    latch: Latch = msgspec.field(default_factory=Latch)
    health: float = 1.0
    reasons: tuple[Reason, ...] = ()
    outlooks: tuple[Outlook, ...] = ()
    forecast_age: float = 0.0
    forecast_health: float = 1.0
    since_forecast: int = 0
    judged: bool = True
    """False from the end of the baseline until the next capture."""
    fault_probability: float | None = None
    conflict: float | None = None
    forecast_wear: float = 0.0

    @property
    def alarmed(self) -> bool:
        return self.latch.grade != Grade.HEALTHY


def condition(standings: Sequence[Standing]) -> tuple[State, float | None, tuple[Reason, ...]]:
    """The asset's state, health and reasons."""
    judged = [it for it in standings if it.judged]
    if not judged:
        return "learning", None, ()
    worst = max(judged, key=lambda it: (it.latch.grade, -it.health))
    health = min(max(min(it.health for it in judged), 0.0), 1.0)
    return worst.latch.grade.state, round(health, 3), worst.reasons


def current_outlooks(standings: Sequence[Standing], age: float) -> list[Outlook]:
    """All that still stand. A sound regime that is not in use must not count the asset down."""
    latest = max((it.forecast_age for it in standings if it.outlooks), default=age)
    return [
        outlook
        for it in standings
        for outlook in it.outlooks
        if it.alarmed
        or it.forecast_age == latest
        or age - it.forecast_age <= _LAPSED_SHARE * (outlook.due[0] - it.forecast_age)
    ]


def remaining_life(outlooks: Sequence[Outlook], age: float, unit: Unit, method: str) -> Rul | None:
    """The asset fails when any regime reaches any limit. `method` is for one that names none."""
    if not outlooks:
        return None
    p10, p50, p90 = (
        max(round(due - age), 0) if math.isfinite(due) else None
        for due in map(min, zip(*(it.due for it in outlooks), strict=True))
    )
    first = min(outlooks, key=lambda it: (it.due[1], it.due[0]))
    return Rul(
        p10=p10, p50=p50, p90=p90, unit=unit, basis=first.basis, method=first.method or method
    )
