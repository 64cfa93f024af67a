"""What a month's alarms came to, and the outcomes as a maintenance log."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from statistics import median

from sqlalchemy import ColumnElement, Connection

from wearwatch.agent.centre.alarms.life import HOUR, MAINTENANCE, OUTCOMES, Alarm
from wearwatch.agent.centre.alarms.reading import read_alarms
from wearwatch.agent.centre.historian.tables import alarms
from wearwatch.models.assessment import ALARMS, SYMPTOMS, format_time

_FOUND = ("repaired", "replaced", "found")
_EVENTS = {"repaired": "service", "replaced": "replaced"}


@dataclass(frozen=True)
class Tally:
    """Of some alarms. A median or a share is None if there is nothing to take it from."""

    alarms: int
    critical: int
    hours_in_alarm: float
    acknowledged: int
    minutes_to_acknowledge: float | None
    closed: int
    """By a person, with an outcome."""
    hours_to_close: float | None
    found: int
    found_share: float | None
    named: int
    """Those that named a cause, and whose true cause is known or that had none."""
    named_rightly: int
    named_share: float | None

    @classmethod
    def of(cls, some: Sequence[Alarm], now: float) -> "Tally":
        waits = [(it.acknowledged - it.raised) / 60 for it in some if it.acknowledged]
        closed = [it for it in some if it.outcome in OUTCOMES]
        spans = [((it.closed or 0) - it.raised) / HOUR for it in closed]
        found = sum(it.outcome in _FOUND for it in closed)
        known = (it for it in closed if it.cause or it.outcome not in _FOUND)
        named = [it for it in known if it.worst.fault and it.worst.fault not in SYMPTOMS]
        right = sum(it.outcome in _FOUND and _alike(it.cause, it.worst.fault) for it in named)
        hours = (
            sum(max((now if it.ended is None else it.ended) - it.began, 0) for it in some) / HOUR
        )
        return cls(
            alarms=len(some),
            critical=sum(it.worst.state == "critical" for it in some),
            hours_in_alarm=round(hours, 1),
            acknowledged=len(waits),
            minutes_to_acknowledge=round(median(waits), 1) if waits else None,
            closed=len(closed),
            hours_to_close=round(median(spans), 1) if spans else None,
            found=found,
            found_share=round(found / len(closed), 3) if closed else None,
            named=len(named),
            named_rightly=right,
            named_share=round(right / len(named), 3) if named else None,
        )


class Month:
    """The machines' alarms that began in it, in UTC. Test throws are none."""

    def __init__(self, connection: Connection, name: str, now: float) -> None:
        """A ValueError unless `name` is like 2030-01."""
        first = datetime.strptime(name, "%Y-%m").replace(tzinfo=timezone.utc)
        after = (first + timedelta(31)).replace(day=1)
        self.name, self.after, self._now = f"{first:%Y-%m}", f"{after:%Y-%m}", now
        self.before = f"{first - timedelta(1):%Y-%m}"
        within = alarms.c.began >= first, alarms.c.began < after, alarms.c.outcome != MAINTENANCE
        every = read_alarms(connection, *within)
        self._alarms = [it for it in every if it.worst.state in ALARMS]
        self.total = Tally.of(self._alarms, now)
        self.outcomes = Counter(it.outcome for it in self._alarms)
        self.devices = sum(not it.asset for it in every)
        self.unknown = len(every) - len(self._alarms) - self.devices

    def by(self, *keys: str) -> list[tuple[tuple[str, ...], Tally]]:
        """Of agent, asset and fault. The most alarms first, then the most critical or longest."""
        groups: dict[tuple[str, ...], list[Alarm]] = defaultdict(list)
        for it in self._alarms:
            groups[tuple(_KEYS[key](it) for key in keys)].append(it)
        tallies = [(name, Tally.of(some, self._now)) for name, some in sorted(groups.items())]
        return sorted(
            tallies, key=lambda it: (-it[1].alarms, -it[1].critical, -it[1].hours_in_alarm)
        )

    def rows(self) -> Iterator[Sequence[object]]:
        yield "month", "scope", "rank", *_KEYS, *vars(self.total)
        yield self.name, "all", 1, "", "", "", *vars(self.total).values()
        for scope, keys in _SCOPES.items():
            for rank, (name, tally) in enumerate(self.by(*keys), 1):
                cells = dict.fromkeys(_KEYS, "") | dict(zip(keys, name, strict=True))
                yield self.name, scope, rank, *cells.values(), *vars(tally).values()


_KEYS: dict[str, Callable[[Alarm], str]] = {
    "agent": lambda it: it.agent,
    "asset": lambda it: it.asset,
    "fault": lambda it: it.worst.fault,
}
_SCOPES = {"fault": ("fault",), "asset": ("agent", "asset"), "asset and fault": tuple(_KEYS)}


def events(connection: Connection, *conditions: ColumnElement[bool]) -> Iterator[Sequence[object]]:
    done = alarms.c.status == "closed", alarms.c.outcome.in_(_EVENTS), alarms.c.state.in_(ALARMS)
    yield "asset", "time", "event", "agent", "cause"
    for it in sorted(read_alarms(connection, *done, *conditions), key=lambda it: it.mended):
        event = "failure" if it.failed else _EVENTS[it.outcome]
        yield it.asset, format_time(it.mended), event, it.agent, it.cause


def _alike(cause: str, fault: str) -> bool:
    return cause.casefold().replace(" ", "-") == fault
