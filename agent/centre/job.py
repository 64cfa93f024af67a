"""An asset and a device, in a planner's terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from wearwatch.agent.centre.fleet import DOUBTS, Row
from wearwatch.agent.centre.register import UNLISTED, Entry
from wearwatch.agent.terminal.text import due, life_left, main_reason, since_capture
from wearwatch.models.assessment import ALARMS, FAILED_THROWS, Rul, format_time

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
    entry: Entry = UNLISTED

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
        """`now` if it is critical or, if faulty, the day of its forecast's 10 % quantile."""
        return {"critical": "now", "faulty": self._early}.get(self.row.state, "")

    @property
    def overdue(self) -> bool:
        return self.row.state == "faulty" and "" < self.plan_by < format_time(self.now)[:10]

    @property
    def _early(self) -> str:
        return (self.forecast.dates.p10 if self.forecast and self.forecast.dates else None) or ""

    @property
    def faults(self) -> list[str]:
        return [it.fault for it in self.row.assessment.findings] if self.row.assessment else []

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
        """By state, a failed throw, criticality and date. A forecast with no date has a count."""
        it, group = self.row.assessment, self.group
        soonest = self.forecast.p10 if self.forecast else 0 if group == "critical" else None
        when = "" if soonest == 0 else self._early or "~"
        due = when, math.inf if soonest is None else soonest
        stuck = it and group == "critical" and any(each in FAILED_THROWS for each in self.faults)
        failed = it.failed_throw.count if stuck and it and it.failed_throw else bool(stuck)
        return STATES.index(group), -failed, self.entry.rank, due, *self.row.rank()[1:]

    def has(self, words: Sequence[str], owner: str) -> bool:
        row = self.row
        parts = (row.agent, row.asset, row.state, row.link, *self.faults, self.finding, self.advice)
        text = " ".join((*parts, row.trouble, owner, *self.entry.words)).lower()
        return all(it in text for it in words)

    def cells(self) -> tuple[object, ...]:
        row, it, dates = self.row, self.row.assessment, self.forecast and self.forecast.dates
        fault = "".join(self.faults[:1])
        found = (it and it.health, fault, self.finding, self.advice, self.event, self.plan_by)
        when = (dates and dates.p50, dates and dates.p90, self.left, it and it.captured)
        return row.agent, row.asset, row.state, row.link, *found, *when, row.trouble
