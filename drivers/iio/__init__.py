"""A converter or accelerometer with a Linux Industrial I/O driver."""

import errno
import os
import time
from contextlib import ExitStack, suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from wearwatch.drivers.base import Blocks
from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.iio.rates import pace_buffer, pace_polls
from wearwatch.drivers.iio.scan import ScanLayout
from wearwatch.drivers.iio.sysfs import TIMESTAMP, Device, find, read
from wearwatch.drivers.polling import polled
from wearwatch.drivers.stream import Stream

_READ_SECONDS = 0.1
# The kernel's buffer rides out a stall of this long. It rounds its length up to a power of two.
_BUFFER_SECONDS, _SHORTEST_BUFFER, _LONGEST_BUFFER = 2, 2**7, 2**17
# Software triggers jitter. Only a step of this many samples shows that some were lost.
_LOST = 2.5
_CURES = {
    errno.EACCES: "install 99-wearwatch.rules, and add the user to the dialout group",
    errno.EBUSY: "another program has it open; stop that, or the wearwatch service",
    errno.EINVAL: "it may need a `trigger`, or not take these inputs together",
}


class IioInput(Input, frozen=True, kw_only=True):
    input: Annotated[
        str, Meta(min_length=1, description="As in in_INPUT_raw, such as voltage0 or accel_x")
    ]
    range: Annotated[
        Annotated[float, Meta(gt=0)] | None,
        Meta(description="The largest reading either way, in mV or m/s². Default: as it is set"),
    ] = None


class IioSettings(Struct, frozen=True, kw_only=True):
    device: Annotated[str, Meta(min_length=1, description="Its `name` in sysfs, or iio:deviceN")]
    rate: Annotated[
        float, Meta(ge=0.01, le=10**6, description="Samples a second; it takes the nearest it has")
    ]
    channels: Annotated[
        tuple[IioInput, ...], Meta(min_length=1, max_length=256, description="What to read")
    ]
    trigger: Annotated[
        str | None, Meta(description="The IIO trigger that paces it. Default: as it is set")
    ] = None
    poll: Annotated[
        bool | None,
        Meta(description="Read each input in turn. Default: only if its buffer cannot hold them"),
    ] = None
    sysfs: Annotated[str, Meta(description="Where devices are listed")] = "/sys/bus/iio/devices"
    dev: Annotated[str, Meta(description="Where their buffers are read")] = "/dev"


class IioDriver:
    Settings = IioSettings

    def __init__(self, settings: IioSettings, folder: Path) -> None:
        self._settings, self._folder = settings, folder
        self._inputs = [it.input.removeprefix("in_") for it in settings.channels]
        self._stream = Stream(settings.channels, settings.rate, device=f"IIO {settings.device}")
        self.signal = self._stream.signal

    def blocks(self) -> Blocks:
        settings = self._settings
        try:
            with ExitStack() as stack:
                yield from self._open(stack)
        except OSError as error:
            cure = _CURES.get(error.errno or 0, "check the device and its kernel driver")
            place = error.filename or settings.device
            raise DriverError(f"cannot use {place} ({error.strerror}); {cure}") from None
        except ValueError as error:
            raise DriverError(
                f"cannot read {settings.device}: {error}; choose another input"
            ) from None

    def _open(self, stack: ExitStack) -> Blocks:
        settings, inputs = self._settings, self._inputs
        device = Device(self._folder / settings.sysfs, settings.device)
        pollable = settings.poll is not False and device.raw.keys() >= set(inputs)
        buffered = not settings.poll and device.buffered.keys() >= set(inputs)
        if not pollable and not buffered:
            raise DriverError(self._lacking(device))
        descriptor = -1
        if device.buffered:
            # This fails if another reader has it, before its settings are disturbed.
            node = self._folder / settings.dev / device.folder.name
            descriptor = os.open(node, os.O_RDONLY | os.O_NONBLOCK)
            stack.callback(os.close, descriptor)
            device.stop()
        channels = zip(inputs, settings.channels, strict=True)
        device.set_ranges([(name, it.range) for name, it in channels if it.range])
        try:
            if buffered:
                stack.callback(_stop, device)
                return self._scans(descriptor, device, *self._start(device))
        except OSError as error:
            # It has no trigger, or takes one input at a time as an ADS1115 does.
            if error.errno != errno.EINVAL or not pollable:
                raise
        return self._polls(device)

    def _start(self, device: Device) -> tuple[ScanLayout, float, int]:
        """Returns a scan's layout, the rate that it took, and the length of its buffer."""
        settings, layout = self._settings, device.select(self._inputs)
        sysfs, name = self._folder / settings.sysfs, settings.trigger
        trigger = device.attach(find(sysfs, "trigger*", name) if name else None)
        rate = pace_buffer(device, self._inputs, settings.rate, trigger)
        wanted = min(max(round(_BUFFER_SECONDS * rate), _SHORTEST_BUFFER), _LONGEST_BUFFER)
        length = 1 << (wanted - 1).bit_length()
        device.start(length)
        return layout, rate, length

    def _lacking(self, device: Device) -> str:
        poll = not device.buffered if self._settings.poll is None else self._settings.poll
        offered, kind = (device.raw, "") if poll else (device.buffered, "buffered ")
        name = next(it for it in self._inputs if it not in offered)
        cure = f"choose from {', '.join(offered)}" if offered else "check `device` and `poll`"
        return f"{device.folder.name} has no {kind}input {name!r}; {cure}"

    def _polls(self, device: Device) -> Blocks:
        stream, convert = self._stream, device.conversion(self._inputs)

        def poll() -> Blocks:
            yield stream.block(convert([[float(read(device.raw[it]))] for it in self._inputs]))

        yield stream.opened(pace_polls(device, self._inputs, self._settings.rate))
        yield from polled(stream, poll)

    def _scans(
        self, descriptor: int, device: Device, layout: ScanLayout, rate: float, length: int
    ) -> Blocks:
        stream, rest, stamp = self._stream, b"", None
        convert = device.conversion(self._inputs)
        yield stream.opened(rate)
        while True:
            time.sleep(min(_READ_SECONDS, length / stream.rate / 4))
            with suppress(BlockingIOError):
                rest += os.read(descriptor, length * layout.size)
            count = len(rest) // layout.size
            values, rest = layout.decode(rest[: count * layout.size]), rest[count * layout.size :]
            readings = convert([values[it] for it in self._inputs])
            cuts: list[int] = []
            if count and TIMESTAMP in values:
                stamps = values[TIMESTAMP]
                steps = np.diff(stamps, prepend=stamps[0] if stamp is None else stamp) / 1e9
                cuts, stamp = np.flatnonzero(steps * stream.rate > _LOST).tolist(), stamps[-1]
            for first, end in pairwise([0, *cuts, count]):
                yield stream.block(readings[:, first:end], newer=count - end)
                if end < count:
                    stream.lose()
            # A full buffer drops new scans, and says nothing.
            if count >= length:
                stream.lose()


def _stop(device: Device) -> None:
    with suppress(OSError):
        device.stop()
