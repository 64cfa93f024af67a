"""A serial port, for the drivers that talk over one."""

import errno
import io
import os
import select
import termios
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Literal

import serial
import serial.rs485
from msgspec import Meta, Struct

from wearwatch.drivers.errors import DriverError

# The kernel holds this much.
CHUNK = 4096

_BUSY = "another program has it open; stop that, or the wearwatch service"
_SERVER = (
    "check the server, and that `port` is socket://HOST:PORT or rfc2217://HOST:PORT to suit it"
)
_CURES = {
    errno.ENOENT: "check the cable, and the name under /dev/serial/by-id",
    errno.EACCES: "add the user to the dialout group (usermod -aG dialout USER), and log in again",
    errno.EPERM: "allow the device in the service with DeviceAllow=",
    errno.EAGAIN: _BUSY,
    errno.EBUSY: _BUSY,
}


class LineSettings(Struct, frozen=True, kw_only=True):
    baud: Annotated[int, Meta(gt=0, le=10**8, description="Bits a second")] = 115200
    data_bits: Annotated[int, Meta(ge=7, le=8, description="7 or 8")] = 8
    parity: Annotated[Literal["none", "even", "odd"], Meta(description="Of each byte")] = "none"
    stop_bits: Annotated[int, Meta(ge=1, le=2, description="1 or 2")] = 1
    dtr: Annotated[
        bool, Meta(description="Hold DTR on. Some loggers draw power from it, and some reset")
    ] = True
    rts: Annotated[
        bool | None, Meta(description="Hold RTS on while listening. Default: yes, unless `rs485`")
    ] = None
    rs485: Annotated[
        bool, Meta(description="Turn RTS over while sending, for a transceiver that needs it")
    ] = False

    @property
    def rts_at_rest(self) -> bool:
        return not self.rs485 if self.rts is None else self.rts

    @property
    def bytes_a_second(self) -> float:
        return self.baud / (1 + self.data_bits + (self.parity != "none") + self.stop_bits)


def device_of(name: str) -> str:
    """The same for every name of one port."""
    return name if "://" in name else os.path.realpath(name)


@contextmanager
def open_port(name: str, line: LineSettings) -> Iterator[serial.Serial]:
    """Reads on it never wait. Any failure of the port, now or later, is a DriverError."""
    try:
        port = serial.serial_for_url(
            name,
            line.baud,
            line.data_bits,
            line.parity[0].upper(),
            line.stop_bits,
            timeout=0,
            exclusive=True,
            do_not_open=True,
        )
        port.dtr, port.rts = line.dtr, line.rts_at_rest
        port.open()
    except (OSError, ValueError, termios.error) as error:
        code = getattr(error, "errno", None) or 0
        usual = _SERVER if "://" in name else "check `port` and `baud`"
        cause = errno.errorcode.get(code, error)
        raise DriverError(f"cannot open {name} ({cause}); {_CURES.get(code, usual)}") from None
    # A port held open after an error comes back under another name, so close it at once.
    try:
        with port:
            if line.rs485 and "://" not in name:
                _let_the_kernel_turn(port, line)
            yield port
    except (OSError, termios.error) as error:
        raise DriverError(f"lost {name} ({error}); check the cable") from None


def _let_the_kernel_turn(port: serial.Serial, line: LineSettings) -> None:
    """It turns RTS back within a bit's time, but only some ports' drivers can."""
    rest = line.rts_at_rest
    with suppress(ValueError, OSError):
        port.rs485_mode = serial.rs485.RS485Settings(not rest, rest)
        return
    port.rs485_mode = None


def send(port: serial.Serial, line: LineSettings, request: bytes) -> None:
    if not line.rs485 or port.rs485_mode:
        port.write(request)
        return
    port.rts = not line.rts_at_rest
    port.write(request)
    port.flush()
    port.rts = line.rts_at_rest


def gather(port: serial.Serial, seconds: float, pause: float) -> bytes:
    """What has arrived, or arrives within so many seconds."""
    deadline = time.monotonic() + seconds
    while not (chunk := _arrived(port)) and time.monotonic() < deadline:
        time.sleep(pause)
    return chunk


def listen(port: serial.Serial, seconds: float, pause: float) -> bytes:
    """As `gather`, but it sleeps until the first byte where the port allows."""
    try:
        select.select([port.fileno()], [], [], seconds)
    except io.UnsupportedOperation:
        return gather(port, seconds, pause)
    return _arrived(port)


def _arrived(port: serial.Serial) -> bytes:
    chunk = bytearray()
    # With no timeout, pyserial's rfc2217 client gives one byte a read.
    while len(chunk) < CHUNK and (more := port.read(CHUNK - len(chunk))):
        chunk += more
        if not port.in_waiting:
            break
    return bytes(chunk)
