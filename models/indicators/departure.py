"""Health with no failure on record: how far the worst feature has left its baseline."""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Reason
from wearwatch.models.reasons import Reasons
from wearwatch.models.stages import Context, Evidence, Reading
from wearwatch.models.states.limit import CRITICAL_HEALTH

# Departures within this many spreads are noise, and cost no health.
NOISE = 1.0
# However steady the baseline, critical also takes this many least spreads: a quarter more RMS.
_CRITICAL_LEAST = 25.0
# A limit says how far this machine can go. Other features then set the health only if they go
# this many times as far, which takes another kind of fault than the one that the limit is for.
BEYOND_LIMIT = 2.0


class Departure:
    """Health falls in a straight line with the departure, to CRITICAL_HEALTH at a critical one.

    Nothing says where this asset fails, so its 0 is a convention and is never forecast.
    """

    knows_failure = False

    def __init__(self, context: Context) -> None:
        self._catalogue = context.catalogue
        self._alarm = context.settings.alarm
        self._reasons = Reasons(context)

    def read(self, evidence: Evidence) -> Reading:
        wear = self._wear(np.array((evidence.recent[-1], evidence.lasting)), evidence)
        now, lasting = 1 - wear.max(axis=1)
        return Reading(float(now), float(lasting))

    def reasons(self, evidence: Evidence) -> tuple[Reason, ...]:
        wear = self._reasons.with_limits(self._wear(evidence.lasting, evidence), evidence)
        return self._reasons.ranked(wear, evidence)

    def _wear(self, values: Array, evidence: Evidence) -> Array:
        baseline = evidence.baseline
        least = self._catalogue.least * np.abs(baseline.yardstick) / baseline.spread
        critical = np.maximum(self._alarm.critical, _CRITICAL_LEAST * least)
        if evidence.limits:
            reach = min(
                abs(it.room) / baseline.spread[it.index] / critical[it.index]
                for it in evidence.limits
            )
            critical = critical * max(1, BEYOND_LIMIT * reach)
        beyond = np.maximum(np.abs(baseline.departure(values)) - NOISE, 0)
        wear = (1 - CRITICAL_HEALTH) * beyond / (critical - NOISE)
        return np.asarray(wear * self._catalogue.alarming)
