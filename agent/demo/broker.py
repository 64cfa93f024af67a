"""An MQTT broker on loopback, for a machine that has none. It is no broker for production."""

import asyncio
import logging
import socket
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager

from wearwatch.agent.errors import AgentError

HOST = "127.0.0.1"


@contextmanager
def embedded_broker() -> Iterator[tuple[str, int]]:
    try:
        from amqtt.broker import Broker
    except ImportError:
        raise AgentError(
            "the embedded broker needs amqtt; install the `demo` extra (pip install '.[demo]'), "
            "or name a broker with --broker"
        ) from None
    # It logs a traceback for each client that first tries MQTT 5, and warns of its own plans.
    for name in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    warnings.filterwarnings("ignore", module="amqtt")
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        port = probe.getsockname()[1]
    config = {
        "listeners": {"default": {"type": "tcp", "bind": f"{HOST}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    started: Future[None] = Future()
    done = threading.Event()

    async def serve() -> None:
        try:
            broker = Broker(config)
            await broker.start()
        except Exception as error:
            started.set_exception(AgentError(f"the embedded broker did not start ({error})"))
            return
        started.set_result(None)
        while not done.is_set():
            await asyncio.sleep(0.1)
        await broker.shutdown()

    thread = threading.Thread(target=lambda: asyncio.run(serve()), name="broker", daemon=True)
    thread.start()
    try:
        started.result()
        yield HOST, port
    finally:
        done.set()
        thread.join(3)
