"""A logger on a serial port that sends a line of text, or a binary frame, for each sample."""

import time
from functools import partial
from pathlib import Path
from typing import Annotated

import serial
from msgspec import Meta

from wearwatch.drivers.base import Block, Blocks, Rate
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.frames import FrameParser, FrameSettings
from wearwatch.drivers.lines import LineFormat, LineParser
from wearwatch.drivers.polling import polled
from wearwatch.drivers.port import CHUNK, LineSettings, device_of, gather, listen, open_port, send
from wearwatch.drivers.quantities import Decimal
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

# Bytes are left to gather this long, since waking costs far more than a line does. The pause is
# also short enough for only half of the kernel's buffer to fill.
_GATHER_SECONDS = 0.175
# A port that is quiet this long after opening was between lines, so its first line is whole.
_BETWEEN_LINES = 0.03
# This many lines with no sample among them is a wrong setting, not a boot message.
_HOPELESS = 200
# Or this many bytes where frames should be.
_HOPELESS_BYTES = 8192
# Or this many from the start, if it is known what is wrong with them.
_DOUBTFUL = 10
# A value such as -1.234 with its separator.
_USUAL_VALUE = 7


class SerialInput(Input, frozen=True, kw_only=True):
    key: Annotated[
        str | None,
        Meta(description="Its name in `key=value` or JSON, such as adc.0. Default: `name`"),
    ] = None


class SerialSettings(LineSettings, frozen=True, kw_only=True):
    port: Annotated[
        str,
        Meta(min_length=1, description="A path, best under /dev/serial/by-id, or a pyserial URL"),
    ]
    rate: Annotated[Rate, Meta(description="Samples a second that it sends, or is asked for")]
    channels: Annotated[
        tuple[SerialInput, ...],
        Meta(min_length=1, max_length=256, description="One for each value of a sample, in order"),
    ]
    ignore: Annotated[
        tuple[Annotated[int, Meta(ge=1)], ...],
        Meta(description="Columns of a line to leave out, such as a timestamp, numbered from 1"),
    ] = ()
    format: Annotated[LineFormat, Meta(description="Of a line of text")] = "auto"
    decimal: Annotated[
        Decimal, Meta(description="The decimal mark of values that have a key or a unit")
    ] = "auto"
    request: Annotated[
        str,
        Meta(max_length=256, description='Sent to ask for each sample, such as "READ?\\r\\n"'),
    ] = ""
    frame: FrameSettings | None = None


class SerialDriver:
    Settings = SerialSettings

    def __init__(self, settings: SerialSettings, folder: Path) -> None:
        if settings.frame and settings.format != "auto":
            raise DriverSettingError("format", "is for text, and `frame` for binary; remove one")
        if settings.ignore and (settings.frame or settings.format in ("key=value", "json")):
            raise DriverSettingError("ignore", "is for lines of separated values; remove it")
        columns = len(settings.channels) + len(set(settings.ignore))
        if max(settings.ignore, default=0) > columns:
            raise DriverSettingError("ignore", f"with `channels` it makes only {columns} columns")
        if max(settings.request, default="") > "\xff":
            raise DriverSettingError("request", "must be bytes; write each as \\u0000 to \\u00ff")
        self._settings = settings
        self._keys = [it.key or it.name for it in settings.channels]
        self._stream = Stream(
            settings.channels,
            settings.rate,
            device=device_of(settings.port),
            warnings=self._capacity(),
        )
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        with open_port(self._settings.port, self._settings) as port:
            reader = _Reader(self._settings, port, self._parser(), self._stream)
            yield from reader.ask() if self._settings.request else reader.overhear()

    def _parser(self) -> LineParser | FrameParser:
        settings, width = self._settings, len(self._keys)
        if settings.frame:
            return FrameParser(settings.frame, width, asked=bool(settings.request))
        return LineParser(
            width,
            self._keys,
            settings.format,
            [it.unit for it in settings.channels],
            settings.ignore,
            scaled=[at for at, it in enumerate(settings.channels) if abs(it.scale) != 1 or it.loop],
            decimal=settings.decimal,
        )

    def _capacity(self) -> list[str]:
        settings, parser = self._settings, self._parser()
        if settings.frame and isinstance(parser, FrameParser):
            size, about = parser.size / settings.frame.samples, ""
        else:
            keyed = settings.format in ("key=value", "json") or any(
                it.key for it in settings.channels
            )
            size = 1 + sum(_USUAL_VALUE + keyed * (len(key) + 1) for key in self._keys)
            size += _USUAL_VALUE * len(settings.ignore)
            about = "about "
        size += len(settings.request)
        load = size * settings.rate / settings.bytes_a_second
        # A raw TCP server's own line speed is set on the server, and is not known here.
        if load <= 1 or settings.port.startswith("socket://"):
            return []
        return [
            f"{settings.baud} baud cannot carry {settings.rate:g} samples a second of {about}"
            f"{size:g} bytes, which takes {about}{load * settings.baud:.0f}; raise `baud` or lower "
            "`rate`, here and in the logger"
        ]


