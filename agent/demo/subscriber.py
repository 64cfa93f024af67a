"""Receives assessments from a broker, as a control centre would."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import msgspec
from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion

from wearwatch.agent.errors import AgentError
from wearwatch.models.assessment import Assessment

_SUBSCRIBE_SECONDS = 10.0


@contextmanager
def subscribed(host: str, port: int, topic: str) -> Iterator["queue.SimpleQueue[Assessment]"]:
    received: queue.SimpleQueue[Assessment] = queue.SimpleQueue()
    ready = threading.Event()

    def on_connect(*_: object) -> None:
        client.subscribe(topic, qos=1)

    def on_message(client: paho.Client, data: object, message: paho.MQTTMessage) -> None:
        with suppress(msgspec.DecodeError):
            received.put(msgspec.json.decode(message.payload, type=Assessment))

    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_connect = on_connect
    client.on_subscribe = lambda *_: ready.set()
    client.on_message = on_message
    try:
        client.connect(host, port)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise AgentError(f"{host}:{port}: no broker answers ({cause}); check --broker") from None
    client.loop_start()
    try:
        if not ready.wait(_SUBSCRIBE_SECONDS):
            raise AgentError(
                f"{host}:{port}: the broker refused; the demo needs one that takes anonymous "
                "clients without TLS"
            )
        yield received
    finally:
        client.disconnect()
        client.loop_stop()
