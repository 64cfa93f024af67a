"""Measurement Computing's DAQ HATs for the Raspberry Pi: the MCC 118, 128 and 172."""

import os
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from wearwatch.drivers.base import Blocks
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverError, DriverSettingError
from wearwatch.drivers.library import Library
from wearwatch.drivers.stream import IDLE_SECONDS, Stream

_INSTALL = (
    "install the vendor's C library (github.com/mccdaq/daqhats), and the `daqhats` extra: "
    "pip install '.[daqhats]'"
)
_DAQHATS = Library("daqhats", _INSTALL)
_READ_SECONDS = 0.1
# The library's buffer rides out a stall of this long.
_BUFFER_SECONDS = 5
# Samples a second over all channels, for the boards with one converter.
_MOST_SAMPLES = 100_000
# The MCC 172's rates are this over a whole number from 1 to 256.
_CLOCK, _MOST_DIVISOR = 51_200, 256
_SYNC_SECONDS = 5.0
# An IEPE sensor's bias takes a few time constants of the input's 0.8 Hz filter to fade.
_SETTLE_SECONDS = 2.0
_RANGES = (1, 2, 5, 10)
# One board is opened at a time, so that it is known whose a new descriptor is.
_OPENING = threading.Lock()


class HatInput(Input, frozen=True, kw_only=True):
    input: Annotated[int, Meta(ge=0, le=7, description="The board's channel, from 0")]
    iepe: Annotated[bool, Meta(description="MCC 172: power the sensor")] = False
    sensitivity: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="MCC 172: mV for each unit. With none, readings are volts"),
    ] = None


class DaqHatsSettings(Struct, frozen=True, kw_only=True):
    board: Annotated[Literal["mcc118", "mcc128", "mcc172"], Meta(description="The model")]
    rate: Annotated[
        float,
        Meta(
            ge=0.01, le=_MOST_SAMPLES, description="Samples a second; it takes the nearest it has"
        ),
    ]
    channels: Annotated[
        tuple[HatInput, ...], Meta(min_length=1, max_length=8, description="What to read")
    ]
    address: Annotated[int, Meta(ge=0, le=7, description="As the board's jumpers set it")] = 0
    differential: Annotated[bool, Meta(description="MCC 128: four inputs, in pairs")] = False
    range: Annotated[int, Meta(description="MCC 128: 1, 2, 5 or 10 volts either way")] = 10


