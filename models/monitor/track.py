"""Takes one regime's captures through the checks, to a verdict and a forecast."""

import math
from collections.abc import Mapping, Sequence

import msgspec
import numpy as np
from msgspec.structs import replace

from wearwatch.models.arrays import Array, Indices, Mask, picked, short_median
from wearwatch.models.assessment import UNEXPLAINED
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.history import History
from wearwatch.models.monitor.escalation import Escalation
from wearwatch.models.monitor.lasting import Timers, wait_for
from wearwatch.models.monitor.memories import KeptMemory, SavedMemory
from wearwatch.models.monitor.prognosis import Forecasts, Outlook, Prognosis
from wearwatch.models.monitor.verdict import Verdict
from wearwatch.models.normal.band import Band, SavedBand
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.expectation import Expectation
from wearwatch.models.normal.expectation.scores import Scores
from wearwatch.models.normal.identity import strangeness
from wearwatch.models.normal.limits import Limit
from wearwatch.models.stages import Context, Forecaster, Observation

# A sound regime's forecast gives way to a newer one once this share of it has been used.
_LAPSED_SHARE = 0.1
# An alarm that ends with this much health has been mended, and has not just faded.
_MENDED = 0.95
# A pause in the captures counts as at most this many of the usual ones.
_PAUSE = 3.0
# No band follows the weather on a channel that reads low, so it counts from this many times usual.
_ABOVE = 1.2
# A fault may show only once the machine is warm. For this many rows after a start, an alarm takes
# as many to clear.
_WARMING = 100


class Lately(msgspec.Struct, array_like=True):
    """The little that a track counts from one capture to the next."""

    clock: float = 0.0
    unlearned: int = 0
    """Captures that the band has yet to take."""
    improved: int = 0
    """Captures for which it still says so."""
    strange_since: float = math.inf
    changed: bool = False
    timers: dict[str, Timers] = msgspec.field(default_factory=dict)
    alarmed_at: int = 0
    """The number of the capture at which its alarm began."""


class SavedTrack(msgspec.Struct):
    recent: list[list[float]]
    histories: dict[str, bytes]
    verdict: Verdict
    forecasts: Forecasts
    memories: dict[str, SavedMemory]
    band: SavedBand | None = None
    lately: Lately = msgspec.field(default_factory=Lately)
    escalation: Escalation = msgspec.field(default_factory=Escalation)


