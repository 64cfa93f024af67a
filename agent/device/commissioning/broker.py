"""Tries the broker as the daemon will use it."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from wearwatch.agent.config.access import Access
from wearwatch.agent.config.plan import Plan
from wearwatch.agent.device.commissioning.summary import Outcome
from wearwatch.agent.messages.posts import Heard, read_post
from wearwatch.agent.messages.topics import Topics
from wearwatch.agent.store.lock import in_use
from wearwatch.drivers.connection import GREETING_SECONDS, Connection, Receipt, connect
from wearwatch.drivers.link_errors import LinkError

# About the largest assessment, with all its findings and their advice.
_LARGEST_MESSAGE = 4096
_ONE_AT_A_TIME = (
    "it ends one connection when this login opens another, and the daemon needs {count}; turn "
    "`use_username_as_clientid` off there, or do without [commands] and [sparkplug]"
)


def try_broker(plan: Plan, access: Access) -> list[Outcome]:
    """It opens as many connections as the daemon does, and publishes on `check` alone."""
    config, running = plan.file.config, in_use(plan.file.state_dir)
    topics = access.topics(config.agent.id)
    purposes = ["", *["commands"] * bool(plan.keys), *["sparkplug"] * bool(config.sparkplug)]
    ids = [access.client_id(topics.agent, it) for it in purposes]
    # Other ids leave a running daemon alone. But where one is prescribed, no other may pass.
    if running or not access.settings.client_id:
        ids = [f"{it}-check" for it in ids]
    try:
        with ExitStack() as stack:
            # A retained will, as the daemon has. Being empty, it can leave nothing behind.
            wills = [*[None] * len(ids[1:]), (topics.check, b"")]
            stack.callback((first := connect(access, ids[0], wills[0])).part)
            if (receipt := _published(first, topics.check)).refusal:
                text = f"it rejects a message on {topics.check} ({receipt.refusal})"
                return [
                    Outcome("FAIL", f"{text}; give this agent the ACL in docs/reference/mqtt.md")
                ]
            for other in zip(ids[1:], wills[1:], strict=True):
                stack.callback(connect(access, *other).part)
            if ids[1:] and not _stands(first, topics):
                return [Outcome("FAIL", _ONE_AT_A_TIME.format(count=len(ids)))]
            doubt = ", but it speaks only MQTT 3.1.1, where a rejection looks the same"
            text = f"it accepted a message on {topics.check}{doubt * (not first.v5)}"
            return [Outcome("ok", text), *_notes(first, topics, running=running)]
    except LinkError as error:
        return [Outcome("FAIL", error.with_cure())]


def _published(connection: Connection, topic: str) -> Receipt:
    connection.publish(topic, b'{"check":true}')
    deadline = time.monotonic() + GREETING_SECONDS
    while not (receipts := connection.exchange(0.25)):
        if time.monotonic() > deadline:
            raise LinkError("it does not acknowledge a message")
    return receipts[0]


def _stands(connection: Connection, topics: Topics) -> bool:
    with suppress(LinkError):
        connection.unsubscribe([topics.check])
        return True
    return False


def _notes(connection: Connection, topics: Topics, *, running: bool) -> Iterator[Outcome]:
    if connection.room(topics.status) < _LARGEST_MESSAGE:
        yield Outcome(
            "note", f"an alarm may be over its limit on a message; allow {_LARGEST_MESSAGE:,} bytes"
        )
    with suppress(LinkError, ValueError):
        connection.fetch([] if running else [topics.status])
        for letter in connection.letters:
            if isinstance(it := read_post(letter, topics.prefix).content, Heard) and it.online:
                yield Outcome("note", "a device with this `agent.id` is online; give each its own")
                return
