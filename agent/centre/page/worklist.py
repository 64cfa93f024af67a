"""What needs doing: the devices that cannot be trusted, and the assets, worst and soonest first."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import takewhile
from urllib.parse import urlencode

from wearwatch.agent.centre.alarms.life import LEVELS, Alarm
from wearwatch.agent.centre.fleet import NEVER, SILENT, Fleet, Row
from wearwatch.agent.centre.job import MEANINGS, Job
from wearwatch.agent.centre.register import FACETS, Entries, Entry
from wearwatch.agent.terminal.text import duration
from wearwatch.models.assessment import ALARMS

_COLUMNS = (
    *("agent", "asset", "state", "link", "health", "fault", "finding", "advice"),
    *("forecast", "plan_by", "likely", "latest", "life_left", "last_capture", "device_trouble"),
)
# By the column's name. `owner` is whoever has the alarm.
_REGISTER = {"asset_owner" if it == "owner" else it: it for it in (*FACETS, "reference")}
_MOST_FAULTS = 100


@dataclass(frozen=True)
class Device:
    """An agent that cannot be trusted, or that has a warning."""

    name: str
    link: str
    text: str
    assets: int
    alarm: Alarm | None


@dataclass(frozen=True)
class Filters:
    """An empty one lets everything through."""

    q: str = ""
    """Each of its words must be in a row."""
    state: str = ""
    """One of STATES, or `alarm`."""
    agent: str = ""
    fault: str = ""
    place: str = ""
    type: str = ""
    owner: str = ""
    criticality: str = ""

    @cached_property
    def words(self) -> list[str]:
        return self.q.lower().split()

    @cached_property
    def facets(self) -> dict[str, str]:
        """Those that go by the register."""
        return {name: it for name in FACETS if (it := getattr(self, name))}

    def query(self, **changes: str) -> str:
        return "?" + urlencode({name: it for name, it in (asdict(self) | changes).items() if it})

    def picks(self, agent: str, faults: Sequence[str], entry: Entry) -> bool:
        """But for its words and its state."""
        return (
            self.agent in ("", agent)
            and self.fault in ("", *faults)
            and all(
                getattr(entry, name).casefold() == it.casefold() for name, it in self.facets.items()
            )
        )


class Worklist:
    def __init__(
        self,
        fleet: Fleet,
        hindrances: Mapping[str, str],
        standing: Iterable[Alarm],
        entries: Entries,
        now: float,
        filters: Filters,
    ) -> None:
        """`hindrances` say, by agent, why its gaps cannot be closed."""
        self._standing = {(it.agent, it.asset): it for it in standing}
        self._entries, self.filters, state = entries, filters, filters.state
        every = [Job(it, now, entries.of(it.agent, it.asset)) for it in fleet.rows(now)]
        self._unfiltered = every
        self.choices = {
            "agent": sorted(fleet.agents),
            "fault": sorted({fault for it in every for fault in it.faults})[:_MOST_FAULTS],
            **{name: found for name in FACETS if (found := entries.choices(name))},
        }
        if filters != Filters(state=state):
            every = [it for it in every if filters.picks(it.row.agent, it.faults, it.entry)]
        if filters.words:
            every = [it for it in every if it.has(filters.words, _owner(self.alarm(it)))]
        self.counts = Counter(it.group for it in every if it.row.asset != "-")
        self.devices = list(self._devices(fleet, hindrances, [it.row for it in every], now))
        self.untrusted = sum(it.link != "online" for it in self.devices)
        wanted = ALARMS if state == "alarm" else (state,)
        jobs = [
            it
            for it in every
            if it.row.asset != "-"
            if not state or it.group in wanted or (state == "untrusted" and it.row.link != "online")
        ]
        jobs.sort(key=Job.rank)
        self.new = [it for it in jobs if (alarm := self.alarm(it)) and alarm.unseen]
        seen = [it for it in jobs if not ((alarm := self.alarm(it)) and alarm.unseen)]
        self.critical = list(takewhile(lambda it: it.group == "critical", seen))
        self.rest = seen[len(self.critical) :]

    def alarm(self, job: Job) -> Alarm | None:
        return self._standing.get(_subject(job))

    @property
    def new_devices(self) -> list[Alarm]:
        found = [it.alarm for it in self.devices if it.alarm and it.alarm.unseen]
        return found * (self.filters.state in ("", "untrusted"))

    def among(self, cleared: Sequence[Alarm]) -> list[Alarm]:
        """Those that fit the filters, the worst first."""

        def fits(it: Alarm) -> bool:
            entry, worst = self._entries.of(it.agent, it.asset), it.worst
            parts = (it.agent, it.asset, worst.fault, worst.finding, worst.advice, *entry.words)
            found = all(word in " ".join(parts).lower() for word in self.filters.words)
            return found and self.filters.picks(it.agent, [worst.fault], entry)

        found = [] if self.filters.state else filter(fits, cleared)
        return sorted(found, key=lambda it: (bool(it.asset), LEVELS[it.worst.state]), reverse=True)

    def rows(self, cleared: Sequence[Alarm]) -> Iterator[Sequence[object]]:
        """With the devices that cannot be trusted and have no asset to show it.

        An asset with no alarm standing is given its latest of those that have `cleared` unseen.
        """
        alarms = {(it.agent, it.asset): it for it in reversed(cleared)} | self._standing
        yield *_COLUMNS, "alarm", "status", "owner", "overdue", *_REGISTER
        jobs = [*self.new, *self.critical, *self.rest]
        # The screen lists those for what they were, which the asset may no longer fit.
        were = {(it.agent, it.asset) for it in self.among(cleared)} - set(map(_subject, jobs))
        for job in (*jobs, *(it for it in self._unfiltered if _subject(it) in were)):
            own = (getattr(job.entry, it) for it in _REGISTER.values())
            alarm = alarms.get(_subject(job))
            yield *job.cells(), *_cells(alarm), "yes" * job.overdue, *own
        blank, after = [""] * (len(_COLUMNS) - 5), [""] * (1 + len(_REGISTER))
        for it in (it for it in self.devices if not it.assets):
            yield it.name, "", "", it.link, *blank, it.text, *_cells(it.alarm), *after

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
            if row.link in SILENT and agent.spoke != NEVER:
                said[0] += f"; last heard {duration(max(now - agent.spoke, 0))} ago"
            text = "; ".join(filter(None, said))
            yield Device(
                name,
                row.link,
                text[:1].upper() + text[1:],
                assets[name],
                self._standing.get((name, "")),
            )


def _subject(job: Job) -> tuple[str, str]:
    return job.row.agent, job.row.asset


def _owner(alarm: Alarm | None) -> str:
    return alarm.owner if alarm else ""


def _cells(alarm: Alarm | None) -> tuple[object, ...]:
    return (alarm.id, alarm.status, alarm.owner) if alarm else ("", "", "")
