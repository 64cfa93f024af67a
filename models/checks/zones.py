"""Which zone of ISO 20816 is the velocity in? A costs no health, C is faulty, and D critical."""

from functools import partial

import numpy as np

from wearwatch.models.assessment import CRITICAL_HEALTH, FAULTY_HEALTH, Grade
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.velocity import zone_of
from wearwatch.models.features.vibration import VELOCITY
from wearwatch.models.features.words import amount, subject
from wearwatch.models.stages import Observation

# Health is 0 this far into zone D: one more step of the standard's own series of limits.
_STEP = 1.6
_WEARS = (0, 1 - FAULTY_HEALTH, 1 - CRITICAL_HEALTH, 1)
_ADVICE = "Check the mountings, the balance, the alignment and the bearings"


class Zones(Check):
    def judge(self, seen: Observation) -> Answer | None:
        settings, catalogue = self.context.settings, self.context.catalogue
        if not (edges := settings.vibration.zones):
            return None
        columns, wear = catalogue.of_each_channel(VELOCITY), np.zeros(len(seen.lasting))
        wear[columns] = np.interp(seen.lasting[columns], (*edges, _STEP * edges[-1]), _WEARS)
        place = max(columns, key=lambda it: seen.lasting[it])
        health, velocity, findings = float(1 - wear[place]), seen.lasting[place], []
        if grade := Grade.of_health(health):
            text = f"{subject(catalogue, place)} is {amount(catalogue, place, velocity)}"
            text += f", in zone {zone_of(velocity, settings)}"
            findings.append(self.finding("zone", grade, place, text, advice=_ADVICE))
        return Answer(health, findings, blame=partial(np.maximum, wear))
