"""Readings that another gateway already publishes on a broker."""

import math
import secrets
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from wearwatch.drivers.base import Blocks, Rate
from wearwatch.drivers.broker import BrokerSettings, read_login
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.fields import field_of, number_of, read_json
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

LONGEST_MESSAGE = 65_536

_GREETING_SECONDS = 10.0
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
        settings, stream = self._settings, self._stream
        stale = settings.stale_after or max(_STALE_SECONDS, _STALE_SAMPLES / settings.rate)
        rows = _Rows(len(settings.channels), stale)
        subscription = _Subscription(settings, list(self._topics))
        try:
            subscription.open(self._login.password, self._login.tls)
            yield stream.opened()
            while True:
                row = None
                for message in subscription.receive():
                    for row in rows.add(self._readings(message), held_only=message.retain):
                        yield stream.block([[it] for it in row], fault=self._fault(rows.stale()))
                if row is None:
                    yield stream.nothing()
        finally:
            subscription.close()

    def _readings(self, message: paho.MQTTMessage) -> dict[int, float]:
        channels, readings = self._topics.get(message.topic, {}), {}
        try:
            if len(message.payload) > LONGEST_MESSAGE:
                raise ValueError
            text = bytes(message.payload).strip()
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
        self._stream.skip(not readings, bytes(message.payload[:100]))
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


class _Subscription:
    """One connection, driven from the caller's thread."""

    def __init__(self, settings: BrokerSettings, topics: list[str]) -> None:
        self._settings, self._topics = settings, topics
        self._messages: list[paho.MQTTMessage] = []
        self._granted = False
        self._refusal: str | None = None
        self._client = client = paho.Client(
            CallbackAPIVersion.VERSION2,
            f"wearwatch{secrets.token_hex(7)}",
            reconnect_on_failure=False,
        )
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message = lambda _, __, message: self._messages.append(message)

    def open(self, password: str | None, tls: Any) -> None:
        settings = self._settings
        if settings.username:
            self._client.username_pw_set(settings.username, password)
        if tls:
            self._client.tls_set_context(tls)
        try:
            self._client.connect(settings.host, settings.real_port, settings.keepalive)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise self._failure(f"cannot be reached ({cause}); check `host` and `port`") from None
        deadline = time.monotonic() + _GREETING_SECONDS
        while not self._granted:
            self._turn()
            if time.monotonic() > deadline:
                raise self._failure("does not answer; check `port` and `tls`")

    def receive(self) -> list[paho.MQTTMessage]:
        if not self._messages:
            self._turn()
        messages, self._messages = self._messages, []
        return messages

    def close(self) -> None:
        self._client.disconnect()
        if link := self._client.socket():
            link.close()

    def _turn(self) -> None:
        code = self._client.loop(IDLE_SECONDS)
        if self._refusal or code != MQTTErrorCode.MQTT_ERR_SUCCESS:
            raise self._failure(
                self._refusal or "dropped the connection; check the link, and `tls`"
            )

    def _failure(self, what: str) -> DriverError:
        return DriverError(f"the broker at {self._settings.address} {what}")

    def _on_connect(self, client: paho.Client, *said: Any) -> None:
        reason: ReasonCode = said[2]
        if reason.is_failure:
            self._refusal = f"refuses us ({reason}); check `username` and `password_file`"
        else:
            client.subscribe([(topic, 1) for topic in self._topics])

    def _on_subscribe(self, client: paho.Client, *said: Any) -> None:
        reasons: list[ReasonCode] = said[2]
        for topic, reason in zip(self._topics, reasons, strict=False):
            if reason.is_failure:
                self._refusal = f"refuses a subscription to {topic}; check its ACL"
        self._granted = True
