"""Sends a signed command to each of some agents, and gathers their replies."""

import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec

from wearwatch.agent.centre.errand import FIRST_PIECE, Errand
from wearwatch.agent.centre.fleet import PARTIAL, Choice, Fleet
from wearwatch.agent.centre.survey import fetch_statuses, survey
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.commands import Command, Reply, seal
from wearwatch.agent.messages.posts import Heard
from wearwatch.agent.messages.status import CLONED
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Connection
from wearwatch.drivers.link_errors import LinkError

# Past this many, one wildcard takes their replies. Some brokers allow few subscriptions.
_MOST_NAMED = 40


@dataclass(frozen=True)
class Order:
    fields: Mapping[str, Any]
    """Those of a Command that say what to do."""
    attachment: bytes
    sign: Callable[[bytes], bytes]
    seconds: float
    """How long to wait for a reply, or for the next piece. The command then expires."""

    def command(self, agent: str, status: Heard | None) -> Command:
        """An agent that has a `run` knows of pieces too. An older one would refuse both."""
        now, more = time.time(), dict(self.fields)
        if status and status.online and status.run:
            more["run"] = status.run
            if more["action"] == "waveform" or len(self.attachment) > FIRST_PIECE:
                more["size"] = len(self.attachment)
        expires = now + self.seconds
        return Command(id=secrets.token_hex(16), agent=agent, issued=now, expires=expires, **more)


def agents_matching(
    connection: Connection, prefix: str, patterns: Sequence[str]
) -> dict[str, Heard | None]:
    """Each with its status. A wildcard is tried on the agents that the broker knows."""
    fleet = Fleet(Choice(patterns), 0, prefix)
    if any("*" in it for it in patterns):
        survey(connection, fleet)
        if fleet.partial:
            raise AgentError(f"nothing was sent, as {PARTIAL}")
        everyone = Topics("+", prefix)
        connection.unsubscribe([everyone.status, everyone.health("+")])
    else:
        fetch_statuses(connection, fleet)
    known = {name: it.status for name, it in sorted(fleet.agents.items())}
    return dict.fromkeys(it for it in patterns if "*" not in it) | known


def send(
    connection: Connection,
    prefix: str,
    agents: Mapping[str, Heard | None],
    order: Order,
    on_progress: Callable[[int, int], None],
) -> Iterator[Reply]:
    """Each agent's reply as it comes. `on_progress` gets the bytes that have gone, and of what."""
    named = agents if len(agents) <= _MOST_NAMED else "+"
    connection.subscribe([Topics(it, prefix).replies for it in named])
    errands: dict[str, Errand] = {}
    for name, status in agents.items():
        command = order.command(name, status)
        if status and status.cloned:
            yield Reply(id=command.id, agent=name, ok=False, text=f"not sent, as {CLONED}")
        else:
            errands[command.id] = Errand(command, order.attachment, time.monotonic())
    every, in_flight = list(errands.values()), dict[int, Command]()
    while errands := {key: it for key, it in errands.items() if time.monotonic() < it.deadline}:
        for it in errands.values():
            if it.due <= (now := time.monotonic()) and len(in_flight) < connection.window:
                topic = Topics(it.command.agent, prefix).commands
                message = seal(*it.next(now, connection.room(topic)), order.sign)
                in_flight[connection.publish(topic, message)] = it.command
        try:
            receipts = connection.exchange(0.25)
        except LinkError:
            # A reply may have been the last thing to come.
            yield from _replies(connection, prefix, errands)
            raise
        for receipt in receipts:
            command = in_flight.pop(receipt.mid)
            if receipt.refusal and errands.pop(command.id, None):
                text = receipt.rejection("the command")
                yield Reply(id=command.id, agent=command.agent, ok=False, text=text)
        yield from _replies(connection, prefix, errands)
        on_progress(sum(it.done for it in every), sum(it.size for it in every))


def _replies(connection: Connection, prefix: str, errands: dict[str, Errand]) -> Iterator[Reply]:
    """An errand that has its answer is struck off."""
    while connection.letters:
        letter = connection.letters.popleft()
        with suppress(msgspec.DecodeError, RecursionError, UnicodeDecodeError, KeyError):
            reply = msgspec.json.decode(letter.payload, type=Reply)
            errand = errands[reply.id]
            own = letter.topic == Topics(errand.command.agent, prefix).replies
            if own and (answer := errand.take(reply, time.monotonic())):
                del errands[reply.id]
                yield msgspec.structs.replace(answer, agent=errand.command.agent)
