"""A logger on a serial port that prints one line of numbers a sample."""

import errno
import time
from pathlib import Path
from typing import Annotated

import numpy as np
import serial
from msgspec import Meta, Struct

from wearwatch.drivers.base import Block, Blocks, Channel, Rate, Signal
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.lines import LineParser

_IDLE_SECONDS = 0.5
# Bytes are left to gather this long, so that a fast logger costs a few reads a second. The kernel
# holds 4 KiB, so the pause is also short enough for only a quarter of that to arrive.
_GATHER_SECONDS, _GATHER_BITS = 0.05, 10_000
_CHUNK = 4096
# A port that is quiet this long after opening was between lines, so its first line is whole.
_BETWEEN_LINES = 0.03
# A silence of this many seconds, and this many samples, means that samples were lost.
_LOST_SECONDS, _LOST_SAMPLES = 2.0, 10
# This many lines with no sample among them is a wrong setting, not a boot message.
_HOPELESS = 200

_CURES = {
    errno.ENOENT: "check the cable, and the name under /dev/serial/by-id",
    errno.EACCES: "add the agent's user to the dialout group",
    errno.EAGAIN: "another program has it open",
    errno.EBUSY: "another program has it open",
}


class SerialSettings(Struct, frozen=True, kw_only=True):
    port: Annotated[
        str, Meta(min_length=1, description="A path under /dev/serial/by-id survives replugging")
    ]
    baud: Annotated[int, Meta(gt=0, le=10**8, description="Bits a second, 8N1")] = 115200
    rate: Annotated[Rate, Meta(description="Samples a second that the logger sends")]
    channels: Annotated[
        tuple[Channel, ...],
        Meta(min_length=1, max_length=256, description="One for each number on a line, in order"),
    ]


class SerialDriver:
    Settings = SerialSettings

    def __init__(self, settings: SerialSettings, folder: Path) -> None:
        self.signal = Signal(tuple(it.spelled() for it in settings.channels), settings.rate)
        self._settings = settings
        self._count = 0

    def blocks(self) -> Blocks:
        settings = self._settings
        try:
            port = serial.serial_for_url(settings.port, settings.baud, timeout=0, exclusive=True)
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None) or 0
            cure = _CURES.get(code, "check `port` and `baud`")
            cause = errno.errorcode.get(code, error)
            raise DriverError(f"cannot open {settings.port} ({cause}); {cure}") from None
        # A port held open after an error comes back under another name, so close it at once.
        try:
            with port:
                yield from self._read(port)
        except OSError as error:
            raise DriverError(f"lost {settings.port} ({error}); check the cable") from None

    def _read(self, port: serial.Serial) -> Blocks:
        width, rate = len(self._settings.channels), self._settings.rate
        parser = LineParser(width)
        time.sleep(_BETWEEN_LINES)
        if port.in_waiting:
            parser.lose_track()
        heard, skipped, gap = time.monotonic(), 0, True
        yield Block(np.empty((width, 0)), time.time(), self._count / rate)
        while True:
            chunk = self._gather(port)
            runs = parser.feed(chunk)
            if runs:
                gap |= time.monotonic() - heard > max(_LOST_SECONDS, _LOST_SAMPLES / rate)
                heard, skipped = time.monotonic(), parser.skipped
            elif parser.skipped - skipped >= _HOPELESS:
                raise DriverError(
                    f"{self._settings.port} sends lines such as {parser.last_skipped!r}, not "
                    f"{width} numbers; check `baud` and `channels`"
                )
            else:
                yield Block(np.empty((width, 0)), time.time(), self._count / rate)
            # The newest sample has just arrived.
            start = time.time() - (sum(len(run.rows) for run in runs) - 1) / rate
            for run in runs:
                elapsed, self._count = self._count / rate, self._count + len(run.rows)
                yield Block(np.array(run.rows).T, start, elapsed, gap or run.gap)
                start, gap = start + len(run.rows) / rate, False

    def _gather(self, port: serial.Serial) -> bytes:
        deadline = time.monotonic() + _IDLE_SECONDS
        while not (chunk := port.read(_CHUNK)) and time.monotonic() < deadline:
            time.sleep(min(_GATHER_SECONDS, _GATHER_BITS / self._settings.baud))
        return chunk
