"""Finds out whether the broker takes a message from this agent."""

import time

from wearwatch.agent.config.access import Access
from wearwatch.drivers.connection import GREETING_SECONDS, LinkError, connect


def try_broker(access: Access, agent: str) -> tuple[bool, str]:
    """Whether it did, and what to say.

    It connects under another client id and with no will, so a running daemon is not disturbed.
    """
    topic, client = f"wearwatch/v1/{agent}/check", f"wearwatch-{agent}-check"
    try:
        connection = connect(access, client)
        try:
            connection.publish(topic, b'{"check":true}')
            deadline = time.monotonic() + GREETING_SECONDS
            while not (receipts := connection.exchange(0.25)):
                if time.monotonic() > deadline:
                    raise LinkError("it does not acknowledge a message")
        finally:
            connection.part()
    except LinkError as error:
        return False, error.with_cure()
    if receipts[0].refusal:
        return False, (
            f"it rejects a message on {topic} ({receipts[0].refusal}); give this agent the ACL "
            "in docs/mqtt.md"
        )
    doubt = (
        "" if connection.v5 else ", but it speaks only MQTT 3.1.1, where a rejection looks the same"
    )
    return True, f"it accepted a message on {topic}{doubt}"
