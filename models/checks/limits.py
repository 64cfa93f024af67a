"""How near is each of the user's limits, and did this stroke cross one by far?"""

from functools import partial

import numpy as np

from wearwatch.models.assessment import Finding, Grade
from wearwatch.models.checks import Answer, Check, Trend
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.words import amount, subject
from wearwatch.models.normal.learning import Normal
from wearwatch.models.stages import Observation

# Past a limit by this factor, or short of a lower one by it, is no longer noise.
_BY_FAR = 1.4


class Limits(Check):
    def glance(self, measurement: Measurement, normal: Normal) -> Answer | None:
        catalogue, limits, findings = normal.catalogue, self.context.settings.limits, []
        usual = normal.usual(measurement.regime) if limits and catalogue.mode == "stroke" else None
        if usual is None:
            return None
        for feature in filter(catalogue.is_size, limits):
            place, limit = catalogue.index[feature], abs(limits[feature])
            value = catalogue.measured(measurement.values)[place]
            if np.isnan(value - usual[place]):
                continue
            least, most = sorted((abs(value), abs(measurement.despiked[place])))
            if least >= limit * _BY_FAR if abs(usual[place]) < limit else most <= limit / _BY_FAR:
                signed = np.copysign(limit, usual[place])
                findings.append(self._found(Grade.CRITICAL, place, value, "far past", signed))
        return Answer(0.0, findings) if findings else None

    def judge(self, seen: Observation) -> Answer | None:
        if not seen.limits:
            return None
        healths = {it: float(it.health(seen.lasting[it.index])) for it in seen.limits}
        wear, findings, trends = np.zeros(len(seen.lasting)), [], []
        for it, health in healths.items():
            wear[it.index], spread = 1 - health, seen.baseline.spread[it.index] / abs(it.room)
            scale, value = (1 / it.room, 1 - it.value / it.room), seen.recent[-1, it.index]
            trends.append(Trend(it.feature, value, scale, spread, failed=health <= 0))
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
