"""One session with a server, through asyncua. Nothing here can write to it.

The event loop runs on the source's own thread, and only while the source waits. Trying again is
the agent's choice, so asyncua's own reconnection stays off.
"""

import asyncio
import logging
import math
import time
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np
from asyncua import Client, ua

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.fields import number_of
from wearwatch.drivers.opcua import nodes, security
from wearwatch.drivers.opcua.samples import News, Reading
from wearwatch.drivers.opcua.settings import Identity, OpcUaSettings

T = TypeVar("T")

# It would log a traceback at every loss. The source's status says it once.
logging.getLogger("asyncua").setLevel(logging.CRITICAL + 1)

# A controller has room for few sessions, so one that was cut off must soon be forgotten.
_SESSION_SECONDS = 60
# The server is asked for a word this often, even with nothing to say.
_HEARTBEAT_SECONDS = 1.0
# A server may round an interval up by this much.
_TICK = 1e-6
_LONGEST_ARRAY, _LARGEST_MESSAGE = 2**20, 2**25
# The bits of a status code which say that the server's queue was full.
_OVERFLOW = 0x480
_ABSENT = ("BadNodeIdUnknown", "BadNodeIdInvalid", "BadAttributeIdInvalid")
_FAILURES = (OSError, asyncio.TimeoutError, ua.UaError, UnicodeError)
# By a word of the failure.
_CURES = {
    "Identity": "check `username` and the password",
    "UserAccess": "check `username` and the password, and that the server trusts this device",
    "TooManySessions": "check which other clients use it",
    "TooMany": "check its limits, or set `poll`",
    "Certificate": "check that the server trusts `cert_file`, and both clocks",
    "Security": "check that the server trusts `cert_file`, and both clocks",
}