class DaqHatsDriver:
    Settings = DaqHatsSettings

    def __init__(self, settings: DaqHatsSettings, folder: Path) -> None:
        _check(settings)
        self._settings = settings
        rate = settings.rate
        if settings.board == "mcc172":
            rate = _CLOCK / min(max(int(_CLOCK / rate + 0.5), 1), _MOST_DIVISOR)
        # A scan gives its inputs in rising order, whatever order they were named in.
        self._inputs = sorted({it.input for it in settings.channels})
        self._places = [self._inputs.index(it.input) for it in settings.channels]
        self._stream = Stream(
            settings.channels,
            rate,
            device=f"DAQ HAT {settings.address}",
            warnings=_DAQHATS.warnings(),
        )
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        daqhats, settings = _DAQHATS.load(), self._settings
        name = f"the {settings.board} at address {settings.address}"
        try:
            try:
                hat = _open(getattr(daqhats, settings.board), settings.address)
            except daqhats.HatError:
                raise
            except Exception as error:  # With no C library, it raises a bare Exception.
                raise DriverError(f"cannot open {name} ({error}); {_INSTALL}") from None
            try:
                yield self._stream.opened(self._configure(daqhats, hat))
                while True:
                    yield from self._scan(daqhats, hat)
                    self._stream.lose()
            finally:
                for channel in settings.channels:
                    if channel.iepe:
                        with suppress(daqhats.HatError):
                            hat.iepe_config_write(channel.input, 0)
        except (daqhats.HatError, ValueError) as error:
            raise DriverError(
                f"{name} failed ({error}); check `board` and `address` with daqhats_list_boards, "
                "and that the user may use SPI and GPIO"
            ) from None

    def _configure(self, daqhats: Any, hat: Any) -> float:
        """Returns the rate that the board will really run at."""
        settings = self._settings
        if settings.board == "mcc128":
            hat.a_in_mode_write(daqhats.AnalogInputMode["DIFF" if settings.differential else "SE"])
            hat.a_in_range_write(daqhats.AnalogInputRange[f"BIP_{settings.range}V"])
        if settings.board != "mcc172":
            return float(hat.a_in_scan_actual_rate(len(self._inputs), settings.rate))
        for channel in settings.channels:
            hat.iepe_config_write(channel.input, int(channel.iepe))
            hat.a_in_sensitivity_write(channel.input, channel.sensitivity or 1000.0)
        hat.a_in_clock_config_write(daqhats.SourceType.LOCAL, settings.rate)
        deadline = time.monotonic() + _SYNC_SECONDS
        while not (clock := hat.a_in_clock_config_read()).synchronized:
            if time.monotonic() > deadline:
                raise ValueError("its clock does not synchronise")
            time.sleep(0.005)
        if any(it.iepe for it in settings.channels):
            time.sleep(_SETTLE_SECONDS)
        return float(clock.sample_rate_per_channel)

    def _scan(self, daqhats: Any, hat: Any) -> Blocks:
        """Ends at an overrun, which stops the board's scan."""
        stream, width = self._stream, len(self._inputs)
        mask = sum(1 << it for it in self._inputs)
        rate = () if self._settings.board == "mcc172" else (self._settings.rate,)
        room = max(round(_BUFFER_SECONDS * stream.rate), 1)
        hat.a_in_scan_start(mask, room, *rate, daqhats.OptionFlags.CONTINUOUS)
        try:
            while True:
                read = hat.a_in_scan_read_numpy(
                    max(round(_READ_SECONDS * stream.rate), 1), IDLE_SECONDS
                )
                # What comes with an overrun may be partly overwritten.
                if read.hardware_overrun or read.buffer_overrun:
                    break
                yield stream.block(read.data.reshape(-1, width).T[self._places])
                if not read.running:
                    break
        finally:
            for step in (hat.a_in_scan_stop, hat.a_in_scan_cleanup):
                with suppress(daqhats.HatError):
                    step()
        time.sleep(_READ_SECONDS)
        yield stream.nothing()


def _open(board: Any, address: int) -> Any:
    """When a board does not answer, daqhats 1.5 forgets it and leaves its SPI device open."""
    with _OPENING:
        before = _spi_descriptors()
        try:
            return board(address)
        except Exception:
            for descriptor in _spi_descriptors() - before:
                os.close(descriptor)
            raise


def _spi_descriptors() -> set[int]:
    found = set()
    for link in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):
            if link.readlink().name.startswith("spidev"):
                found.add(int(link.name))
    return found


def _check(settings: DaqHatsSettings) -> None:
    board = settings.board
    if board != "mcc128" and (settings.differential or settings.range != 10):
        key = "differential" if settings.differential else "range"
        raise DriverSettingError(key, f"the {board} has no such setting; remove it")
    if settings.range not in _RANGES:
        raise DriverSettingError("range", "must be 1, 2, 5 or 10")
    inputs = 2 if board == "mcc172" else 4 if settings.differential else 8
    for number, it in enumerate(settings.channels, 1):
        if it.input >= inputs:
            raise DriverSettingError(f"channels[{number}].input", f"must be from 0 to {inputs - 1}")
        if board != "mcc172" and (it.iepe or it.sensitivity):
            raise DriverSettingError(
                f"channels[{number}]", "`iepe` and `sensitivity` need an mcc172; use `scale`"
            )
    most = (
        _CLOCK if board == "mcc172" else _MOST_SAMPLES / len({it.input for it in settings.channels})
    )
    if settings.rate > most:
        raise DriverSettingError("rate", f"must be at most {most:g} with these channels")
