"""One connection to an MQTT broker, driven from the caller's thread.

paho keeps unsent messages in memory and sends them again by its own rules. So each connection
gets a fresh client, which is thrown away with whatever it holds; the store is the only queue.
"""

import secrets
import select
import socket
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode
from paho.mqtt.subscribeoptions import SubscribeOptions

from wearwatch.drivers.broker import Login
from wearwatch.drivers.link_errors import (
    LinkError,
    NoGreetingError,
    OldBrokerError,
    SubscriptionError,
    UnreachableError,
)

WINDOW = 20
GREETING_SECONDS = 10.0
LONGEST_MESSAGE = 65_536
# MQTT gives a will's length in two bytes.
LONGEST_WILL = 65_535
# An MQTT 5 broker may send a durable session this many before it has acknowledged one.
HELD_MESSAGES = 1000

# An MQTT 5 broker is asked to spare the link any packet that is larger.
_LARGEST_PACKET = 32 * 2**20
# Room in a packet for all but its payload and topic, and for its topic.
_FRAME, _LONGEST_TOPIC = 16, 1024
# AWS IoT Core takes 8 filters in one request, and 50 on one connection.
_A_REQUEST, _HELD = 8, 40
_ANSWER_SECONDS, _LULL_SECONDS = 20.0, 0.3
_SESSION_SECONDS = 30 * 86_400
_UNSUPPORTED_VERSION = 132


@dataclass(frozen=True)
class Receipt:
    mid: int
    refusal: str | None
    cure: str = "check its ACL"

    def rejection(self, what: str) -> str:
        return f"the broker rejects {what} ({self.refusal}); {self.cure}"


@dataclass(frozen=True)
class Letter:
    """A message that came in."""

    topic: str
    payload: bytes
    retained: bool
    mid: int = 0
    """What to acknowledge it by, at QoS 1."""


class _Client(paho.Client):
    """paho holds a whole packet before it can be looked at, and hides why a read failed."""

    kept = 0
    """A packet's bytes past these are read and dropped, but for its last."""
    alert = ""

    def _sock_recv(self, bufsize: int) -> bytes:
        packet = self._in_packet
        try:
            while (room := self.kept - len(packet["packet"])) <= 0 and packet["to_process"] > 1:
                if not (dropped := super()._sock_recv(min(packet["to_process"] - 1, self.kept))):
                    return b""
                packet["to_process"] -= len(dropped)
            return super()._sock_recv(min(bufsize, max(room, 1)))
        except OSError as error:
            self.alert = getattr(error, "reason", None) or self.alert
            raise


