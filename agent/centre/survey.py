"""Fetches a whole fleet's retained messages.

Wildcards bring most. But Mosquitto drops what overflows its queue, and says nothing, and AWS IoT
Core sends nothing that is retained to a wildcard. So what is missing is then asked for by name.
"""

import time
from collections import Counter

from paho.mqtt.client import topic_matches_sub

from wearwatch.agent.centre.fleet import Fleet
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import WINDOW, Connection


def survey(connection: Connection, fleet: Fleet) -> None:
    """Afterwards the connection goes on bringing each status and health as it changes."""
    everyone = Topics("+", fleet.prefix)
    statuses = _follow(connection, fleet, everyone.status)
    # A broker of 3.1.1 may send a message once, however many filters it fits.
    if len(statuses) > WINDOW and connection.v5 and fleet.choice.is_open:
        fleet.partial = not _follow_all(connection, fleet, everyone.status)
    whole = _follow_all(connection, fleet, everyone.health("+"))
    fetch_statuses(connection, fleet)
    if statuses and whole:
        return
    missing: list[str] = []
    for name, agent in fleet.agents.items():
        # A last will seldom names the assets.
        assets = (agent.status and agent.status.lives) or ["+"] * (not whole)
        missing += (
            Topics(name, fleet.prefix).health(it) for it in assets if it not in agent.assets
        )
    _fetch(connection, fleet, missing)


def fetch_statuses(connection: Connection, fleet: Fleet) -> None:
    """Of the agents that the user has named, or that are known by their assets alone."""
    lacking = (name for name, it in fleet.agents.items() if not it.status)
    _fetch(connection, fleet, [Topics(it, fleet.prefix).status for it in lacking])


def fetch_reports(connection: Connection, fleet: Fleet) -> None:
    """Each asset's faults and picture, after a survey."""
    for kind in (Topics.faults, Topics.picture):
        named = not fleet.choice.is_open
        if named or not _follow_all(connection, fleet, kind(Topics("+", fleet.prefix), "+")):
            topics = (
                kind(Topics(name, fleet.prefix), asset)
                for name, it in fleet.agents.items()
                for asset in (named and it.status and it.status.lives) or "+"
            )
            _fetch(connection, fleet, list(topics))


def take_letters(connection: Connection, fleet: Fleet) -> Counter[str]:
    """Returns the topics of those that were retained."""
    retained, now = Counter[str](), time.time()
    while connection.letters:
        letter = connection.letters.popleft()
        if letter.retained:
            retained[letter.topic] += 1
        fleet.take(letter, now)
    return retained


def _fetch(connection: Connection, fleet: Fleet, topics: list[str]) -> None:
    connection.fetch(topics)
    take_letters(connection, fleet)


def _follow_all(connection: Connection, fleet: Fleet, wildcard: str) -> bool:
    """Returns whether all came. If any is dropped, so is a status that is asked for behind them."""
    known = (Topics(name, fleet.prefix).status for name, it in fleet.agents.items() if it.status)
    if not (last := next(known, None)):
        _follow(connection, fleet, wildcard)
        return True
    came = _follow(connection, fleet, wildcard, last)
    connection.unsubscribe([last])
    return came[last] > topic_matches_sub(wildcard, last)


def _follow(connection: Connection, fleet: Fleet, *topics: str) -> Counter[str]:
    # At QoS 0 the broker waits for no acknowledgement, and so queues far less.
    connection.subscribe(topics, qos=0)
    # The answer to this comes behind all that the broker has queued for us.
    connection.unsubscribe([f"{fleet.prefix}/none"])
    came = take_letters(connection, fleet)
    while connection.await_retained():
        came.update(take_letters(connection, fleet))
    return came
