"""Finds out whether the broker takes a message from this agent."""

import time

from wearwatch.agent.mqtt.access import Access
from wearwatch.agent.mqtt.connection import GREETING_SECONDS, LinkError, connect

# By a word of the failure.
_CURES = {
    "authorized": "check `username` and the password, or this device's certificate",
    "password": "check `username` and the password",
    "CERTIFICATE": "check `ca_file`, that `host` is the name in its certificate, and the clock",
    "SSL": "check `tls`, `port` and `cert_file`",
    "Connection refused": "check `port`, and that the broker runs and listens on that address",
    "Name ": "check `host`, and this device's DNS",
    "name resolution": "check `host`, and this device's DNS",
}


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
        cures = (cure for word, cure in _CURES.items() if word in str(error))
        usual = "" if "; " in str(error) else "check `host`, `port`, the network and any firewall"
        return False, "; ".join(filter(None, (str(error), next(cures, usual))))
    if receipts[0].refusal:
        return False, (
            f"it rejects a message on {topic} ({receipts[0].refusal}); let this agent write "
            f"wearwatch/v1/{agent}/# in its ACL"
        )
    doubt = (
        "" if connection.v5 else ", but it speaks only MQTT 3.1.1, where a rejection looks the same"
    )
    return True, f"it accepted a message on {topic}{doubt}"