class Track:
    def __init__(
        self, context: Context, checks: Sequence[Check], forecaster: Forecaster, baseline: Baseline
    ) -> None:
        self._catalogue, self._checks, settings = context.catalogue, checks, context.settings
        self.baseline, self.band = baseline, Band(baseline, context.catalogue, settings)
        self.verdict, self._lately, self._settings = Verdict(), Lately(), settings
        self.limits: Sequence[Limit] = ()
        self.prognosis, self.escalation = Prognosis(forecaster, context), Escalation()
        # A model has its own idea of critical, and says where the asset fails.
        self._escalates = context.model is None
        self._memories = self._no_memories()
        # Starting from the baseline means that the first capture cannot raise an alarm alone.
        self._recent = np.tile(baseline.centre, (settings.alarm.persistence, 1))

    def _no_memories(self) -> dict[str, KeptMemory]:
        size = self._settings.baseline
        return {it.name: KeptMemory(it.learner, size) for it in self._checks if it.learner}

    def fit(self, rows: Array) -> None:
        """Give the checks the rows that the baseline was learned from."""
        for memory in self._memories.values():
            memory.fit(rows, self.baseline)

    def rest_on(self, baseline: Baseline) -> None:
        """It has gained features. If they are a whole channel's, memories are fitted again."""
        if (baseline.known & ~self.baseline.known & self._catalogue.alarming).any():
            self._memories = self._no_memories()
        self.baseline = baseline
        self.band.rest_on(baseline)

    @property
    def improved(self) -> bool:
        return self._lately.improved > 0

    @property
    def changed(self) -> bool:
        return self._lately.changed

    def remarks(self) -> list[str]:
        placed = [it.remark for it in self.limits if it.remark]
        return placed + [remark for it in self._memories.values() for remark in it.remarks()]

    def update(
        self,
        measurement: Measurement,
        age: float,
        time: float | None,
        expectation: Expectation | None,
    ) -> None:
        verdict, before = self.verdict, self.verdict.grade
        seen = self._observed(measurement, age, expectation)
        asked = {it.name: answer for it in self._checks if (answer := self._ask(it, seen))}
        lately, clock = self._lately, measurement.clock
        wait = wait_for(self._settings.alarm, len(self._catalogue.channels), clock)
        passed, lately.clock = min(clock - lately.clock, _PAUSE * clock / self.band.count), clock
        answers = self._explained(self._lasted(asked, passed, wait), seen)
        may_hold = bool(before) and not lately.improved
        held = may_hold and any(it.hold(wait) for it in lately.timers.values())
        needed = max(len(seen.recent), _WARMING * (0 < measurement.ran <= _WARMING))
        if verdict.update(answers, needed, measurement.regime, time, held=held):
            verdict.explain(answers, self._catalogue, seen.lasting, seen.usual)
        if expectation and not verdict.grade:
            expectation.learn(clock)
        elif seen.scores and not before:
            seen.scores.past.distrust()
        lately.alarmed_at = lately.alarmed_at if before else measurement.number
        mended = before > verdict.grade and verdict.health >= _MENDED
        stepped = self._learn(seen, wait, guessed=measurement.guessed)
        # An alarm that was a broken sensor's doing has not been mended.
        mended &= not measurement.untrusted
        lately.improved = max(lately.improved - 1, 0) if verdict.grade <= before else 0
        if mended or stepped:
            lately.improved = self._settings.baseline
        trends = [trend for it in answers for trend in it.trends]
        self.prognosis.update(trends, seen, verdict.health, alarmed=bool(verdict.grade))
        if self._escalates:
            wanted = not self.prognosis.latest.outlooks
            self.escalation.update(answers, verdict.grade, age, len(seen.recent), wanted=wanted)

    def _observed(
        self, measurement: Measurement, age: float, expectation: Expectation | None
    ) -> Observation:
        values, missing = measurement.values, None
        if measurement.untrusted:
            values, missing = self._filled(measurement)
        values = self._catalogue.held(values, self._recent[-1])
        self._recent = recent = np.concatenate((self._recent[1:], values[None]))
        normal, verdict = (self.baseline, self.band, self.limits), self.verdict
        return Observation(
            recent,
            short_median(recent),
            *normal,
            age,
            {},
            verdict.grade,
            missing,
            verdict.findings,
            [it.reading for it in measurement.point] if measurement.point else (),
            expectation.take(measurement, missing) if expectation else None,
            measurement.ran > 0,
        )

    def _filled(self, measurement: Measurement) -> tuple[Array, Mask | None]:
        """With stand-ins for the channels that are left out, and which of them to disregard.

        One that broke during an alarm keeps its last values, so the alarm stands. Any other is
        as usual once it has been out for a while, which takes back an alarm that it raised.
        """
        own_to, broke, usual = self._catalogue.own_to, measurement.broke, self.band.usual
        began = self._lately.alarmed_at if self.verdict.grade else math.inf
        free = [it for it, number in broke.items() if number <= began]
        gone = own_to([it for it in free if measurement.number - broke[it] >= len(self._recent)])
        values = measurement.values
        filled = np.where(
            np.isnan(values), np.where(gone, usual, short_median(self._recent)), values
        )
        if (least := measurement.at_least) is not None:
            lowest = np.where(
                self._catalogue.as_read, 0.0, np.maximum(_ABOVE * np.abs(usual), np.abs(filled))
            )
            filled = np.where(np.abs(least) > lowest, least, filled)
        return filled, own_to(free) if free else None

    @property
    def lasting(self) -> Array:
        return short_median(self._recent)

    def accept(self, regime: str, age: float, scores: Scores | None, *, refit: bool) -> None:
        """Take the latest captures as sound. A limit that is passed, or a zone, still stands."""
        self.band.move_to(self.lasting)
        if scores:
            scores.accept()
        self._recent = np.tile(self.lasting, (len(self._recent), 1))
        self._memories = self._no_memories() if refit else self._memories
        self._lately, self.escalation = Lately(self._lately.clock), Escalation()
        self.verdict, self.prognosis.latest.outlooks = Verdict(), ()
        seen = Observation(
            self._recent, self.lasting, self.baseline, self.band, self.limits, age, scores=scores
        )
        answers = [answer for it in self._checks if (answer := self._ask(it, seen))]
        answers = [replace(it, findings=it.deferred()) if it.deferred else it for it in answers]
        if self.verdict.update(answers, len(self._recent), regime, None):
            self.verdict.explain(answers, self._catalogue, seen.lasting, seen.usual)

    def _lasted(self, asked: Mapping[str, Answer], passed: float, wait: float) -> list[Answer]:
        """The answers, less any findings that have yet to last before they raise an alarm."""
        answers = []
        for name, answer in asked.items():
            counts = True
            if answer.spreads is not None and wait:
                timers = self._lately.timers.setdefault(name, Timers())
                counts = timers.run(answer.spreads, passed, wait, self._settings.alarm)
            if not (counts or self.verdict.grade):
                answer = replace(answer, findings=())
            elif answer.deferred:
                answer = replace(answer, findings=answer.deferred())
            answers.append(answer)
        return answers

    def _explained(self, answers: list[Answer], seen: Observation) -> list[Answer]:
        """With the likely causes of the worst finding that names none."""
        found = [it for answer in answers for it in answer.findings if it.fault in UNEXPLAINED]
        if not found:
            return answers
        symptom = max(found, key=lambda it: it.grade)
        causes = [it for check in self._checks for it in check.explain(seen, symptom)]
        return [Answer(findings=causes), *answers]

    def _learn(self, seen: Observation, wait: float, *, guessed: bool) -> bool:
        """Returns whether the captures show a step for the better.

        The band takes them a few at a time, which spares the processor and the disk.
        """
        lately, alarm = self._lately, self._settings.alarm
        lately.unlearned = (lately.unlearned + 1) % len(seen.recent)
        if lately.unlearned:
            return False
        strange = strangeness(seen.recent, self.band, self._catalogue)
        lately.strange_since = min(lately.strange_since, lately.clock) if strange else math.inf
        lasted = strange >= alarm.faulty and lately.clock - lately.strange_since >= wait
        lately.changed = lasted or (lately.changed and strange > 0)
        # Another machine is not an improvement, and teaches nothing of this one.
        if strange >= alarm.faulty:
            return False
        if not (self.verdict.grade or guessed):
            brief = wait > 0 and all(it.longest < wait for it in lately.timers.values())
            measured = self.baseline.known if seen.missing is None else ~seen.missing
            self.band.learn(seen.recent, seen.lasting, measured, lately.clock, brief=brief)
        # A good spell, such as a summer, is one more thing that the expectation has seen.
        return not seen.scores and self.band.improves(
            seen.lasting, len(seen.recent), lately.clock, wait
        )

    def _ask(self, check: Check, seen: Observation) -> Answer | None:
        if check.learner:
            seen = self._memories[check.name].take(seen)
        return check.stand_in(seen) if check.learner and not seen.memory else check.judge(seen)

    def outlooks(self, age: float, newest: float) -> Sequence[Outlook]:
        """Those that stand. A sound regime that is not in use must not count the asset down."""
        made, outlooks = self.prognosis.latest.forecast_age, self.prognosis.latest.outlooks
        if self.verdict.grade or made == newest:
            return outlooks
        return [it for it in outlooks if age - made <= _LAPSED_SHARE * (it.due[0] - made)]

    def save(self) -> SavedTrack:
        prognosis = self.prognosis
        histories = {name: it.to_bytes() for name, it in prognosis.histories.items()}
        memories = {name: it.save() for name, it in self._memories.items()}
        recent, band = self._recent.tolist(), self.band.save()
        counted = self._lately, self.escalation
        return SavedTrack(
            recent, histories, self.verdict, prognosis.latest, memories, band, *counted
        )

    def restore(self, saved: SavedTrack, features: Indices) -> list[str]:
        """Returns the names of the checks whose memory must be fitted again."""
        recent = np.vstack((self._recent, picked(saved.recent, features, 0.0)))
        self._recent = recent[-len(self._recent) :]
        self.verdict, self.prognosis.latest = saved.verdict, saved.forecasts
        self._lately = saved.lately
        for name, timers in self._lately.timers.items():
            # A check with a memory has statistics of its own, and loses them with it.
            if name not in self._memories:
                timers.follow(features)
        self.escalation = saved.escalation if self._escalates else Escalation()
        if saved.band:
            self.band.restore(saved.band, features)
        self.prognosis.histories = {
            name: History.from_bytes(it) for name, it in saved.histories.items()
        }
        kept = saved.memories
        return [
            name for name, it in self._memories.items() if not it.restore(kept.get(name), features)
        ]
