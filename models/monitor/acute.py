"""The verdicts that are of no one regime: on what single captures have shown, and on duty."""

import copy
from collections.abc import Callable, Sequence

import msgspec
from msgspec.structs import replace

from wearwatch.models.assessment import FAILED_THROWS, FAULTY_HEALTH, Finding, Grade
from wearwatch.models.checks import Answer
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.monitor.failures import Failures
from wearwatch.models.monitor.verdict import Verdict
from wearwatch.models.normal.learning import Normal

_THEN = "Once it has been seen to, `accept` ends this alarm"


class Acute(msgspec.Struct):
    verdict: Verdict = msgspec.field(default_factory=Verdict)
    failures: Failures = msgspec.field(default_factory=Failures)
    before: tuple[Verdict, Failures] | None = None
    """As they stood before the last capture, if the next may show that it was no failure."""
    duty: Verdict = msgspec.field(default_factory=Verdict)

    def update(
        self,
        answers: Sequence[Answer],
        measurement: Measurement,
        normal: Normal,
        persistence: int,
        time: float | None,
    ) -> None:
        verdict, regime = self.verdict, measurement.regime
        self.before = (copy.copy(verdict), self.failures) if measurement.failure else None
        if (answers or verdict.grade) and verdict.update(answers, persistence, regime, time):
            verdict.explain(answers, normal.catalogue, measurement.as_read, normal.usual(regime))

    def note_duty(self, answers: Sequence[Answer], persistence: int, time: float | None) -> None:
        if (answers or self.duty.grade) and self.duty.update(answers, persistence, "", time):
            self.duty.reasons = answers[0].reasons

    def note_failure(
        self, measurement: Measurement, seq: int, named: Callable[[Finding], Finding]
    ) -> None:
        """The throw that `update` has just taken has failed."""
        verdict = self.verdict
        found = next(it for it in verdict.findings if it.fault in FAILED_THROWS)
        self.failures = self.failures.after(named(found), measurement, seq)
        count = self.failures.count
        text = f"{found.text}; {count} {'throws have' if count > 1 else 'throw has'} failed"
        counted = replace(found, text=text)
        verdict.findings = tuple(counted if it is found else it for it in verdict.findings)
        self.failures.held = Verdict(
            Grade.FAULTY,
            health=FAULTY_HEALTH,
            findings=(
                replace(counted, state=Grade.FAULTY.state, advice=f"{found.advice}. {_THEN}"),
            ),
            reasons=verdict.reasons,
        )

    def alarms(self, clock: float) -> list[Verdict]:
        """Its own, what is left of the last failed throw's, and that of its duty."""
        return [
            it for it in (self.verdict, self.failures.standing(clock), self.duty) if it and it.grade
        ]

    def retract(self) -> None:
        if self.before:
            (self.verdict, self.failures), self.before = self.before, None

    def accept(self) -> None:
        self.verdict, self.before, self.failures.held = Verdict(), None, None
        self.duty = Verdict()
