"""Asks a bus for registers through pymodbus. Nothing here can write one."""

import logging
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

import serial
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.modbus.registers import Request
from wearwatch.drivers.port import LineSettings, gather, open_port

# It would print a dump of frames for every timeout. The source's status says it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

# RTU frames are told apart by a silence of 3.5 characters, and never less than this.
_SILENT_BYTES, _SILENT_SECONDS = 3.5, 0.00175
_REFUSALS = {
    1: "it has no such table; check `table`",
    2: "it has no such address; check `register`, which counts from 0, and `table`",
    10: "the gateway has no path to it; check `unit_id`",
    11: "it does not answer the gateway; check `unit_id` and its wiring",
}


class NoReplyError(Exception):
    """Nothing sound came back in time."""


class RefusedError(Exception):
    """The unit answered, and with no registers."""


class Link:
    def __init__(self, client: ModbusTcpClient | ModbusSerialClient, name: str) -> None:
        self._client, self._name = client, name

    def read(self, request: Request) -> list[int]:
        client, holding = self._client, request.table == "holding"
        ask = client.read_holding_registers if holding else client.read_input_registers
        try:
            reply = ask(request.first, count=request.count, device_id=request.unit_id)
        except ConnectionException:
            raise DriverError(f"lost {self._name}; check the cable and the device") from None
        except ModbusException:
            raise NoReplyError from None
        if reply.isError():
            code = reply.exception_code
            raise RefusedError(_REFUSALS.get(code, f"exception {code}; look it up in its manual"))
        if reply.function_code != (3 if holding else 4) or len(reply.registers) != request.count:
            raise NoReplyError
        return list(reply.registers)


class _RtuLink(Link):
    """An RTU reply does not say what it answers, so a late one passes for the next one's.

    After a unit has missed a reply, its next is not believed. The line is left to fall silent,
    and the request is made again.
    """

    def __init__(self, client: "_RtuClient", name: str, owing: set[int]) -> None:
        super().__init__(client, name)
        self._rtu, self._owing = client, owing

    def read(self, request: Request) -> list[int]:
        try:
            if request.unit_id in self._owing:
                with suppress(RefusedError):
                    super().read(request)
                self._rtu.drain()
                self._owing.discard(request.unit_id)
            return super().read(request)
        except NoReplyError:
            self._owing.add(request.unit_id)
            raise


class _RtuClient(ModbusSerialClient):
    """pymodbus's framing on our own port, less the request if the adapter echoes it."""

    def __init__(self, port: serial.Serial, line: LineSettings, timeout: float) -> None:
        super().__init__(port.name or "", timeout=timeout, retries=0)
        self.socket = self._port = port
        self._timeout = timeout
        self._silence = max(_SILENT_BYTES / line.bytes_a_second, _SILENT_SECONDS)
        self._echo = b""

    def send(self, request: bytes, addr: tuple[Any, ...] | None = None) -> int:
        time.sleep(self._silence)
        gather(self._port, 0, 0)
        self._echo = request
        return self._port.write(request) or 0

    def recv(self, size: int | None) -> bytes:
        echo, self._echo = self._echo, b""
        data = self._arrivals()
        while data and echo.startswith(data) and (more := self._arrivals()):
            data += more
        return data.removeprefix(echo)

    def drain(self) -> None:
        deadline = time.monotonic() + self._timeout
        while self._arrivals() and time.monotonic() < deadline:
            pass

    def _arrivals(self) -> bytes:
        return gather(self._port, self._timeout, self._silence)


@contextmanager
def rtu_link(name: str, line: LineSettings, timeout: float, owing: set[int]) -> Iterator[Link]:
    """`owing` are the units that may still send a late reply. It outlasts the link."""
    with open_port(name, line) as port:
        yield _RtuLink(_RtuClient(port, line, timeout), name, owing)


@contextmanager
def tcp_link(host: str, port: int, timeout: float) -> Iterator[Link]:
    """A reply over TCP names its request, so pymodbus passes over a late one."""
    name = f"{host}:{port}"
    client = ModbusTcpClient(host, port=port, timeout=timeout, retries=0)
    try:
        # pymodbus would connect too, but keeps the cause of a failure to itself.
        with closing(socket.create_connection((host, port), max(timeout, 3))) as client.socket:
            yield Link(client, name)
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DriverError(f"no link to {name} ({cause}); check `host` and `port`") from None
    finally:
        client.close()  # type: ignore[no-untyped-call]
