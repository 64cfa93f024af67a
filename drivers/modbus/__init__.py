"""Registers of Modbus devices, polled over RTU or TCP."""

import time
from collections import Counter
from collections.abc import Generator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from msgspec import Meta

from wearwatch.drivers.base import Block, Blocks
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.library import Library
from wearwatch.drivers.modbus.registers import ModbusInput, Request, plan_requests
from wearwatch.drivers.port import LineSettings, device_of
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

if TYPE_CHECKING:
    from wearwatch.drivers.modbus.link import Link

_PYMODBUS = Library("pymodbus", "install the `modbus` extra: pip install '.[modbus]'")
_TCP_PORT = 502
# A request, a reply less its registers, and the silences after both.
_OVERHEAD_BYTES = 8 + 5 + 7
# A unit that keeps missing replies is left alone for up to this many timeouts, or it would take
# the bus from the others.
_LONGEST_REST = 15
# When every unit has missed this many in a row, the link itself is in doubt.
_HOPELESS = 3


class ModbusSettings(LineSettings, frozen=True, kw_only=True):
    channels: Annotated[
        tuple[ModbusInput, ...], Meta(min_length=1, max_length=256, description="What to read")
    ]
    host: Annotated[str | None, Meta(description="The device or gateway, for TCP")] = None
    port: Annotated[
        str | Annotated[int, Meta(ge=1, le=65535)] | None,
        Meta(description="For RTU, a path or a pyserial URL. For TCP, a number; default 502"),
    ] = None
    baud: Annotated[int, Meta(gt=0, le=10**8, description="Bits a second")] = 9600
    rate: Annotated[float, Meta(ge=1e-5, le=200, description="Polls a second")] = 1.0
    unit_id: Annotated[int, Meta(ge=0, le=255, description="The device's address on its bus")] = 1
    timeout: Annotated[float, Meta(ge=0.01, le=4, description="Seconds to wait for a reply")] = 0.5


class ModbusDriver:
    Settings = ModbusSettings

    def __init__(self, settings: ModbusSettings, folder: Path) -> None:
        port = settings.port
        if isinstance(port, str) == bool(settings.host):
            raise DriverSettingError(
                "port", "for RTU give a path and no `host`; for TCP, `host` and a number or nothing"
            )
        self._settings = settings
        self._requests = plan_requests(settings.channels, settings.unit_id)
        self._misses: Counter[int] = Counter()
        self._rests: dict[int, float] = {}
        self._owing: set[int] = set()
        warnings = _PYMODBUS.warnings()
        if isinstance(port, str):
            if not all(1 <= it.unit_id <= 247 for it in self._requests):
                raise DriverSettingError("unit_id", "must be from 1 to 247 on an RTU bus")
            size = sum(_OVERHEAD_BYTES + 2 * it.count for it in self._requests)
            if size * settings.rate > settings.bytes_a_second:
                warnings.append(
                    f"{settings.baud} baud cannot carry {settings.rate:g} polls a second of {size} "
                    f"bytes; lower `rate` to under {settings.bytes_a_second / size:.3g}"
                )
        device = device_of(port) if isinstance(port, str) else None
        self._stream = Stream(settings.channels, settings.rate, device=device, warnings=warnings)
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        _PYMODBUS.load()
        from wearwatch.drivers.modbus.link import rtu_link, tcp_link

        settings, stream = self._settings, self._stream
        if isinstance(settings.port, str):
            opening = rtu_link(settings.port, settings, settings.timeout, self._owing)
        else:
            opening = tcp_link(settings.host or "", settings.port or _TCP_PORT, settings.timeout)
        self._misses.clear()
        self._rests.clear()
        with opening as link:
            yield stream.opened()
            due, period = time.monotonic(), 1 / settings.rate
            while True:
                yield from self._poll(link)
                due += period
                while (wait := due - time.monotonic()) > 0:
                    time.sleep(min(wait, IDLE_SECONDS))
                    if wait > IDLE_SECONDS:
                        yield stream.nothing()
                if missed := int(-wait / period):
                    stream.lose(missed)
                    due += missed * period

    def _poll(self, link: "Link") -> Generator[Block, None, None]:
        readings = np.full((len(self.signal.channels), 1), np.nan)
        faults, yielded = [], time.monotonic()
        for request in self._requests:
            found = self._ask(link, request)
            if isinstance(found, str):
                faults.append(found)
            else:
                readings[list(found), 0] = list(found.values())
            if time.monotonic() - yielded > IDLE_SECONDS:
                yielded = time.monotonic()
                yield self._stream.nothing()
        if min(self._misses[it.unit_id] for it in self._requests) >= _HOPELESS:
            raise DriverError(faults[0])
        yield self._stream.block(readings, fault=faults[0] if faults else None)

    def _ask(self, link: "Link", request: Request) -> dict[int, float] | str:
        """The readings, or why there are none."""
        from wearwatch.drivers.modbus.link import NoReplyError, RefusedError

        unit = request.unit_id
        if time.monotonic() >= self._rests.get(unit, 0):
            try:
                registers = link.read(request)
            except RefusedError as error:
                self._misses[unit] = 0
                last = "" if request.count == 1 else f" to {request.end - 1}"
                return (
                    f"unit {unit} refuses {request.table} register {request.first}{last}: {error}"
                )
            except NoReplyError:
                rest = min(2 ** min(self._misses[unit], 9) - 1, _LONGEST_REST)
                self._rests[unit] = time.monotonic() + rest * self._settings.timeout
                self._misses[unit] += 1
            else:
                self._misses[unit] = 0
                return request.decode(registers)
        line = "" if self._settings.host else ", `baud`, `parity`, the A and B wires"
        return f"unit {unit} does not answer; check `unit_id`{line} and `timeout`"