class Session:
    def __init__(self, settings: OpcUaSettings, identity: Identity) -> None:
        self._settings, self._identity = settings, identity
        self._loop = asyncio.new_event_loop()
        self._loop.set_exception_handler(lambda *_: None)
        self._client = client = Client(identity.url, settings.timeout, _SESSION_SECONDS / 3)
        client.name = client.description = "wearwatch"
        client.session_timeout, client.max_messagesize = 1000 * _SESSION_SECONDS, _LARGEST_MESSAGE
        self._nodes: list[ua.NodeId] = []
        self.arrays: set[int] = set()
        """The places of the channels that are arrays."""
        self._published: asyncio.Queue[ua.PublishResult] = asyncio.Queue()
        self._patience = self._waited = 0.0

    def connect(self) -> None:
        settings, identity, client = self._settings, self._identity, self._client
        if settings.username:
            client.set_user(settings.username)
            client.set_password(identity.password or "")
        if identity.keys:
            self._run(security.secure(client, settings.policy, identity.keys))
        try:
            self._run(client.connect())
        except _FAILURES as error:
            asked = security.mismatch(
                identity.url, settings.timeout, settings.policy, identity.keys
            )
            if cause := self._run(asked):
                raise DriverError(f"{identity.url}: {cause}") from None
            # It answers, so it has hung up on this device.
            if identity.keys and not isinstance(error, ua.UaStatusCodeError):
                raise ua.UaStatusCodeError(ua.StatusCodes.BadSecurityChecksFailed) from None
            raise

    def find(self, searched: dict[str, str]) -> None:
        """`searched` keeps what was found near each node that was not."""
        names = [it.node for it in self._settings.channels]
        self._nodes = [self._run(nodes.find(self._client, it)) or ua.NodeId() for it in names]
        values, ranks = self._read(ua.AttributeIds.Value), self._read(ua.AttributeIds.ValueRank)
        for place, (name, value, rank) in enumerate(zip(names, values, ranks, strict=True)):
            if value.StatusCode and value.StatusCode.name in _ABSENT:
                if name not in searched:
                    searched[name] = self._run(nodes.nearby(self._client, name))
                raise DriverError(
                    f"{self._identity.url} has no variable {name!r}; check `node` against the "
                    f"nearest: {searched[name]}"
                )
            dimensions = _content(rank)
            if isinstance(_content(value), list) or (dimensions is not None and dimensions > 0):
                self.arrays.add(place)

    def read(self) -> list[Reading]:
        return [self._reading(*it) for it in enumerate(self._read(ua.AttributeIds.Value))]

    def subscribe(self, period: float, queue: int) -> float:
        """Returns the seconds between samples, which is longer if the server is not so fast."""
        interval, client = min(period, _HEARTBEAT_SECONDS), self._client.uaclient
        wish = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=1000 * interval,
            RequestedLifetimeCount=math.ceil(_SESSION_SECONDS / interval),
            RequestedMaxKeepAliveCount=max(int(_HEARTBEAT_SECONDS / 4 / interval), 1),
            PublishingEnabled=True,
        )
        granted = self._run(client.create_subscription(wish, self._published.put_nowait))
        quiet = granted.RevisedPublishingInterval / 1000 * granted.RevisedMaxKeepAliveCount
        self._patience = quiet + self._settings.timeout
        items = ua.CreateMonitoredItemsParameters(
            granted.SubscriptionId, ua.TimestampsToReturn.Both
        )
        for place, node in enumerate(self._nodes):
            sampling = ua.MonitoringParameters(
                ClientHandle=place,
                SamplingInterval=1000 * period,
                QueueSize=queue,
                DiscardOldest=True,
            )
            target = ua.ReadValueId(node, ua.AttributeIds.Value)
            items.ItemsToCreate.append(
                ua.MonitoredItemCreateRequest(target, ua.MonitoringMode.Reporting, sampling)
            )
        results = self._run(client.create_monitored_items(items))
        for channel, it in zip(self._settings.channels, results, strict=True):
            if not it.StatusCode.is_good():
                raise DriverError(
                    f"{self._identity.url} will not watch {channel.node!r} ({it.StatusCode.name}); "
                    "check its rights and limits, or set `poll`"
                )
        # The fastest node sets the pace. The others may well be slow by nature.
        fastest = float(min(it.RevisedSamplingInterval for it in results)) / 1000
        return period if fastest < period + _TICK else fastest

    def news(self, seconds: float) -> News | None:
        """The subscription's next message, if one comes in time."""
        began = time.monotonic()
        try:
            result = self._run(asyncio.wait_for(self._published.get(), seconds))
        except asyncio.TimeoutError:
            self._waited += time.monotonic() - began
            if self._waited > self._patience:
                raise
            return None
        self._waited, message, readings = 0.0, result.NotificationMessage, []
        for part in message.NotificationData:
            if isinstance(part, ua.StatusChangeNotification):
                raise ua.UaStatusCodeError(part.Status.value)
            for it in getattr(part, "MonitoredItems", None) or ():
                if it.ClientHandle < len(self._nodes):
                    readings.append(self._reading(it.ClientHandle, it.Value))
        return News(message.PublishTime.timestamp(), sorted(readings, key=lambda it: it.time))

    def sleep(self, seconds: float) -> None:
        self._run(asyncio.sleep(seconds))

    def close(self) -> None:
        with suppress(Exception):  # The link may be in any state.
            self._run(asyncio.wait_for(self._client.disconnect(), _HEARTBEAT_SECONDS))
        with suppress(Exception):
            self._client.disconnect_socket()
        self._run(_end_other_tasks())
        self._loop.close()

    def _run(self, step: Coroutine[Any, Any, T]) -> T:
        return self._loop.run_until_complete(step)

    def _read(self, attribute: ua.AttributeIds) -> list[ua.DataValue]:
        return list(self._run(self._client.uaclient.read_attributes(self._nodes, attribute)))

    def _reading(self, place: int, data: ua.DataValue) -> Reading:
        name, status = self._settings.channels[place].name, data.StatusCode or ua.StatusCode()
        stamp, content = data.ServerTimestamp or data.SourceTimestamp, _content(data)
        when, overflow = stamp.timestamp() if stamp else 0, status.value & _OVERFLOW == _OVERFLOW
        fault = f"{name} is {status.name} on its server; check its sensor and its rights there"
        if status.is_good():
            with suppress(ValueError, TypeError):
                if place not in self.arrays:
                    return Reading(place, number_of(content), None, when, overflow)
                values = np.array([] if content is None else content, np.float64)
                if values.ndim == 1 and len(values) <= _LONGEST_ARRAY:
                    return Reading(place, values, None, when, overflow)
            kind = f"one row of up to {_LONGEST_ARRAY:,} numbers"
            fault = (
                f"{name} is not {kind if place in self.arrays else 'a number'}; check its `node`"
            )
        return Reading(place, math.nan, fault, when, overflow)


def _content(data: ua.DataValue) -> Any:
    return data.Value.Value if data.Value else None


async def _end_other_tasks() -> None:
    others = asyncio.all_tasks() - {asyncio.current_task()}
    for task in others:
        task.cancel()
    await asyncio.gather(*others, return_exceptions=True)


@contextmanager
def open_session(
    settings: OpcUaSettings, identity: Identity, searched: dict[str, str]
) -> Iterator[Session]:
    """Any failure of it, now or later, is a DriverError."""
    session = Session(settings, identity)
    try:
        session.connect()
        session.find(searched)
        yield session
    except _FAILURES as error:
        cause = getattr(error, "strerror", None) or str(error) or "it does not answer"
        if isinstance(error, ua.UaStatusCodeError):
            cause = ua.StatusCode(error.code).name
        cure = next((it for word, it in _CURES.items() if word in cause), None)
        raise DriverError(
            f"no link to {identity.url} ({' '.join(cause.split())[:200]}); "
            f"{cure or 'check `url`, the cable, and that the server is running'}"
        ) from None
    finally:
        session.close()
