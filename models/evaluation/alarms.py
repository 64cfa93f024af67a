"""How long before a failure the alarm came, and how often it came for nothing."""

from collections.abc import Sequence

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Mask

# Nothing marks where wear began, so the first half of a life stands for a sound machine.
_EARLY_LIFE = 0.5


class Alarms(msgspec.Struct, frozen=True, kw_only=True):
    """Of one unit, or of several: counts are then added up, and times are medians."""

    warned: int
    """Units that were in alarm when they failed."""
    warning_time: float
    """From the start of the alarm that lasted until failure. 0 if there was none."""
    least_warning_time: float
    critical_time: float
    """Likewise, of the critical state."""
    early_alarms: int
    """Alarms that cleared again."""
    early_share: float | None
    """Of the captures in the first half of life, after the baseline, those in alarm."""


def score_alarms(ages: Array, alarmed: Mask, critical: Mask, baseline: int) -> Alarms:
    early = alarmed[baseline:][ages[baseline:] <= _EARLY_LIFE * ages[-1]]
    warning = _lasted(ages, alarmed)
    return Alarms(
        warned=int(alarmed[-1]),
        warning_time=warning,
        least_warning_time=warning,
        critical_time=_lasted(ages, critical),
        early_alarms=int((alarmed[:-1] & ~alarmed[1:]).sum()),
        early_share=float(early.mean()) if len(early) else None,
    )


def pooled_alarms(units: Sequence[Alarms]) -> Alarms:
    shares = [it.early_share for it in units if it.early_share is not None]
    return Alarms(
        warned=sum(it.warned for it in units),
        warning_time=float(np.median([it.warning_time for it in units])),
        least_warning_time=min(it.least_warning_time for it in units),
        critical_time=float(np.median([it.critical_time for it in units])),
        early_alarms=sum(it.early_alarms for it in units),
        early_share=float(np.mean(shares)) if shares else None,
    )


def _lasted(ages: Array, raised: Mask) -> float:
    quiet = np.flatnonzero(~raised)
    start = min(quiet[-1] + 1, len(ages) - 1) if len(quiet) else 0
    return float(ages[-1] - ages[start])
