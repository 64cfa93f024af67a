"""Fetches a whole fleet's retained messages."""

import time

from wearwatch.agent.centre.fleet import Fleet
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Connection

_EVERYONE = Topics("+")
# Mosquitto drops what it cannot send at once past this many, by default, and says nothing.
_BROKERS_QUEUE = 1000
_AGENTS_AT_ONCE = 50
# Some brokers send retained messages after they have answered. This long a lull is their end.
_LULL_SECONDS = 0.2


def survey(connection: Connection, fleet: Fleet) -> None:
    """Afterwards the connection goes on bringing each status and health as it changes."""
    _fetch(connection, fleet, [_EVERYONE.status])
    if _fetch(connection, fleet, [_EVERYONE.health("+")]) >= _BROKERS_QUEUE:
        names = list(fleet.agents)
        for first in range(0, len(names), _AGENTS_AT_ONCE):
            agents = map(Topics, names[first : first + _AGENTS_AT_ONCE])
            topics = [topic for it in agents for topic in (it.status, it.health("+"))]
            connection.subscribe(topics, qos=0)
            connection.unsubscribe(topics)
            take_letters(connection, fleet)


def take_letters(connection: Connection, fleet: Fleet) -> int:
    """Returns how many of them were retained."""
    retained, now = 0, time.time()
    while connection.letters:
        letter = connection.letters.popleft()
        retained += letter.retained
        fleet.take(letter, now)
    return retained


def _fetch(connection: Connection, fleet: Fleet, topics: list[str]) -> int:
    # At QoS 0 the broker waits for no acknowledgement, and so queues far less.
    connection.subscribe(topics, qos=0)
    # The answer to this comes behind all that the broker has queued for us.
    connection.unsubscribe(["wearwatch/v1/none"])
    count, lull_at = take_letters(connection, fleet), time.monotonic() + _LULL_SECONDS
    while (wait := lull_at - time.monotonic()) > 0:
        connection.exchange(wait)
        if more := take_letters(connection, fleet):
            count, lull_at = count + more, time.monotonic() + _LULL_SECONDS
    return count
