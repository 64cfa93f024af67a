"""Serves the page, on a thread."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from flask import Flask
from waitress.server import create_server

from wearwatch.agent.errors import AgentError

# Past so many connections, the one that has been idle for longest is closed. With twice as many,
# the process is still well within the 1,024 files that `select` can watch.
_MOST_CONNECTIONS = 200
_LONGEST_BODY = 2**16


def bound(host: str, port: int) -> socket.socket:
    """It takes no connection until it is served."""
    try:
        family, kind, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.socket(family, kind)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise AgentError(
            f"cannot listen on {host}:{port} ({cause}); give another --listen"
        ) from None
    return listener


@contextmanager
def served(app: Flask, listener: socket.socket) -> Iterator[None]:
    logging.getLogger("waitress").setLevel(logging.ERROR)
    server: Any = create_server(
        app,
        sockets=[listener],
        ident="wearwatch",
        # One that sends a command waits for the device.
        threads=8,
        max_request_body_size=_LONGEST_BODY,
        connection_limit=2 * _MOST_CONNECTIONS,
    )
    accept = server.handle_accept

    def make_room_and_accept() -> None:
        """At its limit, waitress itself would take no more until one had timed out."""
        idle = [it for it in server.active_channels.values() if not (it.requests or it.will_close)]
        if len(idle) >= _MOST_CONNECTIONS:
            min(idle, key=lambda it: it.last_activity).will_close = True
        accept()

    def run() -> None:
        # Closing its socket is how it is stopped.
        with suppress(OSError, ValueError):
            server.run()

    server.handle_accept = make_room_and_accept
    threading.Thread(target=run, name="page", daemon=True).start()
    try:
        yield
    finally:
        # A request that is still being answered then fails, which is no news.
        logging.getLogger("waitress").setLevel(logging.CRITICAL)
        server.close()
