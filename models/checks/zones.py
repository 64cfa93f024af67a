"""Which zone of ISO 20816 is the velocity in? A costs no health, C is faulty, and D critical."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from wearwatch.models.arrays import Array, short_median
from wearwatch.models.assessment import CRITICAL_HEALTH, FAULTY_HEALTH, Finding, Grade
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.advice import CHECKS
from wearwatch.models.features.velocity import velocities_of, zone_of
from wearwatch.models.features.words import amount, subject
from wearwatch.models.stages import Context

# Health is 0 this far into zone D: one more step of the standard's own series of limits.
_STEP = 1.6
_WEARS = (0, 1 - FAULTY_HEALTH, 1 - CRITICAL_HEALTH, 1)


class Zones(Check):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        gains = velocities_of(context.settings, context.catalogue)
        self._places, self._gains = list(gains), list(gains.values())

    def survey(self, recent: Array, standing: Sequence[Finding]) -> Answer | None:
        settings, catalogue = self.context.settings, self.context.catalogue
        edges = settings.vibration.zones
        if not edges or len(recent) < settings.alarm.persistence:
            return None
        lasting, wear = short_median(np.nan_to_num(recent)), np.zeros(recent.shape[1])
        velocities = lasting[self._places] * self._gains
        wear[self._places] = np.interp(velocities, (*edges, _STEP * edges[-1]), _WEARS)
        place = self._places[velocities.argmax()]
        health, findings = float(1 - wear[place]), []
        if grade := Grade.of_health(health):
            text = f"{subject(catalogue, place)} is {amount(catalogue, place, lasting[place])}"
            text += f", in zone {zone_of(velocities.max(), settings)}"
            findings.append(self.finding("zone", grade, place, text, advice=CHECKS["vibration"]))
        return Answer(health, findings, blame=partial(np.maximum, wear))
