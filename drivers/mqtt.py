"""Readings that another gateway already publishes on a broker."""

import logging
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from wearwatch.drivers.base import Blocks, Rate
from wearwatch.drivers.broker import BrokerSettings, read_login
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.connection import LONGEST_MESSAGE, Connection, Letter, connect, passing_id
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.fields import field_of, number_of, read_json
from wearwatch.drivers.link_errors import LinkError
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

_log = logging.getLogger(__name__)

_STALE_SECONDS, _STALE_SAMPLES = 10.0, 10


class MqttInput(Input, frozen=True, kw_only=True):
    topic: Annotated[str | None, Meta(description="Default: the source's")] = None
    key: Annotated[
        str | None,
        Meta(description="Its field in a JSON message, such as data.rms. Default: `name`"),
    ] = None


class MqttDriverSettings(BrokerSettings, frozen=True, kw_only=True):
    rate: Annotated[Rate, Meta(description="Readings a second of the most frequent channel")]
    channels: Annotated[
        tuple[MqttInput, ...], Meta(min_length=1, max_length=256, description="What to read")
    ]
    topic: Annotated[str | None, Meta(description="For channels that name none")] = None
    stale_after: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(
            description="Seconds that a rarer channel's reading stands. Default: 10, or ten samples"
        ),
    ] = None


class MqttDriver:
    Settings = MqttDriverSettings

    def __init__(self, settings: MqttDriverSettings, folder: Path) -> None:
        self._settings, self._login = settings, read_login(settings, folder)
        self._topics: dict[str, dict[int, MqttInput]] = {}
        for place, it in enumerate(settings.channels):
            topic = it.topic or settings.topic
            if not topic or "+" in topic or "#" in topic:
                raise DriverSettingError(
                    f"channels[{place + 1}].topic", "must name one topic, with no + or #"
                )
            self._topics.setdefault(topic, {})[place] = it
        self._stream = Stream(settings.channels, settings.rate)
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        login, client = self._login, self._settings.client_id or passing_id()
        try:
            # Only on 3.1.1 is a huge message seen, and so reported. But paho holds a WebSocket's
            # whole frame, so there the broker must be asked to drop it.
            framed = self._settings.websocket
            connection = (
                connect(login, client) if framed else Connection(login, client, None, v5=False)
            )
            try:
                connection.subscribe(list(self._topics))
                yield from self._read(connection)
            finally:
                connection.part()
        except LinkError as error:
            address = self._settings.address
            raise DriverError(f"the broker at {address}: {error.with_cure()}") from None

    def _read(self, connection: Connection) -> Blocks:
        settings, stream = self._settings, self._stream
        stale = settings.stale_after or max(_STALE_SECONDS, _STALE_SAMPLES / settings.rate)
        rows = _Rows(len(settings.channels), stale)
        yield stream.opened()
        while True:
            if not connection.letters:
                connection.exchange(IDLE_SECONDS)
            samples = []
            if connection.letters:
                message = connection.letters.popleft()
                samples = rows.add(self._readings(message), held_only=message.retained)
            for row in samples:
                yield stream.block([[it] for it in row], fault=self._fault(rows.stale()))
            if not samples:
                yield stream.nothing()

    def _readings(self, message: Letter) -> dict[int, float]:
        channels, readings, text = self._topics.get(message.topic, {}), {}, message.payload
        try:
            if len(text) > LONGEST_MESSAGE:
                _log.warning("refused a message on %s: it is over 64 KiB", message.topic)
                raise ValueError
            text = text.strip()
            document = read_json(text) if text.startswith((b"{", b"[", b'"')) else text.decode()
        except ValueError:
            self._stream.lose()
            channels = {}
        for place, it in channels.items():
            # A bare number can only be the reading of a channel that has its topic to itself.
            bare = isinstance(document, str) and len(channels) == 1 and not it.key
            try:
                readings[place] = number_of(
                    document if bare else field_of(document, it.key or it.name)
                )
            except KeyError:
                continue
            except ValueError:
                self._stream.lose()
        self._stream.skip(not readings, message.payload)
        return readings

    def _fault(self, stale: Sequence[int]) -> str | None:
        if not stale:
            return None
        name = self._settings.channels[stale[0]].name
        return f"no fresh reading of {name}; check its `topic` and `key`, or raise `stale_after`"


class _Rows:
    """Joins readings that come apart into samples, and drops none of them.

    A sample is complete when every channel has a new reading, or when one has a second. The
    others then keep their last while that is fresh.
    """

    def __init__(self, width: int, fresh_for: float) -> None:
        self._fresh_for = fresh_for
        self._values = [math.nan] * width
        self._heard = [time.monotonic()] * width
        self._new: set[int] = set()

    def add(self, readings: dict[int, float], *, held_only: bool) -> list[list[float]]:
        """A retained message is of unknown age, so it is held and makes no sample itself."""
        rows = [self._take()] if self._new & readings.keys() else []
        for place, value in readings.items():
            self._values[place], self._heard[place] = value, time.monotonic()
        if not held_only:
            self._new |= readings.keys()
        return [*rows, self._take()] if len(self._new) == len(self._values) else rows

    def stale(self) -> list[int]:
        oldest = time.monotonic() - self._fresh_for
        return [place for place, heard in enumerate(self._heard) if heard < oldest]

    def _take(self) -> list[float]:
        stale, self._new = set(self.stale()) - self._new, set()
        return [math.nan if place in stale else it for place, it in enumerate(self._values)]
