"""Keeps a connection up, and sends over it: the retained topics, the backlog, then repeats."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence

import msgspec

from wearwatch.agent.config.access import Access
from wearwatch.agent.device.mqtt.backlog import Backlog, addressed
from wearwatch.agent.device.mqtt.identity import Identity, Inherit
from wearwatch.agent.device.mqtt.link import Link
from wearwatch.agent.device.mqtt.repeater import Repeater
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.sketches import Picture
from wearwatch.agent.messages.status import CLONED, Offline, Presence
from wearwatch.agent.store.records import Entry, Message
from wearwatch.agent.store.store import Store
from wearwatch.drivers.connection import LONGEST_MESSAGE, Connection, Receipt
from wearwatch.drivers.link_errors import LinkError
from wearwatch.models.assessment import RELEARNING, Assessment

_log = logging.getLogger(__name__)

_PARTING_SECONDS = 1.0
# With nothing to send, it looks this often for news in the status.
_LOOK_SECONDS = 1.0
_MOST_CHANGES = 1000


def _occasion(it: Assessment) -> object:
    """A run's first is retained at once too, for an older image of this card to find."""
    return it.run, RELEARNING in it.flags


class Publisher(Link):
    def __init__(
        self,
        access: Access,
        agent: str,
        store: Store,
        presence: Callable[[], Presence],
        inherit: Inherit | None = None,
    ) -> None:
        super().__init__("mqtt", access, agent)
        self._topics, self._store, self._presence = access.topics(agent), store, presence
        self.identity = Identity(self._topics, access.settings.heartbeat, inherit)
        stored = store.checkpoints.items()
        self.identity.retained = {name: it.latest.life for name, it in stored if it.latest}
        self._will = Offline(online=False)
        self._backlog, self._repeater = Backlog(store), Repeater(store, self._topics)
        self._refused: dict[str, str] = {}
        self._lock = threading.Lock()
        self._latest: dict[str, Assessment] = {}
        self._changes: deque[Assessment] = deque(maxlen=_MOST_CHANGES)
        self._reports: Mapping[str, FaultReport | Picture] = {}
        self._reports_told: Mapping[str, FaultReport | Picture] = {}

    @property
    def error(self) -> str | None:
        """Why there is no connection, or what the broker is refusing on it."""
        if self.identity.cloned:
            return CLONED
        refused = sorted((*self._backlog.refused.copy().values(), *self._refusals(extras=False)))
        if refused and not self.failure:
            return refused[0] + f". It rejects {len(refused) - 1} more" * (len(refused) > 1)
        return self.failure

    @property
    def warning(self) -> str | None:
        """The broker rejects pictures or repeats, without which all else works."""
        return min(self._refusals(extras=True), default=None)

    def _refusals(self, *, extras: bool) -> list[str]:
        refused = self._refused.copy().items()
        return [why for topic, why in refused if topic.endswith(("/picture", "/repeats")) == extras]

    def announce(self, entries: Sequence[Entry]) -> None:
        """Call once they are committed."""
        with self._lock:
            for entry in entries:
                it, before = entry.assessment, self._latest.get(entry.assessment.asset)
                self._latest[it.asset] = it
                if entry.change or (before and _occasion(before) != _occasion(it)):
                    self._changes.append(it)
        self.wake()

    def set_latest(self, latest: Mapping[str, Assessment], *, renumbered: bool = False) -> None:
        with self._lock:
            self._latest = dict(latest)
            if renumbered:
                self._changes.clear()

    def set_reports(
        self, faults: Mapping[str, FaultReport], pictures: Mapping[str, Picture]
    ) -> None:
        """Each by asset."""
        self._reports = {
            **{self._topics.faults(asset): it for asset, it in faults.items()},
            **{self._topics.picture(asset): it for asset, it in pictures.items()},
        }

    def connect(self) -> Connection:
        self._will = self.identity.will(presence := self._presence(), ousted=bool(self.ousted))
        # It must be able to read a clone's status, which is about as long as its own.
        longest = max(LONGEST_MESSAGE, 2 * len(msgspec.json.encode(presence)))
        will = self._topics.status, msgspec.json.encode(self._will)
        connection = self.open(will, longest=longest, thrifty=True)
        version = "5" if connection.v5 else "3.1.1"
        _log.info("connected to %s with MQTT %s", self.access.address, version)
        return connection

    def serve(self, connection: Connection) -> None:
        try:
            # At once, and even if it is stopping, since it has left the broker with no will.
            while self._serve(connection):
                connection = self.connect()
        finally:
            connection.abandon()

    def _serve(self, connection: Connection) -> bool:
        """Returns whether it has parted only to come back with another will."""
        identity, repeater, status = self.identity, self._repeater, self._topics.status
        with self._lock:
            self._changes.clear()
        dared = identity.meet(connection, presence := self._presence(), ousted=bool(self.ousted))
        repeater.meet(connection, may_subscribe=dared)
        self._backlog.restart(time.monotonic())
        retained: deque[tuple[str, bytes]] = deque()
        in_flight: dict[int, Message | str] = {}
        told, heartbeat_at, heard_at, leave_at = None, 0.0, time.monotonic(), None
        stopping = False
        while True:
            now = time.monotonic()
            repeater.listen(connection, now)
            identity.listen(connection, presence)
            if not retained and leave_at is None:
                # The last round before leaving refreshes the retained topics too.
                stopping = self.stopping
                refresh = stopping or now >= heartbeat_at
                presence = self._presence()
                if identity.outdates(self._will, presence) and not stopping:
                    leave_at = now + _PARTING_SECONDS
                    continue
                if refresh or presence.gist() != told:
                    told = presence.gist()
                    retained.append((status, presence.within(connection.room(status))))
                retained.extend(self._health(refresh=refresh))
                retained.extend(self._new_reports(refresh=not heartbeat_at))
                # As with the backlog, what was refused is not tried first on a new connection.
                if not heartbeat_at:
                    retained = deque(it for it in retained if it[0] not in self._refused)
                heartbeat_at = now + self.access.settings.heartbeat if refresh else heartbeat_at
                if stopping:
                    retained.append((status, msgspec.json.encode(identity.will(presence))))
                    leave_at = now + _PARTING_SECONDS
            heard_at = heard_at if in_flight else now
            while retained and len(in_flight) < connection.window:
                topic, payload = retained.popleft()
                in_flight[connection.publish(topic, payload, retain=True)] = topic
            # One that leaves only to change its will has its backlog sent on the next connection.
            room = connection.window - len(in_flight) if stopping or not leave_at else 0
            for message in self._backlog.due(room, now):
                topic, payload = self._topic_of(message), addressed(message, self._topics.agent)
                in_flight[connection.publish(topic, payload)] = message
            spare = leave_at is None and len(in_flight) < connection.window
            spare &= self._topics.repeats not in in_flight.values()
            if spare and (repeats := repeater.work(connection, presence, now)):
                in_flight[connection.publish(self._topics.repeats, repeats)] = self._topics.repeats
            if leave_at is not None and (not in_flight or now >= leave_at):
                # If the farewell has not gone out, dropping the link lets the will say it.
                if not stopping or not (retained or status in in_flight.values()):
                    connection.part()
                return not stopping
            if now - heard_at > 2 * connection.keepalive:
                raise LinkError("the broker stopped acknowledging messages")
            wait = min(_LOOK_SECONDS, max(heartbeat_at - now, 0.05))
            wait = min(wait, repeater.wait(now)) if spare else wait
            for receipt in self.exchange(connection, wait):
                heard_at = time.monotonic()
                self._settle(in_flight.pop(receipt.mid, None), receipt)

    def _topic_of(self, sent: Message | str) -> str:
        return self._topics.assessments(sent.asset) if isinstance(sent, Message) else sent

    def _health(self, *, refresh: bool) -> list[tuple[str, bytes]]:
        with self._lock:
            due = list(self._changes)
            self._changes.clear()
            if refresh:
                due += [it for it in self._latest.values() if it not in due]
        self.identity.retained |= {it.asset: it.life for it in due}
        return [(self._topics.health(it.asset), msgspec.json.encode(it)) for it in due]

    def _new_reports(self, *, refresh: bool) -> list[tuple[str, bytes]]:
        """They seldom change, so the heartbeat spares a mobile link their repetition."""
        reports, told = self._reports, {} if refresh else self._reports_told
        self._reports_told = reports
        return [
            (topic, msgspec.json.encode(it))
            for topic, it in reports.items()
            if it != told.get(topic)
        ]

    def _settle(self, sent: Message | str | None, receipt: Receipt) -> None:
        if sent is None:
            return
        refusal = receipt.refusal and receipt.rejection(self._topic_of(sent))
        if sent == self._topics.repeats:
            self._repeater.settle(time.monotonic())
        if isinstance(sent, Message):
            self._backlog.settle(sent, refusal, time.monotonic())
        elif refusal:
            self._refused[sent] = refusal
        else:
            self._refused.pop(sent, None)
            self.identity.told |= sent == self._topics.status
        if refusal and (error := self.error):
            _log.error("%s", error)
