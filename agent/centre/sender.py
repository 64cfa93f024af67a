"""Sends a signed command to each of some agents, and gathers their replies."""

import secrets
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import msgspec

from wearwatch.agent.centre.fleet import Choice, Fleet
from wearwatch.agent.centre.survey import survey
from wearwatch.agent.messages.commands import Command, Reply, seal
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Connection, LinkError


def agents_matching(connection: Connection, patterns: Sequence[str]) -> list[str]:
    """A plain name stands for itself. A wildcard is tried on the agents that the broker knows."""
    names = [it for it in patterns if "*" not in it]
    if wild := [it for it in patterns if "*" in it]:
        survey(connection, fleet := Fleet(Choice(wild), stale_after=0))
        connection.unsubscribe([Topics("+").status, Topics("+").health("+")])
        names += sorted(fleet.agents)
    return list(dict.fromkeys(names))


def send(
    connection: Connection,
    agents: Sequence[str],
    order: Mapping[str, Any],
    attachment: bytes,
    sign: Callable[[bytes], bytes],
    seconds: float,
) -> Iterator[Reply]:
    """Each agent's reply as it comes. A command expires when the wait for it ends."""
    connection.subscribe([Topics(it).replies for it in agents])
    unsent, deadline = list(reversed(agents)), time.monotonic() + seconds
    expires = time.time() + seconds
    asked: dict[tuple[str, str], str] = {}
    in_flight: dict[int, Command] = {}
    while (unsent or asked) and time.monotonic() < deadline:
        while unsent and len(in_flight) < connection.window:
            command = Command(
                id=secrets.token_hex(16),
                agent=unsent.pop(),
                issued=time.time(),
                expires=expires,
                **order,
            )
            topics = Topics(command.agent)
            asked[topics.replies, command.id] = command.agent
            mid = connection.publish(topics.commands, seal(command, attachment, sign))
            in_flight[mid] = command
        try:
            receipts = connection.exchange(0.25)
        except LinkError:
            # A reply may have been the last thing to come.
            yield from _replies(connection, asked)
            raise
        for receipt in receipts:
            command = in_flight.pop(receipt.mid)
            if receipt.refusal:
                del asked[Topics(command.agent).replies, command.id]
                text = f"the broker rejects the command ({receipt.refusal}); check its ACL"
                yield Reply(id=command.id, agent=command.agent, ok=False, text=text)
        yield from _replies(connection, asked)


def _replies(connection: Connection, asked: dict[tuple[str, str], str]) -> Iterator[Reply]:
    """Each is struck from `asked`, which has the agent for a topic and a command's id."""
    while connection.letters:
        letter = connection.letters.popleft()
        with suppress(msgspec.DecodeError, RecursionError, UnicodeDecodeError):
            reply = msgspec.json.decode(letter.payload, type=Reply)
            if agent := asked.pop((letter.topic, reply.id), None):
                yield msgspec.structs.replace(reply, agent=agent)
