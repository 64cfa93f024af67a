"""Sets a chip's own rate, and that of the timer that reads it.

A chip starts at its own rate, 1 Hz for a LIS3DH, whatever its trigger's. Read any faster, it gives
each value again.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.iio.sysfs import Device, choices, number, read

_RATE = "sampling_frequency"
# A converter that is shared needs two conversions after each change of input. Half of the time
# is left for the bus.
_CONVERSIONS_A_READING = 4
# A rate that is read back may have been rounded.
_NEARLY = 0.99


def pace_buffer(device: Device, inputs: Sequence[str], rate: float, trigger: Path | None) -> float:
    """Returns the rate at which scans will come."""
    if trigger and (timer := trigger / _RATE).exists():
        timer.write_text(number(min(rate, _set_chip(device, inputs, rate, at_least=True) or rate)))
        return float(read(timer))
    # The kernel names a chip's data-ready trigger after the chip.
    if not trigger or read(trigger / "name").startswith(device.name):
        return _set_chip(device, inputs, rate, at_least=False) or rate
    # Nothing tells how often any other trigger fires, so `rate` is the user's word.
    if (own := _set_chip(device, inputs, rate, at_least=True) or rate) < _NEARLY * rate:
        raise DriverError(
            f"{device.name} has a new value only {own:g} times a second; slow its trigger, and "
            "`rate`, to that"
        )
    return rate


def pace_polls(device: Device, inputs: Sequence[str], rate: float) -> float:
    """Returns the rate to poll at."""
    wanted = rate * len(inputs) * _CONVERSIONS_A_READING
    return min(rate, _set_chip(device, inputs, wanted, at_least=True) or rate)


def _set_chip(device: Device, inputs: Sequence[str], rate: float, *, at_least: bool) -> float:
    """Returns the rate of its slowest input, or 0 if it does not say."""
    taken = {}
    for name in inputs:
        if (path := device.attribute(name, _RATE)).exists() and path not in taken:
            offered = choices(device.attribute(name, f"{_RATE}_available"), near=rate)
            if at_least:
                offered = [it for it in offered if it >= rate] or offered[-1:]
            # Some have one fixed rate, and some refuse without listing what they take.
            with suppress(OSError):
                path.write_text(number(min(offered, key=lambda it: abs(it - rate), default=rate)))
            taken[path] = float(read(path))
    return min(taken.values(), default=0)
