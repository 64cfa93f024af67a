"""Reads what agents publish. Anyone on the broker may have written it, so nothing is trusted."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import msgspec

from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.repeats import Repeats
from wearwatch.agent.messages.sketches import Picture
from wearwatch.agent.messages.status import BACKLOG, LONGEST_STATUS
from wearwatch.agent.messages.topics import NAME, PREFIX
from wearwatch.drivers.connection import LONGEST_MESSAGE, Connection, Letter
from wearwatch.models.assessment import Assessment, Reset, parse_time

_LARGEST_COUNT = 2**63
# The year 9000. Near the calendar's end, not every library can work with a date.
_LATEST = 221_845_392_000
# By a topic's last level. An asset's other topics hold assessments.
_KINDS: dict[str, Any] = {"faults": FaultReport, "picture": Picture}


Own = Assessment | FaultReport | Picture
"""What is published about an asset."""


class Source(msgspec.Struct, frozen=True):
    state: str
    error: str | None = None


class Disk(msgspec.Struct, frozen=True):
    error: str | None = None
    damaged: tuple[str, ...] = ()


class Heard(msgspec.Struct, frozen=True):
    """What others need of a `status` message, which the last will leaves mostly out."""

    online: bool
    time: str | None = None
    sources: dict[str, Source] = {}
    lives: dict[str, int] = {}
    profiles: dict[str, str] = {}
    reset_notes: dict[str, str] = {}
    resets: dict[str, tuple[Reset, ...]] = {}
    version: str = ""
    certificate_ends: str | None = None
    queued: int | None = None
    run: str | None = None
    cloned: bool = False
    store: Disk = Disk()
    broker_error: str | None = None
    config_error: str | None = None
    warnings: tuple[str, ...] = ()

    @property
    def has_backlog(self) -> bool:
        return (self.queued or 0) > BACKLOG

    @property
    def errors(self) -> list[str]:
        """What keeps it from doing its work, its sources apart."""
        config = self.config_error and f"config: {self.config_error}"
        return list(filter(None, (self.store.error, config, self.broker_error)))


@dataclass(frozen=True)
class Post:
    agent: str
    asset: str
    """Empty for the agent's status."""
    content: Own | Heard | None
    """None where a retained message has been cleared."""


def read_post(letter: Letter, prefix: str = PREFIX) -> Post:
    """A ValueError if it is malformed, or not about the agent and asset of its topic."""
    agent, asset = _names(letter, prefix)
    if not letter.payload:
        return Post(agent, asset, None)
    with _as_value_error():
        if asset:
            kind = _KINDS.get(letter.topic.rpartition("/")[2], Assessment)
            own = _checked(msgspec.json.decode(letter.payload, type=kind), agent, asset)
            return Post(agent, asset, own)
        heard = msgspec.json.decode(letter.payload, type=Heard)
        if not all(map(NAME.fullmatch, heard.lives)):
            raise ValueError("no asset has such a name")
        resets = (it.time for each in heard.resets.values() for it in each)
        for stamp in (heard.time, *resets):
            _check_time(stamp, "its time")
        return Post(agent, asset, heard)


def read_repeats(letter: Letter, prefix: str) -> Repeats:
    """Its assessments are still to be read, each as if it had come on its own topic."""
    agent, _ = _names(letter, prefix)
    with _as_value_error():
        it = msgspec.json.decode(letter.payload, type=Repeats)
        if it.agent != agent or not all(map(NAME.fullmatch, it.assets)):
            raise ValueError("it is about another agent than its topic")
    return it


def assessments(
    connection: Connection, prefix: str, complain: Callable[[str], None]
) -> Iterator[Assessment]:
    """Those among the letters that have come."""
    while connection.letters:
        letter = connection.letters.popleft()
        try:
            content = read_post(letter, prefix).content
        except ValueError as error:
            complain(f"ignored a message on {letter.topic[:150]}: {error}")
        else:
            if isinstance(content, Assessment):
                yield content


def _names(letter: Letter, prefix: str) -> tuple[str, str]:
    """The agent and any asset of its topic, if it is not too long for that."""
    *names, kind = letter.topic.removeprefix(f"{prefix}/").split("/")
    if not 0 < len(names) < 3 or not all(map(NAME.fullmatch, names)):
        raise ValueError("no agent has such a topic")
    if len(letter.payload) > (LONGEST_STATUS if kind == "status" else LONGEST_MESSAGE):
        raise ValueError("it is too long")
    return names[0], "".join(names[1:])


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except (msgspec.DecodeError, RecursionError, OverflowError, OSError) as error:
        raise ValueError(str(error)) from None


def _check_time(stamp: str | None, what: str) -> None:
    if stamp is not None and not 0 <= parse_time(stamp) < _LATEST:
        raise ValueError(f"{what} is out of range")


def _checked(it: Own, agent: str, asset: str) -> Own:
    if (it.agent, it.asset) != (agent, asset):
        raise ValueError("it is about another asset than its topic")
    _check_time(it.time, "its time")
    if not isinstance(it, Assessment):
        return it
    _check_time(it.last_capture or None, "the time of its last capture")
    for reset in it.resets or ():
        _check_time(reset.time, "the time of a reset")
    forecasts = filter(None, (it.rul, it.critical_in or None))
    counts = (it.seq, it.life, *(q for each in forecasts for q in (each.p10, each.p50, each.p90)))
    if (
        not all(0 <= (count or 0) < _LARGEST_COUNT for count in counts)
        or not 0 <= (it.health or 0) <= 1
    ):
        raise ValueError("a number is out of range")
    return it
