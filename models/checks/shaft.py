"""Does the machine shake more than it did, and is that unbalance?

A slow shake is next to no acceleration, so the bands miss it. Misalignment is not named: on the one
real rig that had it, the line at twice the speed did not rise.
"""

import math
from collections.abc import Sequence

import numpy as np

from wearwatch.models.assessment import CRITICAL_HEALTH, Finding, Grade
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.rotation import SHAFT_LINES
from wearwatch.models.features.vibration import VELOCITY
from wearwatch.models.features.words import amount, subject
from wearwatch.models.indicators.vibration import HOLDS, NARROW, doubled, has_levels
from wearwatch.models.stages import Context, Observation

# In mm/s. However smooth the machine was, a smaller rise is no fault,
_SLIGHT = 0.25
# and a lower level is not critical. Zone D of ISO 20816-3 begins here for the stiffest machines.
_ROUGH = 4.5
# A line must also have risen by this share of its channel's usual velocity.
_NOTICED = 0.5
# Unbalance raises its line this many times as far as the quietest band. A gain raises both alike.
_BEYOND = 1.5
_UNBALANCE = "unbalance"
_ADVICE = "Clean the rotor, look for a lost or loose part or a bent shaft, and balance it"
_OTHER_ADVICE = "Check the mountings, the coupling and the bearings"


class Shaft(Check):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        catalogue = context.catalogue
        watched = [it for it in (VELOCITY, *SHAFT_LINES) if it in catalogue.added]
        # Features x channels.
        self._places, self._bands = (
            np.array([catalogue.of_each_channel(it) for it in suffixes], dtype=np.intp)
            for suffixes in (watched if has_levels(context) else (), catalogue.bands)
        )

    def judge(self, seen: Observation) -> Answer | None:
        if not (places := self._places).size:
            return None
        usual, now = seen.baseline.centre[places], seen.lasting[places]
        fault = doubled(seen.baseline, self.context.settings.alarm.faulty)[places]
        fault = np.maximum(fault, usual + np.maximum(_SLIGHT, _NOTICED * usual[0]))
        standing, names = {it.feature for it in seen.findings}, self.context.catalogue.names
        held = any(names[it] in standing for it in places.ravel())
        out = now >= fault * (HOLDS if held else 1)
        if not out.any():
            return None
        critical = np.maximum(NARROW * usual, _ROUGH)[out]
        wear, floor = np.zeros(out.shape), np.maximum(usual, _SLIGHT)[out]
        wear[out] = (1 - CRITICAL_HEALTH) * np.log(now[out] / floor) / np.log(critical / floor)
        health = 1 - float(wear.max())
        grade = max(Grade.FAULTY, Grade.of_health(health))
        if unbalanced := [it for it in range(out.shape[1]) if self._leads(seen, it, out[:, it])]:
            place = max(places[1, unbalanced], key=lambda it: seen.lasting[it])
            return Answer(health, [self._found(seen, _UNBALANCE, grade, place, _ADVICE)])
        place = places[out][wear[out].argmax()]
        return Answer(health, [self._found(seen, "departure", grade, place, _OTHER_ADVICE)])

    def explain(self, seen: Observation, symptom: Finding) -> Sequence[Finding]:
        return [it for it in self.as_cause(self.judge(seen), symptom) if it.fault == _UNBALANCE]

    def _leads(self, seen: Observation, channel: int, out: Sequence[bool]) -> bool:
        """Whether the line at the shaft's speed is out, and holds most of what has been added."""
        if len(out) == 1 or not out[1]:
            return False
        baseline, places, bands = seen.baseline, self._places[:, channel], self._bands[:, channel]
        added = np.square(seen.lasting[places]) - np.square(baseline.centre[places])
        ratios = baseline.relative(seen.lasting)
        others = min(ratios[bands[baseline.known[bands]]], default=math.inf)
        return bool(2 * added[1] >= added[0] and ratios[places[1]] >= _BEYOND * min(others, NARROW))

    def _found(
        self, seen: Observation, fault: str, grade: Grade, place: int, advice: str
    ) -> Finding:
        catalogue, ends = self.context.catalogue, (seen.baseline.centre[place], seen.lasting[place])
        usual, now = (amount(catalogue, place, float(f"{it:.2g}")) for it in ends)
        text = f"{subject(catalogue, place)} has risen from {usual} to {now}"
        return self.finding(fault, grade, place, text, advice=advice)