class _Reader:
    """One opening of the port."""

    def __init__(
        self,
        settings: SerialSettings,
        port: serial.Serial,
        parser: LineParser | FrameParser,
        stream: Stream,
    ) -> None:
        self._settings, self._port, self._parser, self._stream = settings, port, parser, stream
        self._pause = min(_GATHER_SECONDS, CHUNK / 2 / settings.bytes_a_second)
        self._hopeless = _HOPELESS
        if isinstance(parser, FrameParser):
            self._hopeless = max(_HOPELESS_BYTES // parser.size, 3)
        self._in_vain, self._heard = 0, False
        self._doubt: str | None = None

    def overhear(self) -> Blocks:
        time.sleep(_BETWEEN_LINES)
        if self._port.in_waiting:
            self._parser.lose_track()
        yield self._stream.opened()
        while True:
            chunk, read_at = listen(self._port, IDLE_SECONDS, self._pause), time.monotonic()
            yield from self._take(chunk)
            # After a large read, more may be waiting.
            if 0 < len(chunk) < CHUNK / 4:
                time.sleep(max(read_at + self._pause - time.monotonic(), 0))

    def ask(self) -> Blocks:
        settings = self._settings
        yield self._stream.opened()
        period = (settings.frame.samples if settings.frame else 1) / settings.rate
        yield from polled(self._stream, partial(self._poll, period), period)

    def _poll(self, period: float) -> Blocks:
        """A reply has until the next request is due, and no less than half a second."""
        request, held = self._settings.request.encode("latin-1"), b""
        # The rest of the last reply must not be taken for the start of this one.
        if rest := gather(self._port, 0, 0):
            yield from self._take(rest)
        send(self._port, self._settings, request)
        deadline = time.monotonic() + max(period, IDLE_SECONDS)
        while (wait := deadline - time.monotonic()) > 0:
            held += listen(self._port, min(wait, IDLE_SECONDS), _BETWEEN_LINES / 10)
            # An RS-485 adapter may give the request back, whole or in pieces.
            if request.startswith(held):
                yield self._stream.nothing()
                continue
            blocks, held, request = self._take(held.removeprefix(request)), b"", b""
            yield from blocks
            if blocks[-1].samples.size:
                return
        self._stream.lose(1)

    def _take(self, chunk: bytes) -> list[Block]:
        parser, before = self._parser, self._parser.skipped
        runs = parser.feed(chunk)
        self._stream.skip(parser.skipped - before, parser.last_skipped)
        self._in_vain = 0 if runs else self._in_vain + parser.skipped - before
        self._heard |= bool(runs)
        # It goes with the next sample, since only then is a source's state looked at.
        doubt = parser.doubt or self._doubt
        self._doubt = None if runs else doubt
        if self._in_vain >= (_DOUBTFUL if doubt and not self._heard else self._hopeless):
            raise DriverError(doubt or f"{self._settings.port} sends {self._nonsense()}")
        return list(self._stream.runs(runs, doubt))

    def _nonsense(self) -> str:
        parser = self._parser
        if isinstance(parser, FrameParser):
            return (
                f"bytes such as {parser.last_skipped.hex(' ')}, and no sound frame of "
                f"{parser.size} bytes; check `baud`, `channels` and `frame`"
            )
        return (
            f"lines such as {parser.last_skipped!r}, not {len(self._settings.channels)} numbers; "
            "check `baud` and `channels`, leave other columns out with `ignore`, or give each "
            "channel's `key`"
        )
