"""What needs doing: the devices that cannot be trusted, and the assets, worst and soonest first."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from wearwatch.agent.centre.feed import csv_row
from wearwatch.agent.centre.fleet import DOUBTS, NEVER, SILENT, Fleet, Row
from wearwatch.agent.terminal.text import due, duration, life_left, main_reason, since_capture
from wearwatch.models.assessment import ALARMS, Rul

STATES = ("critical", "faulty", "unknown", "untrusted", "learning", "waiting", "healthy")

_MEANINGS = {
    "offline": "It has stopped, or lost its link",
    "stale": "It has fallen silent",
    "unknown": "It has published no status",
}
_COLUMNS = (
    *("agent", "asset", "state", "link", "health", "fault", "finding", "advice"),
    *("forecast", "plan_by", "likely", "latest", "life_left", "last_capture", "device_trouble"),
)


@dataclass(frozen=True)
class Job:
    """An asset, in a planner's terms."""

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

    def has(self, words: Sequence[str]) -> bool:
        row = self.row
        faults = (it.fault for it in row.assessment.findings) if row.assessment else ()
        parts = (row.agent, row.asset, row.state, row.link, *faults, self.finding, row.trouble)
        return all(it in " ".join(parts).lower() for it in words)

    def cells(self) -> tuple[object, ...]:
        row, it, dates = self.row, self.row.assessment, self.forecast and self.forecast.dates
        fault = it.findings[0].fault if it and it.findings else ""
        found = (it and it.health, fault, self.finding, self.advice, self.event, self.plan_by)
        when = (dates and dates.p50, dates and dates.p90, self.left, it and it.captured)
        return row.agent, row.asset, row.state, row.link, *found, *when, row.trouble


@dataclass(frozen=True)
class Device:
    """An agent that cannot be trusted, or that has a warning."""

    name: str
    link: str
    text: str
    assets: int


class Worklist:
    def __init__(
        self, fleet: Fleet, hindrances: Mapping[str, str], now: float, search: str, state: str
    ) -> None:
        """`state` is one of STATES, or `alarm`. Each word of `search` must be in a row.

        `hindrances` say, by agent, why its gaps cannot be closed.
        """
        every = [Job(it, now) for it in fleet.rows(now)]
        if words := search.lower().split():
            every = [it for it in every if it.has(words)]
        self.counts = Counter(it.group for it in every if it.row.asset != "-")
        self.devices = list(_devices(fleet, hindrances, [it.row for it in every], now))
        self.untrusted = sum(it.link != "online" for it in self.devices)
        wanted = ALARMS if state == "alarm" else (state,)
        self.jobs = [
            it
            for it in every
            if it.row.asset != "-"
            if not state or it.group in wanted or (state == "untrusted" and it.row.link != "online")
        ]
        self.jobs.sort(key=Job.rank)

    def csv(self) -> str:
        """With the devices that cannot be trusted and have no asset to show it."""
        alone = (it for it in self.devices if not it.assets)
        blank = [""] * (len(_COLUMNS) - 5)
        rows = [
            _COLUMNS,
            *(it.cells() for it in self.jobs),
            *((it.name, "", "", it.link, *blank, it.text) for it in alone),
        ]
        return "".join(f"{csv_row(it)}\r\n" for it in rows)


def _devices(
    fleet: Fleet, hindrances: Mapping[str, str], rows: Sequence[Row], now: float
) -> Iterator[Device]:
    assets = Counter(it.agent for it in rows if it.asset != "-")
    troubled = {
        it.agent: it for it in rows if it.link != "online" or it.trouble or it.agent in hindrances
    }
    for name, row in sorted(troubled.items(), key=lambda it: (it[1].link == "online", it[0])):
        said = [_MEANINGS.get(row.link, ""), row.trouble]
        said += [f"its record has gaps, and {hindrances[name]}"] if name in hindrances else []
        agent = fleet.agents[name]
        if row.link in SILENT and agent.status and agent.status.time and agent.heard != NEVER:
            said[0] += f"; last heard {duration(max(now - agent.heard, 0))} ago"
        text = "; ".join(filter(None, said))
        yield Device(name, row.link, text[:1].upper() + text[1:], assets[name])
