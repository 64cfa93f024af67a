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
from wearwatch.agent.device.sparkplug.payload import asks_for_rebirth
from wearwatch.agent.device.sparkplug.session import WRAP, Said, Session
from wearwatch.agent.durable import replace_file
from wearwatch.agent.store.records import Entry
from wearwatch.drivers.connection import Connection, Letter, LinkError, UnreachableError
from wearwatch.models.assessment import Assessment

_log = logging.getLogger(__name__)

_FILE = "sparkplug.json"
_TICK, _PARTING_SECONDS = 0.5, 1.0
_MOST_WAITING = 1000
_LONGEST_MESSAGE = 65_536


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
        devices: Callable[[], Mapping[str, Assessment | None]],
    ) -> None:
        """`devices` gives the assets whose sources work, each with its latest assessment."""
        super().__init__("Sparkplug", access)
        self.settings = settings
        self._agent, self._file, self._devices = agent, folder / _FILE, devices
        self._waiting: deque[Assessment] = deque(maxlen=_MOST_WAITING)
        self._bd_seq, self._host_time = 0, 0.0
        with suppress(OSError, msgspec.DecodeError):
            self._bd_seq = msgspec.json.decode(self._file.read_bytes(), type=_Saved).bd_seq % WRAP
        self._session = Session(settings.group, agent, self._bd_seq)

    def announce(self, entries: Sequence[Entry]) -> None:
        """Until it is born it keeps only changes of state, to send as history."""
        live = self.connected and self._session.born
        self._waiting.extend(it.assessment for it in entries if live or it.change)
        self.wake()

    def connect(self) -> Connection:
        self._session = session = Session(self.settings.group, self._agent, self._bd_seq)
        client, will = f"wearwatch-{self._agent}-sparkplug", session.death(time.time())
        said = True
        try:
            # Every Sparkplug broker has 3.1.1, and at QoS 0 version 5 tells no more.
            return Connection(self.access, client, will, v5=False, retain_will=False)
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
        host_online = not host

        while True:
            stopping, rebirth = self.stopping, False
            while connection.letters:
                letter = connection.letters.popleft()
                if len(letter.payload) > _LONGEST_MESSAGE:
                    continue
                if letter.topic == session.topic("NCMD"):
                    rebirth |= asks_for_rebirth(letter.payload)
                else:
                    host_online = self._host_state(letter, host_online)
                    if session.born and not host_online:
                        _log.info("Sparkplug's primary host has gone offline")
                        return self._part(connection)
            if host_online:
                for topic, payload in self._news(rebirth=rebirth):
                    connection.publish(topic, payload, qos=0)
            if stopping:
                return self._part(connection)
            self.exchange(connection, _TICK)

    def _news(self, *, rebirth: bool) -> Said:
        """Births and deaths, then data. That of a device which is not alive waits for its birth."""
        # Counted first, so that none of these is newer than `devices`.
        count = len(self._waiting)
        session, devices, now = self._session, self._devices(), time.time()
        if rebirth or not session.born:
            yield session.birth(now)
        yield from session.keep(devices, now)
        unborn = []
        for _ in range(count):
            if (it := self._waiting.popleft()).asset in devices:
                yield from session.data(it, now, ended=devices[it.asset] is None)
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

    def _part(self, connection: Connection) -> None:
        """If the death is not acknowledged, dropping the link lets the will say it."""
        mid = connection.publish(*self._session.death(time.time()))
        deadline = time.monotonic() + _PARTING_SECONDS
        with suppress(LinkError):
            while time.monotonic() < deadline:
                if mid in [it.mid for it in connection.exchange(0.1)]:
                    connection.part()
                    return
