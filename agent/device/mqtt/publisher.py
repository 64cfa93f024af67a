"""Keeps a connection up, and sends over it: status, health and faults, then the backlog."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

import msgspec

from wearwatch.agent.config.access import Access
from wearwatch.agent.device.mqtt.backlog import Backlog
from wearwatch.agent.device.mqtt.link import Link
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.status import Presence
from wearwatch.agent.messages.topics import Topics
from wearwatch.agent.store.records import Entry, Message
from wearwatch.agent.store.store import Store
from wearwatch.drivers.connection import Connection, LinkError, NoGreetingError, OldBrokerError
from wearwatch.models.assessment import Assessment

_log = logging.getLogger(__name__)

_OFFLINE = b'{"online":false}'
_PARTING_SECONDS = 1.0
# With nothing to send, it looks this often for news in the status.
_LOOK_SECONDS = 1.0
_MOST_CHANGES = 1000


class Publisher(Link):
    def __init__(
        self, access: Access, agent: str, store: Store, presence: Callable[[], Presence]
    ) -> None:
        super().__init__("mqtt", access)
        self._topics, self._store, self._presence = Topics(agent), store, presence
        self._backlog = Backlog(store)
        self._refused: dict[str, str] = {}
        self._lock = threading.Lock()
        self._latest: dict[str, Assessment] = {}
        self._changes: deque[Assessment] = deque(maxlen=_MOST_CHANGES)
        self._faults: Mapping[str, FaultReport] = {}
        self._faults_told: Mapping[str, FaultReport] = {}
        self._speaks_v5 = False
        self._ungreeted = 0

    @property
    def error(self) -> str | None:
        """Why there is no connection, or what the broker is refusing on it."""
        refused = {
            self._topics.assessments(it): why for it, why in self._backlog.refused.copy().items()
        }
        refused |= self._refused.copy()
        if refused and not self.failure:
            topic = min(refused)
            more = f" and {len(refused) - 1} more" if len(refused) > 1 else ""
            return f"the broker rejects {topic}{more} ({refused[topic]}); check its ACL"
        return self.failure

    def announce(self, entries: Sequence[Entry]) -> None:
        """Call once they are committed."""
        with self._lock:
            self._latest |= {it.assessment.asset: it.assessment for it in entries}
            self._changes.extend(it.assessment for it in entries if it.change)
        self.wake()

    def set_latest(self, latest: Mapping[str, Assessment]) -> None:
        with self._lock:
            self._latest = dict(latest)

    def set_faults(self, reports: Mapping[str, FaultReport]) -> None:
        self._faults = dict(reports)

    def connect(self) -> Connection:
        def attempt(*, v5: bool) -> Connection:
            will = (self._topics.status, _OFFLINE)
            connection = Connection(self.access, f"wearwatch-{self._topics.agent}", will, v5=v5)
            self._speaks_v5, self._ungreeted = v5, 0
            _log.info("connected to %s with MQTT %s", self.access.address, "5" if v5 else "3.1.1")
            return connection

        try:
            return attempt(v5=True)
        except OldBrokerError:
            pass
        except NoGreetingError:
            # 3.1.1 cannot report a rejected message, so a mere hiccup must not lead to it.
            self._ungreeted += 1
            if self._speaks_v5 or self._ungreeted < 2:
                raise
        return attempt(v5=False)

    def serve(self, connection: Connection) -> None:
        settings = self.access.settings
        self._backlog.restart(time.monotonic())
        retained: deque[tuple[str, bytes]] = deque()
        in_flight: dict[int, Message | str] = {}
        told, heartbeat_at, heard_at, leave_at = None, 0.0, time.monotonic(), None
        with self._lock:
            self._changes.clear()
        while True:
            now = time.monotonic()
            if not retained and leave_at is None:
                # The last round before leaving refreshes the retained topics too.
                stopping = self.stopping
                refresh = stopping or now >= heartbeat_at
                presence = self._presence()
                if refresh or presence.gist() != told:
                    told = presence.gist()
                    retained.append((self._topics.status, msgspec.json.encode(presence)))
                retained.extend(self._health(refresh=refresh))
                retained.extend(self._fault_reports(refresh=not heartbeat_at))
                # As with the backlog, what was refused is not tried first on a new connection.
                if not heartbeat_at:
                    retained = deque(it for it in retained if it[0] not in self._refused)
                heartbeat_at = now + settings.heartbeat if refresh else heartbeat_at
                if stopping:
                    retained.append((self._topics.status, _OFFLINE))
                    leave_at = now + _PARTING_SECONDS
            heard_at = heard_at if in_flight else now
            while retained and len(in_flight) < connection.window:
                topic, payload = retained.popleft()
                in_flight[connection.publish(topic, payload, retain=True)] = topic
            for message in self._backlog.due(connection.window - len(in_flight), now):
                topic = self._topics.assessments(message.asset)
                in_flight[connection.publish(topic, message.payload)] = message
            if leave_at is not None and (not in_flight or now >= leave_at):
                # If the farewell has not gone out, dropping the link lets the will say it.
                if not retained and self._topics.status not in in_flight.values():
                    connection.part()
                return
            if now - heard_at > 2 * settings.keepalive:
                raise LinkError("the broker stopped acknowledging messages")
            wait = min(_LOOK_SECONDS, settings.keepalive / 2, max(heartbeat_at - now, 0.05))
            for receipt in self.exchange(connection, wait):
                heard_at = time.monotonic()
                self._settle(in_flight.pop(receipt.mid, None), receipt.refusal)

    def _health(self, *, refresh: bool) -> list[tuple[str, bytes]]:
        with self._lock:
            due = list(self._changes)
            self._changes.clear()
            if refresh:
                due += [it for it in self._latest.values() if it not in due]
        return [(self._topics.health(it.asset), msgspec.json.encode(it)) for it in due]

    def _fault_reports(self, *, refresh: bool) -> list[tuple[str, bytes]]:
        """They change once a day, so the heartbeat spares a mobile link their repetition."""
        reports, told = self._faults, {} if refresh else self._faults_told
        self._faults_told = reports
        due = [it for asset, it in reports.items() if it != told.get(asset)]
        return [(self._topics.faults(it.asset), msgspec.json.encode(it)) for it in due]

    def _settle(self, sent: Message | str | None, refusal: str | None) -> None:
        if isinstance(sent, Message):
            self._backlog.settle(sent, refusal, time.monotonic())
        elif sent and refusal:
            self._refused[sent] = refusal
        elif sent:
            self._refused.pop(sent, None)
        if refusal:
            _log.error("%s", self.error)
