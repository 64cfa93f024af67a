"""Asks a bus for registers through pymodbus. Nothing here can write one."""

import logging
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import serial
from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.modbus.registers import OF_BITS, TABLES, Request
from wearwatch.drivers.port import LineSettings, gather, open_port, send

# It would print a dump of frames for every timeout. The source's status says it once.
logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

# RTU frames are told apart by a silence of 3.5 characters, and never less than this.
_SILENT_BYTES, _SILENT_SECONDS = 3.5, 0.00175
_REFUSALS = {
    1: "it has no such table; check `table`",
    2: "it has no such address; check `register`, which counts from 0, and `table`",
    3: "it does not take so many at once; lower `request_size`",
}
# A gateway sends these in place of a unit that is not there, often after a long wait of its own.
_ABSENCES = {
    10: "is on no path that the gateway has; check `unit_id`",
    11: "does not answer the gateway; check `unit_id` and its wiring",
}


class NoReplyError(Exception):
    """Nothing sound came back from the unit in time. It has a text if a gateway said why."""


class RefusedError(Exception):
    """The unit answered, and with no registers."""


@dataclass(frozen=True)
class Timing:
    timeout: float
    pause: float
    longest: int
    """The bytes of the largest request with its reply."""


class Link:
    def __init__(self, client: ModbusTcpClient | ModbusSerialClient, pause: float) -> None:
        self._client, self._pause = client, pause
        self._free_at = 0.0
        self._readers = {
            "coil": client.read_coils,
            "discrete": client.read_discrete_inputs,
            "holding": client.read_holding_registers,
            "input": client.read_input_registers,
        }

    def read(self, request: Request) -> list[int]:
        ask, count = self._readers[request.table], request.count
        time.sleep(max(self._free_at - time.monotonic(), 0))
        try:
            reply = ask(request.first, count=count, device_id=request.unit_id)
        except ConnectionException:
            raise ConnectionResetError("it hung up") from None
        except ModbusException:
            raise NoReplyError from None
        finally:
            self._free_at = time.monotonic() + self._pause
        if reply.isError():
            if (code := reply.exception_code) in _ABSENCES:
                raise NoReplyError(_ABSENCES[code])
            raise RefusedError(_REFUSALS.get(code, f"exception {code}; look it up in its manual"))
        # Bits come in whole bytes.
        values = reply.bits[:count] if request.table in OF_BITS else reply.registers
        if reply.function_code != TABLES[request.table][0] or len(values) != count:
            raise NoReplyError
        return list(map(int, values))


class _TcpLink(Link):
    """A reply over TCP names its request, so pymodbus passes over a late one.

    Many devices close a connection that has been idle. Nothing is lost by that.
    """

    def __init__(self, host: str, port: int, timing: Timing) -> None:
        self._tcp = ModbusTcpClient(host, port=port, timeout=timing.timeout, retries=0)
        super().__init__(self._tcp, timing.pause)
        self._address, self._patience = (host, port), max(timing.timeout, 3)

    def connect(self) -> None:
        """pymodbus would connect too, but keeps the cause of a failure to itself."""
        self.close()
        self._tcp.socket = socket.create_connection(self._address, self._patience)

    def close(self) -> None:
        self._tcp.close()  # type: ignore[no-untyped-call]

    def read(self, request: Request) -> list[int]:
        with suppress(OSError):
            return super().read(request)
        self.connect()
        return super().read(request)


class _RtuLink(Link):
    """An RTU reply does not say what it answers, so a late one passes for the next one's.

    After a unit has missed a reply, its next is not believed. The line is left to fall silent,
    and the request is made again.
    """

    def __init__(self, client: "_RtuClient", pause: float, owing: set[int]) -> None:
        super().__init__(client, pause)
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

    def __init__(self, port: serial.Serial, line: LineSettings, timing: Timing) -> None:
        self._timeout = timing.timeout + timing.longest / line.bytes_a_second
        super().__init__(port.name or "", timeout=self._timeout, retries=0)
        self.socket = self._port = port
        self._line = line
        self._silence = max(_SILENT_BYTES / line.bytes_a_second, _SILENT_SECONDS)
        self._echo = b""

    def send(self, request: bytes, addr: tuple[Any, ...] | None = None) -> int:
        time.sleep(self._silence)
        gather(self._port, 0, 0)
        self._echo = request
        send(self._port, self._line, request)
        return len(request)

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
def rtu_link(name: str, line: LineSettings, timing: Timing, owing: set[int]) -> Iterator[Link]:
    """`owing` are the units that may still send a late reply. It outlasts the link."""
    with open_port(name, line) as port:
        yield _RtuLink(_RtuClient(port, line, timing), timing.pause, owing)


@contextmanager
def tcp_link(host: str, port: int, timing: Timing) -> Iterator[Link]:
    link = _TcpLink(host, port, timing)
    try:
        link.connect()
        yield link
    except (OSError, UnicodeError) as error:
        cause = getattr(error, "strerror", None) or error
        raise DriverError(
            f"no link to {host}:{port} ({cause}); check the cable, `host` and `port`"
        ) from None
    finally:
        link.close()
