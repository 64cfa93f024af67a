"""How `status` and `reset` reach a running daemon: one line of JSON each way on a Unix socket.

On Linux the socket is abstract. It needs no file, so it still answers when the disk is full or
read-only, which is when someone most wants to ask. It is not reachable from the network.
"""

import hashlib
import logging
import os
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from wearwatch.agent.daemon.orders import ORDER_SECONDS
from wearwatch.agent.daemon.worker import Worker
from wearwatch.agent.errors import AgentError
from wearwatch.agent.status import Status

_log = logging.getLogger(__name__)

LONGEST_NOTE = 1000
_LONGEST_REQUEST, _LONGEST_REPLY = 16_384, 2**24
_REQUEST_SECONDS = 1.0


class Request(msgspec.Struct, frozen=True):
    command: Literal["status", "reset"]
    asset: str = ""
    note: Annotated[str, msgspec.Meta(max_length=LONGEST_NOTE)] = ""


class Reply(msgspec.Struct, frozen=True):
    status: Status | None = None
    life: int | None = None
    error: str | None = None


def ask(folder: Path, request: Request, seconds: float) -> Reply | None:
    """None if no daemon is listening. AgentError if one is and does not answer."""
    with socket.socket(socket.AF_UNIX) as link:
        link.settimeout(seconds)
        try:
            link.connect(_address(folder))
            # Anyone can take an abstract name, so only the store's rightful users are believed.
            owner = folder.stat().st_uid if folder.exists() else 0
            if _peer(link) not in (0, os.geteuid(), owner):
                return None
        except OSError:
            return None
        try:
            link.sendall(msgspec.json.encode(request) + b"\n")
            with link.makefile("rb") as stream:
                return msgspec.json.decode(stream.readline(_LONGEST_REPLY), type=Reply)
        except (OSError, msgspec.DecodeError):
            raise AgentError(f"{folder}: the daemon does not answer; look at its log") from None


class ControlServer(Worker):
    def __init__(
        self, folder: Path, status: Callable[[], Status], reset: Callable[[Request], Reply]
    ) -> None:
        super().__init__("control")
        self._status, self._reset = status, reset
        self._listener = socket.socket(socket.AF_UNIX)
        address = _address(folder)
        try:
            if not address.startswith("\0"):
                Path(address).unlink(missing_ok=True)
            self._listener.bind(address)
            self._listener.listen()
        except OSError as error:
            _log.error("`status` and `reset` cannot reach this daemon (%s)", error)
            self.stop()

    def work(self) -> None:
        with self._listener:
            self._listener.settimeout(5.0)
            while not self.stopping:
                self.beat()
                with suppress(OSError, msgspec.DecodeError), self._listener.accept()[0] as link:
                    self._serve(link)

    def _serve(self, link: socket.socket) -> None:
        link.settimeout(_REQUEST_SECONDS)
        # One read, so that a client cannot hold the thread by sending a byte at a time.
        request = msgspec.json.decode(link.recv(_LONGEST_REQUEST), type=Request)
        if request.command == "status":
            reply = Reply(status=self._status())
        elif _peer(link) in (0, os.geteuid()):
            reply = self._hand_over(request)
        else:
            reply = Reply(error="only root or the daemon's own user may do that; use sudo")
        link.sendall(msgspec.json.encode(reply) + b"\n")

    def _hand_over(self, request: Request) -> Reply:
        self.beat(2 * ORDER_SECONDS)
        try:
            return self._reset(request)
        except AgentError as error:
            return Reply(error=str(error))


def _address(folder: Path) -> str:
    if sys.platform == "linux":
        return f"\0wearwatch-{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:32]}"
    return str(folder / "control.sock")


def _peer(link: socket.socket) -> int:
    """The user at the other end. Elsewhere than Linux, the file's permissions have decided."""
    if sys.platform == "linux":
        credentials = link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("iII"))
        return int(struct.unpack("iII", credentials)[1])
    return os.geteuid()
