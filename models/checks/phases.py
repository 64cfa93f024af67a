"""Which part of a throw is at fault, and what does that point to?

It raises no alarm. It names the likely cause of one, by rules that a maintainer can read: learned
classifiers of the kind of fault did not carry from one load to another on a real actuator.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from msgspec import UNSET

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Finding, Grade
from wearwatch.models.checks import Check
from wearwatch.models.features.quantities import LOADS, may_be_power
from wearwatch.models.features.throw import EXCESS, EXCESS_AT, LOCK, RIPPLE, TRAVEL, UNLOCK
from wearwatch.models.normal.band import OUT
from wearwatch.models.stages import Observation


class _Cause(NamedTuple):
    fault: str
    phase: str | None
    text: str
    advice: str


_DURATION, _PEAK = "duration", "peak"
_CAUSES = {
    TRAVEL: _Cause(
        "travel-friction",
        TRAVEL,
        "Travel takes {rise} more {load} than usual",
        "Clean and grease the slide chairs",
    ),
    UNLOCK: _Cause(
        "hard-unlocking",
        UNLOCK,
        "Unlocking takes {rise} more {load} than usual",
        "Check the lock, and how hard the blade presses on it",
    ),
    LOCK: _Cause(
        "hard-locking",
        LOCK,
        "Locking takes {rise} more {load} than usual",
        "Gauge and adjust the lock, and look for ballast behind the blade",
    ),
    EXCESS: _Cause(
        "local-resistance",
        TRAVEL,
        "A catch {at} of the way takes {rise} more {load}",
        "Look for a step, a burr or debris where the blades then are",
    ),
    RIPPLE: _Cause(
        "motor-ripple",
        None,
        "The ripple in {load} is {times} times its usual size",
        "Inspect the motor's brushes and commutator",
    ),
    _DURATION: _Cause(
        "slow-throw",
        None,
        "A throw takes {rise} longer than usual, with no more load",
        "Check the clutch for slip, and the supply's voltage",
    ),
}
# A rise is a cause of its own if it is this many times any that could account for it.
_BEYOND = 1.5
# A cause that does not stand for the symptom must be a fault by itself, and this share as far out
# as the first.
_ALSO_NAMED = 1 / 3


class Phases(Check):
    def explain(self, seen: Observation, symptom: Finding) -> Sequence[Finding]:
        catalogue, faulty = self.context.catalogue, self.context.settings.alarm.faulty
        if not (loads := seen.baseline.known[catalogue.of_each_channel(TRAVEL)]).any():
            return ()
        evidence = self._evidence(seen, OUT * faulty)
        first, *_ = causes = sorted(_CAUSES, key=lambda it: -evidence[it].max())
        most = evidence[first].max()
        least = max(faulty, _ALSO_NAMED * most)
        grades = {it: Grade.FAULTY for it in causes if evidence[it].max() >= least}
        # The first stands for the symptom if it shows on the same channel. Time shows on any load.
        own = np.isin(catalogue.channels, symptom.channel or catalogue.channels)
        plain = {it: own & (evidence[it] >= OUT * faulty) for it in causes}
        if plain[first].any() or (first == _DURATION and most >= OUT * faulty and loads[own].any()):
            grades[first] = symptom.grade
        channels = {it: int((evidence[it] + most * plain[it]).argmax()) for it in grades}
        return [self._found(seen, it, channels[it], grade) for it, grade in grades.items()]

    def _evidence(self, seen: Observation, least: float) -> dict[str, Array]:
        """For each cause and channel, its spreads out, or 0 where another rise accounts for it."""
        catalogue, usual = self.context.catalogue, seen.band.usual
        columns, out = catalogue.of_each_channel, seen.once(Observation.departures)
        rises = {
            it: (seen.lasting - usual)[columns(it)] / self._against(usual, it)
            for it in (*_CAUSES, _PEAK)
        }
        plain = {it: rises[it] * (out[columns(it)] >= least) for it in rises}
        # More load all along raises every feature, and slows the motor.
        others = dict.fromkeys(_CAUSES, np.maximum(rises[TRAVEL], 0))
        others[_DURATION] = others[TRAVEL].max()
        # A lock's hump that spills over into travel is no catch, nor one that a slow throw moves.
        slowed = np.maximum(others[TRAVEL], plain[_DURATION].max())
        others[EXCESS] = np.maximum.reduce([slowed, plain[UNLOCK], plain[LOCK]])
        # No friction raises the inrush. If that has risen alike, so has the sensor's gain.
        others[TRAVEL] = plain[_PEAK] * np.isin(columns(_PEAK), seen.band.inrushes)
        evidence = {it: out[columns(it)] * (rises[it] > _BEYOND * others[it]) for it in _CAUSES}
        return evidence | {RIPPLE: evidence[RIPPLE] * catalogue.motors}

    def _against(self, usual: Array, suffix: str) -> Array:
        """What a rise is a share of, on each channel."""
        sizes = usual[
            self.context.catalogue.of_each_channel(TRAVEL if suffix == EXCESS else suffix)
        ]
        return np.where(sizes > 0, sizes, np.inf)

    def _found(self, seen: Observation, suffix: str, channel: int, grade: Grade) -> Finding:
        catalogue, cause = self.context.catalogue, _CAUSES[suffix]
        place, spot, lock = (
            catalogue.of_each_channel(it)[channel] for it in (suffix, EXCESS_AT, LOCK)
        )
        anchor, at = seen.band.anchor, round(float(seen.lasting[spot]), 2)
        rise = (seen.lasting[place] - anchor[place]) / self._against(anchor, suffix)[channel]
        name = catalogue.channels[channel]
        load = name if name in LOADS else f"load on {name}"
        text = cause.text.format(
            load="load" if may_be_power(name, catalogue.units) else load,
            rise=f"{100 * rise:.0f} %",
            times=f"{1 + rise:.1f}",
            at=f"{100 * at:.0f} %",
        )
        phased = cause.phase and seen.baseline.known[lock]
        where = {"phase": cause.phase if phased else UNSET, "at": at if suffix == EXCESS else UNSET}
        return self.finding(cause.fault, grade, place, text, advice=cause.advice, **where)
