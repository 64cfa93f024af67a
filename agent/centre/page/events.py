"""What has happened to an asset, each thing at its own time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from wearwatch.agent.centre.alarms.life import OUTCOMES, Alarm
from wearwatch.models.assessment import ACCEPTED, IMPROVED, Assessment, Reset, parse_time

WORK = ("repaired", "replaced")


@dataclass(frozen=True)
class Event:
    time: float
    mark: str
    """Its word on a chart, if it has one."""
    text: str
    said: Assessment | None = None


def of_changes(changes: Sequence[Assessment]) -> Iterator[Event]:
    """They are in order, and each says more than the one before it."""
    for before, it in pairwise((*changes[:1], *changes)):
        time = parse_time(it.time)
        yield from of_resets(it.resets or ())
        if ACCEPTED in it.flags:
            yield Event(time, "accepted", _noted("Accepted", it.note or ""), it)
        elif not it.resets and (it.life != before.life or it.note):
            # An older device does not say when.
            yield Event(time, "reset", _noted("First capture after a reset", it.note or ""), it)
        elif IMPROVED in it.flags and IMPROVED not in before.flags:
            yield Event(time, "improved", "Improved, as after a repair or a greasing", it)
        elif it.state != before.state:
            yield Event(time, "", "New state", it)
        elif _fault(it) != _fault(before):
            yield Event(time, "", "New finding", it)


def of_resets(resets: Iterable[Reset]) -> Iterator[Event]:
    return (Event(parse_time(it.time), "reset", _noted("Reset", it.note)) for it in resets)


def of_work(closed: Iterable[Alarm]) -> Iterator[Event]:
    for it in closed:
        text = _noted(f"{OUTCOMES[it.outcome]}, for alarm {it.id}", it.cause)
        yield Event(it.mended, it.outcome, text)


def _noted(what: str, note: str) -> str:
    return f"{what}: {note}" if note else what


def _fault(it: Assessment) -> str:
    return it.findings[0].fault if it.findings else ""
