"""How near is each of the user's limits, and did this stroke cross one by far?"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wearwatch.models.arrays import Array, short_median
from wearwatch.models.assessment import Finding, Grade
from wearwatch.models.checks import Answer, Check, Trend
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.words import amount, subject
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.limits import Limit, bounds_of
from wearwatch.models.stages import Context, Observation

# Past a limit by this factor, or short of a lower one by it, is no longer noise.
_BY_FAR = 1.4
# A machine that stops and starts is this many spreads past its baseline's mean once it is warm.
_WARM = 2.0


class Limits(Check):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._bounds = bounds_of(context.settings, context.catalogue)

    def glance(self, measurement: Measurement, normal: Normal) -> Answer | None:
        catalogue, bounds, findings = normal.catalogue, self._bounds, []
        usual = normal.usual(measurement.regime) if bounds and catalogue.mode == "stroke" else None
        if usual is None:
            return None
        for bound in (it for it in bounds if catalogue.is_size(it.feature)):
            place, limit = bound.index, abs(bound.value)
            value = catalogue.measured(measurement.values)[place]
            if np.isnan(value - usual[place]):
                continue
            least, most = sorted((abs(value), abs(measurement.despiked[place])))
            upper = bound.side > 0 if bound.side else abs(usual[place]) < limit
            if least >= limit * _BY_FAR if upper else most <= limit / _BY_FAR:
                signed = np.copysign(limit, usual[place])
                findings.append(self._found(Grade.CRITICAL, place, value, "far past", signed))
        return Answer(0.0, findings) if findings else None

    def survey(self, recent: Array, standing: Sequence[Finding]) -> Answer | None:
        """With no baseline there is no way to a limit, but only this side of it and the other."""
        findings = []
        for bound in self._bounds if len(recent) >= self.context.settings.alarm.persistence else ():
            column = recent[:, bound.index]
            if not np.isnan(column).any() and bound.is_passed_by(
                value := float(short_median(column))
            ):
                limit = bound.facing(value)
                findings.append(self._found(Grade.CRITICAL, bound.index, value, "past", limit))
        return Answer(0.0, findings) if findings else None

    def judge(self, seen: Observation) -> Answer | None:
        if not seen.limits:
            return None
        healths = {it: _health(it, seen) for it in seen.limits}
        wear, findings, trends = np.zeros(len(seen.lasting)), [], []
        for it, health in healths.items():
            wear[it.index] = max(wear[it.index], 1 - health)
            spread = seen.baseline.spread[it.index] / abs(it.room)
            scale, value = (1 / it.room, 1 - it.value / it.room), seen.recent[-1, it.index]
            trends.append(Trend(it.name, value, scale, spread, failed=health <= 0))
        for it in sorted(healths, key=healths.__getitem__):
            if grade := Grade.of_health(healths[it]):
                how = "past" if healths[it] < 0 else f"{100 * wear[it.index]:.0f} % of the way to"
                findings.append(self._found(grade, it.index, seen.lasting[it.index], how, it.value))
        return Answer(min(healths.values()), findings, trends, partial(np.maximum, wear))

    def _found(self, grade: Grade, place: int, value: float, how: str, limit: float) -> Finding:
        catalogue = self.context.catalogue
        now, most = (amount(catalogue, place, *it) for it in ((value, limit), (limit, value)))
        text = f"{subject(catalogue, place)} is {now}, {how} its limit of {most}"
        return self.finding("limit", grade, place, text)


def _health(limit: Limit, seen: Observation) -> float:
    """For a machine that stops, the way to the limit begins where a run usually ends."""
    health = float(limit.health(seen.lasting[limit.index]))
    if not seen.stops:
        return health
    room, spread = abs(limit.room), float(seen.baseline.spread[limit.index])
    return min(health * room / max(room - _WARM * spread, min(room, spread)), 1.0)
