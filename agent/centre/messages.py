"""Reads what agents publish. Anyone on the broker may have written it, so nothing is trusted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import msgspec

from wearwatch.agent.config.load import NAME
from wearwatch.drivers.connection import Connection, Letter
from wearwatch.models.assessment import Assessment, parse_time

LONGEST_MESSAGE = 65_536

_LARGEST_COUNT = 2**63


class Source(msgspec.Struct, frozen=True):
    state: str


class Heard(msgspec.Struct, frozen=True):
    """What the centre needs of a `status` message, which the last will leaves mostly out."""

    online: bool
    time: str | None = None
    sources: dict[str, Source] = {}
    lives: dict[str, int] = {}


@dataclass(frozen=True)
class Post:
    agent: str
    asset: str
    """Empty for the agent's status."""
    content: Assessment | Heard | None
    """None where a retained message has been cleared."""


def read_post(letter: Letter) -> Post:
    """A ValueError if it is malformed, or not about the agent and asset of its topic."""
    names = letter.topic.split("/")[2:-1]
    if not 0 < len(names) < 3 or not all(map(NAME.fullmatch, names)):
        raise ValueError("no agent has such a topic")
    agent, asset = (*names, "")[:2]
    if len(letter.payload) > LONGEST_MESSAGE:
        raise ValueError("it is too long")
    if not letter.payload:
        return Post(agent, asset, None)
    try:
        content: Assessment | Heard
        if asset:
            content = _checked(msgspec.json.decode(letter.payload, type=Assessment), agent, asset)
        else:
            content = msgspec.json.decode(letter.payload, type=Heard)
        if content.time is not None:
            parse_time(content.time)
    except (msgspec.DecodeError, RecursionError, OverflowError, OSError) as error:
        raise ValueError(str(error)) from None
    return Post(agent, asset, content)


def assessments(connection: Connection, complain: Callable[[str], None]) -> Iterator[Assessment]:
    """Those among the letters that have come."""
    while connection.letters:
        letter = connection.letters.popleft()
        try:
            content = read_post(letter).content
        except ValueError as error:
            complain(f"ignored a message on {letter.topic[:150]}: {error}")
        else:
            if isinstance(content, Assessment):
                yield content


def _checked(it: Assessment, agent: str, asset: str) -> Assessment:
    if (it.agent, it.asset) != (agent, asset):
        raise ValueError("it is about another asset than its topic")
    forecasts = filter(None, (it.rul, it.critical_in or None))
    counts = (it.seq, it.life, *(q for each in forecasts for q in (each.p10, each.p50, each.p90)))
    if (
        not all(0 <= (count or 0) < _LARGEST_COUNT for count in counts)
        or not 0 <= (it.health or 0) <= 1
    ):
        raise ValueError("a number is out of range")
    return it
