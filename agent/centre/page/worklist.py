"""What needs doing: the devices that cannot be trusted, and the assets, worst and soonest first."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from wearwatch.agent.centre.alarms.life import LEVELS, Alarm
from wearwatch.agent.centre.fleet import NEVER, SILENT, Fleet, Row
from wearwatch.agent.centre.job import MEANINGS, Job
from wearwatch.agent.terminal.text import duration
from wearwatch.models.assessment import ALARMS

_COLUMNS = (
    *("agent", "asset", "state", "link", "health", "fault", "finding", "advice"),
    *("forecast", "plan_by", "likely", "latest", "life_left", "last_capture", "device_trouble"),
)


@dataclass(frozen=True)
class Device:
    """An agent that cannot be trusted, or that has a warning."""

    name: str
    link: str
    text: str
    assets: int
    alarm: Alarm | None


class Worklist:
    def __init__(
        self,
        fleet: Fleet,
        hindrances: Mapping[str, str],
        standing: Iterable[Alarm],
        now: float,
        search: str,
        state: str,
    ) -> None:
        """`state` is one of STATES, or `alarm`. Each word of `search` must be in a row.

        `hindrances` say, by agent, why its gaps cannot be closed.
        """
        self._standing = {(it.agent, it.asset): it for it in standing}
        self._words, self._state = search.lower().split(), state
        every = [Job(it, now) for it in fleet.rows(now)]
        if self._words:
            every = [it for it in every if it.has(self._words, _owner(self.alarm(it)))]
        self.counts = Counter(it.group for it in every if it.row.asset != "-")
        self.devices = list(self._devices(fleet, hindrances, [it.row for it in every], now))
        self.untrusted = sum(it.link != "online" for it in self.devices)
        wanted = ALARMS if state == "alarm" else (state,)
        self.jobs = [
            it
            for it in every
            if it.row.asset != "-"
            if not state or it.group in wanted or (state == "untrusted" and it.row.link != "online")
        ]
        self.jobs.sort(key=Job.rank)
        self.new = [it for it in self.jobs if (alarm := self.alarm(it)) and alarm.unseen]
        self.rest = [it for it in self.jobs if not ((alarm := self.alarm(it)) and alarm.unseen)]

    def alarm(self, job: Job) -> Alarm | None:
        return self._standing.get((job.row.agent, job.row.asset))

    def others(self, cleared: Sequence[Alarm]) -> list[Alarm]:
        """What else is new: devices, and of those that have cleared unseen, the worst first."""
        devices = [it.alarm for it in self.devices if it.alarm and it.alarm.unseen]
        if self._state:
            return devices * (self._state == "untrusted")
        texts = (
            (it, f"{it.agent} {it.asset} {it.worst.fault} {it.worst.finding}") for it in cleared
        )
        found = (it for it, text in texts if all(word in text.lower() for word in self._words))
        return sorted(
            [*devices, *found],
            key=lambda it: (bool(it.asset), it.standing, LEVELS[it.worst.state]),
            reverse=True,
        )

    def rows(self) -> Iterator[Sequence[object]]:
        """With the devices that cannot be trusted and have no asset to show it."""
        yield *_COLUMNS, "alarm", "status", "owner"
        for job in (*self.new, *self.rest):
            yield *job.cells(), *_cells(self.alarm(job))
        blank = [""] * (len(_COLUMNS) - 5)
        for it in (it for it in self.devices if not it.assets):
            yield it.name, "", "", it.link, *blank, it.text, *_cells(it.alarm)

    def _devices(
        self, fleet: Fleet, hindrances: Mapping[str, str], rows: Sequence[Row], now: float
    ) -> Iterator[Device]:
        assets = Counter(it.agent for it in rows if it.asset != "-")
        troubled = {
            it.agent: it
            for it in rows
            if it.link != "online" or it.trouble or it.agent in hindrances
        }
        for name, row in sorted(troubled.items(), key=lambda it: (it[1].link == "online", it[0])):
            said = [MEANINGS.get(row.link, ""), row.trouble]
            said += [f"its record has gaps, and {hindrances[name]}"] if name in hindrances else []
            agent = fleet.agents[name]
            if row.link in SILENT and agent.status and agent.status.time and agent.heard != NEVER:
                said[0] += f"; last heard {duration(max(now - agent.heard, 0))} ago"
            text = "; ".join(filter(None, said))
            yield Device(
                name,
                row.link,
                text[:1].upper() + text[1:],
                assets[name],
                self._standing.get((name, "")),
            )


def _owner(alarm: Alarm | None) -> str:
    return alarm.owner if alarm else ""


def _cells(alarm: Alarm | None) -> tuple[object, ...]:
    return (alarm.id, alarm.status, alarm.owner) if alarm else ("", "", "")
