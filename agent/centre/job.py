"""An asset and a device, in a planner's terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from wearwatch.agent.centre.fleet import DOUBTS, Row
from wearwatch.agent.terminal.text import due, life_left, main_reason, since_capture
from wearwatch.models.assessment import ALARMS, Rul

STATES = ("critical", "faulty", "unknown", "untrusted", "learning", "waiting", "healthy")

MEANINGS = {
    "offline": "It has stopped, or lost its link",
    "stale": "It has fallen silent",
    "unknown": "It has published no status",
}


@dataclass(frozen=True)
class Job:
    row: Row
    now: float

    @cached_property
    def forecast(self) -> Rul | None:
        it = self.row.assessment
        return (it.rul or it.critical_in or None) if it else None

    @property
    def event(self) -> str:
        """What the forecast is of."""
        it = self.row.assessment
        return "" if not (it and self.forecast) else "failure" if it.rul else "critical"

    @property
    def plan_by(self) -> str:
        """The day of the forecast's 10 % quantile."""
        return (self.forecast.dates.p10 if self.forecast and self.forecast.dates else None) or ""

    @property
    def dates(self) -> str:
        return due(self.forecast).strip("-")

    @property
    def left(self) -> str:
        return life_left(it).strip("-") if (it := self.row.assessment) else ""

    @property
    def finding(self) -> str:
        """With the one that the advice is for, if that is not the first."""
        if not (it := self.row.assessment):
            return "No capture yet"
        advised = [each.text for each in it.findings if each.advice][:1]
        return ". ".join([main_reason(it), *(text for text in advised if text != it.summary)])

    @property
    def advice(self) -> str:
        findings = self.row.assessment.findings if self.row.assessment else ()
        return next((it.advice for it in findings if it.advice), "")

    @property
    def age(self) -> str:
        it = self.row.assessment
        return since_capture(it, self.now) if it else ""

    @property
    def group(self) -> str:
        """One of STATES. An alarm outranks a doubt, and a doubt outranks good news."""
        state = self.row.state
        if state in ALARMS:
            return state
        return "untrusted" if self.row.link in DOUBTS else "waiting" if state == "reset" else state

    def rank(self) -> tuple[object, ...]:
        """A forecast with no date is set by its count, behind those that have one."""
        soonest = self.forecast.p10 if self.forecast else None
        counted = (0, soonest) if soonest is not None else (1, 0)
        when = "" if soonest == 0 else self.plan_by or "~"
        return STATES.index(self.group), when, counted, *self.row.rank()[1:]

    def has(self, words: Sequence[str], owner: str) -> bool:
        row = self.row
        faults = (it.fault for it in row.assessment.findings) if row.assessment else ()
        parts = (row.agent, row.asset, row.state, row.link, *faults, self.finding, row.trouble)
        return all(it in " ".join((*parts, owner)).lower() for it in words)

    def cells(self) -> tuple[object, ...]:
        row, it, dates = self.row, self.row.assessment, self.forecast and self.forecast.dates
        fault = it.findings[0].fault if it and it.findings else ""
        found = (it and it.health, fault, self.finding, self.advice, self.event, self.plan_by)
        when = (dates and dates.p50, dates and dates.p90, self.left, it and it.captured)
        return row.agent, row.asset, row.state, row.link, *found, *when, row.trouble
