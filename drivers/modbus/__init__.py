"""Registers of Modbus devices, polled over RTU or TCP."""

import time
from collections import Counter
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import numpy as np
from msgspec import Meta

from wearwatch.drivers.base import Blocks
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.library import Library
from wearwatch.drivers.modbus.registers import MOST_REGISTERS, ModbusInput, Request, plan_requests
from wearwatch.drivers.polling import polled
from wearwatch.drivers.port import LineSettings, device_of
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

if TYPE_CHECKING:
    from wearwatch.drivers.modbus.link import Link

_PYMODBUS = Library("pymodbus", "install the `modbus` extra: pip install '.[modbus]'")
_TCP_PORT = 502
# The silences after a request and after its reply.
_SILENT_BYTES = 7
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
    timeout: Annotated[
        float,
        Meta(ge=0.01, le=4, description="Seconds to wait for a reply, beyond its time on the wire"),
    ] = 0.5
    pause: Annotated[
        float, Meta(ge=0, le=2, description="Seconds of quiet between a reply and the next request")
    ] = 0.0
    request_size: Annotated[
        int,
        Meta(ge=1, le=MOST_REGISTERS, description="The most registers or bits to ask for at once"),
    ] = MOST_REGISTERS


class ModbusDriver:
    Settings = ModbusSettings

    def __init__(self, settings: ModbusSettings, folder: Path) -> None:
        port = settings.port
        if isinstance(port, str) == bool(settings.host):
            raise DriverSettingError(
                "port", "for RTU give a path and no `host`; for TCP, `host` and a number or nothing"
            )
        self._settings = settings
        self._requests = plan_requests(settings.channels, settings.unit_id, settings.request_size)
        self._misses: Counter[int] = Counter()
        self._rests: dict[int, tuple[float, str]] = {}
        """Until when each unit is left alone, and why."""
        self._owing: set[int] = set()
        if isinstance(port, str) and not all(1 <= it.unit_id <= 247 for it in self._requests):
            raise DriverSettingError("unit_id", "must be from 1 to 247 on an RTU bus")
        warnings = [*_PYMODBUS.warnings(), *self._capacity()]
        device = device_of(port) if isinstance(port, str) else None
        self._stream = Stream(settings.channels, settings.rate, device=device, warnings=warnings)
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        _PYMODBUS.load()
        from wearwatch.drivers.modbus.link import Timing, rtu_link, tcp_link

        settings, port = self._settings, self._settings.port
        timing = Timing(settings.timeout, settings.pause, max(it.size for it in self._requests))
        if isinstance(port, str):
            opening = rtu_link(port, settings, timing, self._owing)
        else:
            opening = tcp_link(settings.host or "", port or _TCP_PORT, timing)
        self._misses.clear()
        self._rests.clear()
        with opening as link:
            yield self._stream.opened()
            yield from polled(self._stream, partial(self._poll, link))

    def _capacity(self) -> list[str]:
        settings = self._settings
        size = sum(_SILENT_BYTES + it.size for it in self._requests)
        wire = 0 if settings.host else size / settings.bytes_a_second
        seconds = wire + settings.pause * len(self._requests)
        if seconds * settings.rate <= 1:
            return []
        bound = (
            f"{settings.baud} baud" if 2 * wire > seconds else f"a `pause` of {settings.pause:g}"
        )
        return [
            f"{bound} cannot carry {settings.rate:g} polls a second of {size} bytes; lower `rate` "
            f"to under {1 / seconds:.3g}"
        ]

    def _poll(self, link: "Link") -> Blocks:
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

        unit, settings = request.unit_id, self._settings
        until, why = self._rests.get(unit, (0, ""))
        if time.monotonic() < until:
            return why
        try:
            registers = link.read(request)
        except RefusedError as error:
            self._misses[unit] = 0
            return f"unit {unit} refuses {request}: {error}"
        except NoReplyError as error:
            line = "" if settings.host else ", `baud`, `parity`, the A and B wires, `pause`"
            usual = f"does not answer; check `unit_id`{line} and `timeout`"
            why = f"unit {unit} {str(error) or usual}"
            rest = min(2 ** min(self._misses[unit], 9) - 1, _LONGEST_REST)
            self._rests[unit] = time.monotonic() + rest * settings.timeout, why
            self._misses[unit] += 1
            return why
        self._misses[unit] = 0
        return request.decode(registers)
