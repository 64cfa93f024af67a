"""Tells whether a node's births get through.

They go at QoS 0, so a broker that denies them says nothing. The node listens for its own.
"""

from contextlib import suppress

from wearwatch.agent.device.sparkplug.session import Session
from wearwatch.drivers.connection import Connection, Letter
from wearwatch.drivers.link_errors import SubscriptionError


class Echoes:
    def __init__(self, connection: Connection, session: Session) -> None:
        self.missing: set[str] = set()
        self.heard = False
        """Something came back, so the ACL does let the node read its own topics."""
        self._connection, self._births = (
            connection,
            (session.topic("NBIRTH"), session.topic("DBIRTH")),
        )
        self._topics = [
            session.topic("NBIRTH"),
            session.topic("DBIRTH", "+"),
            session.topic("NDEATH"),
        ]
        with suppress(SubscriptionError):
            connection.subscribe(self._topics, qos=0)

    def expect(self, topic: str) -> None:
        if topic.startswith(self._births):
            self.missing.add(topic)

    def take(self, letter: Letter) -> bool:
        """Whether it is one."""
        own = letter.topic in self._topics or letter.topic.startswith(self._births)
        self.heard |= own
        self.missing.discard(letter.topic)
        return own

    def close(self) -> None:
        self._connection.unsubscribe(self._topics)
