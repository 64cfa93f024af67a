"""The edge node's own connection, which it needs for its own will."""

import logging
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import msgspec

from wearwatch.agent.config.access import Access
from wearwatch.agent.config.schema import SparkplugSettings
from wearwatch.agent.device.mqtt.link import Link
from wearwatch.agent.device.sparkplug import Device
from wearwatch.agent.device.sparkplug.echoes import Echoes
from wearwatch.agent.device.sparkplug.payload import asks_for_rebirth
from wearwatch.agent.device.sparkplug.session import WRAP, Said, Session
from wearwatch.agent.durable import replace_file
from wearwatch.agent.store.records import Entry
from wearwatch.drivers.connection import LONGEST_MESSAGE, Connection, Letter, Receipt
from wearwatch.drivers.link_errors import LinkError, UnreachableError
from wearwatch.models.assessment import Assessment

_log = logging.getLogger(__name__)

_FILE = "sparkplug.json"
_TICK, _PARTING_SECONDS = 0.5, 1.0
_MOST_WAITING = 1000
# A birth that the broker has not sent back by then, or a host that has not spoken, is in doubt.
_DOUBT_SECONDS = 3.0
# Births that were refused are tried again after this long.
_RETRY_SECONDS = 10.0


class _Saved(msgspec.Struct):
    version: int
    bd_seq: int
    """That of the next connection."""


class _HostState(msgspec.Struct):
    online: bool
    timestamp: float


class EdgeNode(Link):
    def __init__(
        self,
        access: Access,
        settings: SparkplugSettings,
        agent: str,
        folder: Path,
        devices: Callable[[], Mapping[str, Device]],
    ) -> None:
        super().__init__("Sparkplug", access, agent)
        self.settings = settings
        self._agent, self._file, self._devices = agent, folder / _FILE, devices
        self._waiting: deque[Assessment] = deque(maxlen=_MOST_WAITING)
        self._bd_seq, self._host_time = 0, 0.0
        with suppress(OSError, msgspec.DecodeError):
            self._bd_seq = msgspec.json.decode(self._file.read_bytes(), type=_Saved).bd_seq % WRAP
        self._session = Session(settings.group, agent, self._bd_seq)
        self._trouble: str | None = None
        self._proven = False

    @property
    def error(self) -> str | None:
        return self.failure or self._trouble

    def announce(self, entries: Sequence[Entry]) -> None:
        """Until it is born it keeps only changes of state, to send as history."""
        live = self.connected and self._session.born
        self._waiting.extend(it.assessment for it in entries if live or it.change)
        self.wake()

    def connect(self) -> Connection:
        self._session = session = Session(
            self.settings.group, self._agent, self._bd_seq, typed=self.settings.datatypes
        )
        said = True
        try:
            return self.open(session.death(time.time()), retain_will=False)
        except UnreachableError:
            said = False
            raise
        finally:
            if said:
                self._bd_seq = (self._bd_seq + 1) % WRAP
                with suppress(OSError):
                    replace_file(self._file, msgspec.json.encode(_Saved(1, self._bd_seq)))

    def serve(self, connection: Connection) -> None:
        session, host = self._session, self.settings.primary_host
        connection.subscribe([session.topic("NCMD"), *([f"spBv1.0/STATE/{host}"] if host else ())])
        # Some brokers hang up on a subscription that they refuse, so it is then not asked again.
        asks, self._proven = not self._proven, True
        echoes = Echoes(connection, session) if asks else None
        self._proven = not asks
        host_online, doubt_at = not host, time.monotonic() + _DOUBT_SECONDS

        while True:
            stopping, rebirth = self.stopping, False
            while connection.letters:
                letter = connection.letters.popleft()
                if len(letter.payload) > LONGEST_MESSAGE or (echoes and echoes.take(letter)):
                    continue
                if letter.topic == session.topic("NCMD"):
                    rebirth |= asks_for_rebirth(letter.payload)
                elif letter.topic.startswith("spBv1.0/STATE/"):
                    host_online = self._host_state(letter, host_online)
                    if session.born and not host_online:
                        _log.info("Sparkplug's primary host has gone offline")
                        self._part(connection)
                        return None
            if host_online:
                doubt_at = doubt_at if session.born else time.monotonic() + _DOUBT_SECONDS
                for topic, payload in self._news(rebirth=rebirth):
                    connection.publish(topic, payload, qos=0)
                    if echoes:
                        echoes.expect(topic)
            if stopping:
                self._part(connection)
                return None
            if not host_online:
                if time.monotonic() > doubt_at:
                    self._say(f"its primary host {host} is not online; check that, and the ACL")
            elif not (echoes and echoes.missing):
                self._proven, self._trouble = True, None
                if echoes:
                    echoes.close()
                echoes = None
            elif time.monotonic() > doubt_at:
                return self._find_out(connection, echoes)
            self.exchange(connection, _TICK)

    def _find_out(self, connection: Connection, echoes: Echoes) -> None:
        """The ACL denies its births, or only their reading. A death's receipt tells which."""
        receipt = self._part(connection)
        for letter in connection.letters:
            echoes.take(letter)
        if receipt and receipt.refusal:
            self._say(receipt.rejection(self._session.topic("NDEATH")))
        elif echoes.missing and echoes.heard:
            self._say(f"the broker drops {min(echoes.missing)}; check its ACL")
        else:
            self._proven, self._trouble = bool(receipt), None
            return
        self.connected = False
        self.rest(_RETRY_SECONDS)

    def _say(self, trouble: str) -> None:
        if trouble != self._trouble:
            _log.error("Sparkplug: %s", trouble)
        self._trouble = trouble

    def _news(self, *, rebirth: bool) -> Said:
        """Births and deaths, then data. That of a device which is not alive waits for its birth."""
        # Counted first, so that none of these is newer than `devices`.
        count = len(self._waiting)
        session, devices, now = self._session, self._devices(), time.time()
        if rebirth or not session.suits(devices):
            yield session.birth(now)
        yield from session.keep(devices, now)
        unborn = []
        for _ in range(count):
            if (it := self._waiting.popleft()).asset in devices:
                yield from session.data(it, now, ended=not devices[it.asset].latest)
            else:
                unborn.append(it)
        self._waiting.extendleft(reversed(unborn))

    def _host_state(self, letter: Letter, online: bool) -> bool:
        """A host's will can arrive after its next birth, so an older message is ignored."""
        with suppress(msgspec.DecodeError, RecursionError):
            state = msgspec.json.decode(letter.payload, type=_HostState)
            if state.timestamp >= self._host_time:
                self._host_time, online = state.timestamp, state.online
        return online

    def _part(self, connection: Connection) -> Receipt | None:
        """If the death is not acknowledged, dropping the link lets the will say it."""
        mid = connection.publish(*self._session.death(time.time()))
        deadline = time.monotonic() + (_PARTING_SECONDS if self.stopping else _DOUBT_SECONDS)
        with suppress(LinkError):
            while time.monotonic() < deadline:
                for receipt in connection.exchange(0.1):
                    if receipt.mid == mid:
                        connection.part()
                        return receipt
        return None