class Connection:
    """A message over `longest` comes cut short, but still over it. To a `thrifty` one, an MQTT 5
    broker sends none that is much longer.

    The broker keeps a `durable` one's session, and each message until it is acknowledged.
    """

    def __init__(
        self,
        login: Login,
        client_id: str,
        will: tuple[str, bytes] | None,
        *,
        v5: bool,
        retain_will: bool = True,
        longest: int = LONGEST_MESSAGE,
        thrifty: bool = False,
        durable: bool = False,
    ) -> None:
        self.v5, self._login = v5, login
        self.resumed = False
        """Whether the broker had a session for it."""
        self.keepalive = login.settings.keepalive
        """The broker's own, if it names one."""
        self._largest = _LARGEST_PACKET
        self.letters: deque[Letter] = deque()
        """What its subscriptions have brought. The caller takes them out."""
        self._answers: dict[int, list[ReasonCode]] = {}
        self._awaited: set[str] = set()
        self._retained = self._unsent = 0
        self.received = 0
        """The bytes of all the letters that it has had."""
        self.window = WINDOW
        self._receipts: deque[Receipt] = deque()
        self._greeting: ReasonCode | None = None
        self._parting = "the connection was lost"
        settings = login.settings
        version = MQTTProtocolVersion.MQTTv5 if v5 else MQTTProtocolVersion.MQTTv311
        self._client = client = _Client(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if v5 else not durable,
            manual_ack=durable,
            protocol=version,
            transport="websockets" if settings.websocket else "tcp",
            reconnect_on_failure=False,
        )
        client.kept = longest + _FRAME + _LONGEST_TOPIC
        if settings.websocket:
            client.ws_set_options(settings.websocket)
        client.on_connect, client.on_publish = self._on_connect, self._on_publish
        client.on_disconnect, client.on_message = self._on_disconnect, self._on_message
        client.on_subscribe = client.on_unsubscribe = self._on_answer
        client.max_inflight_messages_set(0)
        if will:
            client.will_set(*will, qos=1, retain=retain_will)
        if settings.username:
            client.username_pw_set(settings.username, login.password)
        if login.tls:
            client.tls_set_context(login.tls)
        wishes = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
        wishes.MaximumPacketSize = client.kept if thrifty else _LARGEST_PACKET
        if durable:
            wishes.SessionExpiryInterval, wishes.ReceiveMaximum = _SESSION_SECONDS, HELD_MESSAGES
        try:
            client.connect(
                settings.host,
                settings.real_port,
                settings.keepalive,
                clean_start=False if v5 and durable else paho.MQTT_CLEAN_START_FIRST_ONLY,
                properties=wishes if v5 else None,
            )
        except (OSError, ValueError) as error:
            cause = str(getattr(error, "strerror", None) or error)
            raise UnreachableError(("ALERT" in cause and self._unproven(cause)) or cause) from None
        try:
            self._await_greeting(min(GREETING_SECONDS, 2 * settings.keepalive))
        except LinkError:
            self.abandon()
            raise

    def room(self, topic: str) -> int:
        """The longest payload that the broker takes on it, as far as it has said."""
        return self._largest - _FRAME - len(topic.encode())

    def publish(self, topic: str, payload: bytes, *, retain: bool = False, qos: int = 1) -> int:
        """One that is too long is refused here, since the broker would hang up on it."""
        if len(payload) <= self.room(topic):
            return self._client.publish(topic, payload, qos, retain).mid
        # paho's own numbers are positive.
        self._unsent -= 1
        why = f"over its limit of {self._largest:,} bytes"
        self._receipts.append(Receipt(self._unsent, why, "raise that limit"))
        return self._unsent

    def subscribe(
        self, topics: Sequence[str], qos: int = 1, *, own: bool = True, retained: bool = True
    ) -> None:
        """Returns once the broker has agreed. Receipts that come meanwhile are dropped.

        Without `own`, an MQTT 5 broker does not send back what this connection publishes. Without
        `retained`, it does not send what it retains.
        """
        handling = (
            SubscribeOptions.RETAIN_SEND_ON_SUBSCRIBE
            if retained
            else SubscribeOptions.RETAIN_DO_NOT_SEND
        )
        options: Any = SubscribeOptions(qos, not own, retainHandling=handling) if self.v5 else qos
        refused: list[str] = []
        for some in _batches(topics, _A_REQUEST):
            reasons = self._ask(partial(self._client.subscribe, [(it, options) for it in some]))
            refused += compress(some, (it.is_failure for it in reasons))
        if refused:
            raise SubscriptionError(f"it refuses a subscription to {refused[0]}; check its ACL")

    def heed(self, topic: str, *, on: bool) -> None:
        """Subscribe at QoS 0, or unsubscribe, without waiting for the broker's answer."""
        (self._client.subscribe if on else self._client.unsubscribe)(topic)

    def acknowledge(self, letter: Letter) -> None:
        self._client.ack(letter.mid, int(letter.mid > 0))

    def unsubscribe(self, topics: Sequence[str]) -> None:
        for some in _batches(topics, _A_REQUEST):
            self._ask(partial(self._client.unsubscribe, some))

    def fetch(self, topics: Sequence[str]) -> None:
        """Add to `letters` what the broker retains on these, as far as it lets us read that."""
        for some in _batches(topics, _HELD):
            self._awaited = set(some)
            # At QoS 0 the broker waits for no acknowledgement, and so queues far less.
            with suppress(SubscriptionError):
                self.subscribe(some, qos=0)
            while self._awaited and self.await_retained():
                pass
            self.unsubscribe(some)

    def await_retained(self) -> bool:
        """Some brokers send retained messages after they have answered. A lull is their end."""
        heard, lull_at = self._retained, time.monotonic() + _LULL_SECONDS + self._round_trip
        while self._retained == heard and (wait := lull_at - time.monotonic()) > 0:
            self.exchange(wait)
        return self._retained > heard

    def _ask(self, request: Callable[[], tuple[object, int | None]]) -> list[ReasonCode]:
        """Mosquitto drops even its answers while its queue for us is full, so a lull asks again."""
        self._answers.clear()
        asked, deadline = [request()[1]], time.monotonic() + _ANSWER_SECONDS
        heard, lull_at = len(self.letters), time.monotonic() + _LULL_SECONDS
        while not (answered := self._answers.keys() & asked):
            self.exchange(0.1)
            if time.monotonic() > deadline:
                raise LinkError("it does not answer a subscription")
            if len(self.letters) > heard:
                heard, lull_at = len(self.letters), time.monotonic() + _LULL_SECONDS
            elif heard and time.monotonic() > lull_at:
                asked.append(request()[1])
                lull_at = time.monotonic() + _LULL_SECONDS * len(asked)
        return self._answers[answered.pop()]

    def exchange(self, seconds: float, wake: socket.socket | None = None) -> list[Receipt]:
        """Move bytes both ways, waiting this long for some or for `wake` to be readable."""
        client = self._client
        link: Any = client.socket()
        # paho pings once `keepalive` has passed, and a broker waits only half as long again.
        seconds = min(seconds, self.keepalive / 4) * (not self._receipts)
        if link is not None:
            # TLS may hold bytes that it has already taken from the socket.
            held = hasattr(link, "pending") and link.pending()
            writers = [link] if client.want_write() else []
            readable, writable, _ = select.select(
                [link, wake] if wake else [link], writers, [], 0 if held else seconds
            )
            try:
                if held or link in readable:
                    client.loop_read()
                if writable:
                    client.loop_write()
                client.loop_misc()
            except Exception as error:  # paho raises whatever a malformed packet trips over
                raise LinkError(f"the broker sent nonsense ({error!r})") from None
        receipts, self._receipts = list(self._receipts), deque()
        if client.socket() is None and not receipts:
            raise LinkError(self._parting)
        return receipts

    def part(self) -> None:
        """Disconnect politely, so that the broker does not publish the will."""
        self._client.disconnect()
        self.abandon()

    def abandon(self) -> None:
        if link := self._client.socket():
            with suppress(OSError):
                link.close()

    def _await_greeting(self, seconds: float) -> None:
        began = time.monotonic()
        with suppress(LinkError):
            while self._greeting is None and time.monotonic() < began + seconds:
                self.exchange(0.25)
        self._round_trip = time.monotonic() - began
        if self._greeting is None:
            # In TLS 1.3 a client's certificate is judged only after the handshake has returned.
            hung_up = self._login.tls and self._client.socket() is None
            raise NoGreetingError(
                (hung_up and self._unproven(self._client.alert))
                or "it did not answer as a broker; check `port`, `tls` and `websocket`"
            )
        if self._greeting.value == _UNSUPPORTED_VERSION:
            raise OldBrokerError("it does not speak this version of MQTT")
        if self._greeting.is_failure:
            raise LinkError(f"it refused the connection: {self._greeting}")
        with suppress(AttributeError, OSError):
            link: Any = self._client.socket()
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _unproven(self, alert: str) -> str | None:
        """Why a broker that hung up in TLS may have done so. Its alert is often lost on the way."""
        if expired := self._login.expiry(days=0):
            return expired
        if "REQUIRED" in alert:
            return "it wants a client certificate; set `cert_file`"
        if alert:
            return f"it refused this device in TLS ({alert})"
        if self._login.settings.cert_file:
            return None
        return (
            "it hung up, and may want a client certificate; set `cert_file`, or check `websocket`"
        )

    # Callbacks only take note. An exception in one would be lost inside paho.

    def _on_connect(
        self,
        client: paho.Client,
        data: Any,
        flags: Any,
        reason: ReasonCode,
        said: Properties | None,
    ) -> None:
        self._greeting, self.resumed = reason, flags.session_present
        self.window = min(WINDOW, getattr(said, "ReceiveMaximum", WINDOW))
        self.keepalive = getattr(said, "ServerKeepAlive", 0) or self.keepalive
        self._largest = getattr(said, "MaximumPacketSize", self._largest)

    def _on_message(self, client: paho.Client, data: Any, message: paho.MQTTMessage) -> None:
        with suppress(UnicodeDecodeError):
            payload, mid = bytes(message.payload), message.mid * (message.qos > 0)
            self.letters.append(Letter(message.topic, payload, message.retain, mid))
            self.received += len(payload)
            if message.retain:
                self._retained += 1
                self._awaited.discard(message.topic)

    def _on_answer(
        self, client: paho.Client, data: Any, mid: int, reasons: list[ReasonCode], said: Any
    ) -> None:
        self._answers[mid] = reasons

    def _on_publish(
        self, client: paho.Client, data: Any, mid: int, reason: ReasonCode, said: Properties
    ) -> None:
        self._receipts.append(Receipt(mid, str(reason) if reason.is_failure else None))

    def _on_disconnect(
        self,
        client: paho.Client,
        data: Any,
        flags: Any,
        reason: ReasonCode,
        said: Properties | None,
    ) -> None:
        if str(reason) != "Unspecified error":
            self._parting = f"the connection was lost: {reason}"


def connect(
    login: Login, client_id: str, will: tuple[str, bytes] | None = None, **options: Any
) -> Connection:
    """By MQTT 5 if the broker has it."""
    try:
        return Connection(login, client_id, will, v5=True, **options)
    except (OldBrokerError, NoGreetingError):
        return Connection(login, client_id, will, v5=False, **options)


def passing_id(stem: str = "wearwatch") -> str:
    """A client id that nobody else has. By default it has the 23 characters that all must take."""
    return f"{stem}{secrets.token_hex(7)}"


def _batches(topics: Sequence[str], size: int) -> list[list[str]]:
    return [list(topics[first : first + size]) for first in range(0, len(topics), size)]
