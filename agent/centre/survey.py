"""Fetches a whole fleet's retained messages.

Wildcards bring most. But Mosquitto drops what overflows its queue, and says nothing, and AWS IoT
Core sends nothing that is retained to a wildcard. So what is missing is then asked for by name.
"""

import time

from wearwatch.agent.centre.fleet import Fleet
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Connection

# The messages that Mosquitto queues for a subscriber, by default.
_BROKERS_QUEUE = 1000


def survey(connection: Connection, fleet: Fleet) -> None:
    """Afterwards the connection goes on bringing each status and health as it changes."""
    everyone = Topics("+", fleet.prefix)
    _follow(connection, fleet, everyone.status)
    overflowed = _follow(connection, fleet, everyone.health("+")) >= _BROKERS_QUEUE
    fetch_statuses(connection, fleet)
    missing: list[str] = []
    for name, agent in fleet.agents.items():
        # A last will seldom names the assets.
        assets = (agent.status and agent.status.lives) or ["+"] * overflowed
        missing += (
            Topics(name, fleet.prefix).health(it) for it in assets if it not in agent.assets
        )
    _fetch(connection, fleet, missing)


def fetch_statuses(connection: Connection, fleet: Fleet) -> None:
    """Of the agents that the user has named, or that are known by their assets alone."""
    lacking = (name for name, it in fleet.agents.items() if not it.status)
    _fetch(connection, fleet, [Topics(it, fleet.prefix).status for it in lacking])


def take_letters(connection: Connection, fleet: Fleet) -> int:
    """Returns how many of them were retained."""
    retained, now = 0, time.time()
    while connection.letters:
        letter = connection.letters.popleft()
        retained += letter.retained
        fleet.take(letter, now)
    return retained


def _fetch(connection: Connection, fleet: Fleet, topics: list[str]) -> None:
    connection.fetch(topics)
    take_letters(connection, fleet)


def _follow(connection: Connection, fleet: Fleet, topic: str) -> int:
    # At QoS 0 the broker waits for no acknowledgement, and so queues far less.
    connection.subscribe([topic], qos=0)
    # The answer to this comes behind all that the broker has queued for us.
    connection.unsubscribe([f"{fleet.prefix}/none"])
    count = take_letters(connection, fleet)
    while connection.await_retained():
        count += take_letters(connection, fleet)
    return count
