"""Stand-ins for the hardware behind the two vendors' libraries.

The libraries' own constants and errors are used, and tests/drivers/test_daq.py holds each method
here to the signature of the real one.
"""

import os
import time
from collections import deque, namedtuple
from types import SimpleNamespace
from typing import ClassVar

import daqhats
import nidaqmx
import nidaqmx.stream_readers
import numpy as np
from nidaqmx import constants as ni
from nidaqmx.errors import DaqError, DaqReadError

ScanRead = namedtuple("ScanRead", "running hardware_overrun buffer_overrun triggered timeout data")


class Bench:
    """What is wired to a device: scans of every input, and the overruns between them."""

    def __init__(self):
        self.waiting, self.plugged, self.told = deque(), True, {}
        self.spi = None
        """A file that a HAT opens for its bus."""

    def send(self, readings):
        self.waiting.extend(np.transpose(readings))

    def overrun(self, kind):
        self.waiting.append(kind)

    def take(self, count):
        """Up to so many scans, or else the overrun that is next."""
        if self.waiting and not isinstance(self.waiting[0], np.ndarray):
            return [], self.waiting.popleft()
        scans = []
        while len(scans) < count and self.waiting and isinstance(self.waiting[0], np.ndarray):
            scans.append(self.waiting.popleft())
        time.sleep(0 if scans else 0.01)
        return scans, None


class Hat:
    bench: ClassVar[Bench]

    def __init__(self, address=0):
        self._address, self._mask, self._running = address, None, False
        # As in daqhats 1.5, nothing closes it if the board does not answer.
        self.descriptor = self.bench.spi and os.open(self.bench.spi, os.O_RDWR)
        self._answer("Board not responding.")

    def _answer(self, failure="Incorrect response."):
        if not self.bench.plugged:
            raise daqhats.HatError(self._address, failure)

    def _tell(self, **settings):
        self._answer()
        if self._mask:
            raise daqhats.HatError(self._address, "A scan is already active.")
        self.bench.told |= settings

    def _start(self, mask, options):
        self._tell(mask=mask)
        assert options == daqhats.OptionFlags.CONTINUOUS
        self._mask, self._running = mask, True

    def a_in_scan_read_numpy(self, samples_per_channel, timeout):
        self._answer()
        if not self._mask:
            raise daqhats.HatError(self._address, "Scan not active.")
        scans, overrun = self.bench.take(samples_per_channel) if self._running else ([], None)
        self._running &= not overrun
        data = np.array(
            [v for scan in scans for at, v in enumerate(scan) if self._mask >> at & 1], float
        )
        short = len(scans) < samples_per_channel
        return ScanRead(
            self._running, overrun == "hardware", overrun == "buffer", True, short, data
        )

    def a_in_scan_stop(self):
        self._answer()
        self._running = False

    def a_in_scan_cleanup(self):
        self._mask = None


class Mcc118(Hat):
    def a_in_scan_actual_rate(self, channel_count, sample_rate_per_channel):
        return 16e6 / round(16e6 / sample_rate_per_channel)

    def a_in_scan_start(self, channel_mask, samples_per_channel, sample_rate_per_channel, options):
        self._start(channel_mask, options)


class Mcc128(Mcc118):
    def a_in_mode_write(self, a_in_mode):
        self._tell(mode=a_in_mode)

    def a_in_range_write(self, a_in_range):
        self._tell(range=a_in_range)


class Mcc172(Hat):
    def iepe_config_write(self, channel, mode):
        self._tell(**{f"iepe{channel}": mode})

    def a_in_sensitivity_write(self, channel, value):
        self._tell(**{f"sensitivity{channel}": value})

    def a_in_clock_config_write(self, clock_source, sample_rate_per_channel):
        self._tell(clock=clock_source)
        self._rate, self._asked = 51200 / round(51200 / sample_rate_per_channel), 0

    def a_in_clock_config_read(self):
        self._asked += 1
        return SimpleNamespace(sample_rate_per_channel=self._rate, synchronized=self._asked > 2)

    def a_in_scan_start(self, channel_mask, samples_per_channel, options):
        assert self._asked > 2, "the clock has not synchronised"
        self._start(channel_mask, options)


class Task:
    """It stands for its own channel collection and timing too."""

    bench: ClassVar[Bench]

    def __init__(self):
        self.ai_channels = self.timing = self.in_stream = self
        self.inputs, self.running, self.failed = [], False, None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.running = False

    def _add(self, physical_channel, **settings):
        if not self.bench.plugged:
            raise DaqError("Device identifier is invalid.\nDevice Specified: Dev1", -200220)
        self.inputs.append(int(physical_channel.removeprefix("Dev1/ai")))
        self.bench.told[physical_channel] = settings

    def add_ai_voltage_chan(self, physical_channel, *, terminal_config, min_val, max_val):
        self._add(physical_channel, volts=(min_val, max_val), terminal=terminal_config)

    def add_ai_current_chan(self, physical_channel, *, terminal_config, min_val, max_val):
        self._add(physical_channel, amperes=(min_val, max_val))

    def add_ai_accel_chan(
        self, physical_channel, *, terminal_config, min_val, max_val, sensitivity, current_excit_val
    ):
        if current_excit_val not in (0.002, 0.004):
            raise DaqError(
                "Requested value is not a supported value for this property.\n"
                f"Property: DAQmx_AI_Excit_Val\nRequested Value: {current_excit_val}\n"
                "Possible Values: 2.0e-3, 4.0e-3\n\nTask Name: _unnamedTask<0>",
                -200077,
            )
        self._add(
            physical_channel, g=(min_val, max_val), sensitivity=sensitivity, fed=current_excit_val
        )

    def add_ai_bridge_chan(
        self,
        physical_channel,
        *,
        min_val,
        max_val,
        bridge_config,
        voltage_excit_val,
        nominal_bridge_resistance,
    ):
        self._add(
            physical_channel,
            ratio=(min_val, max_val),
            bridge=(bridge_config, voltage_excit_val, nominal_bridge_resistance),
        )

    def cfg_samp_clk_timing(self, rate, *, sample_mode, samps_per_chan):
        assert sample_mode == ni.AcquisitionType.CONTINUOUS
        self.samp_clk_rate = 51200 / round(51200 / rate)

    def start(self):
        if self.running:
            raise DaqError(
                "Specified operation cannot be performed while the task is running.", -200479
            )
        self.running, self.failed = True, None

    def stop(self):
        self.running = False


class Reader:
    def __init__(self, task_in_stream):
        self._task = task_in_stream

    def read_many_sample(self, data, number_of_samples_per_channel=-1, timeout=10.0):
        task, count = self._task, number_of_samples_per_channel
        assert task.running
        assert (data.shape, data.dtype, data.flags.c_contiguous) == (
            (len(task.inputs), count),
            float,
            True,
        )
        if not task.bench.plugged:
            raise DaqReadError("The specified device is not present.", -88705, 0)
        scans, task.failed = ([], task.failed) if task.failed else task.bench.take(count)
        if task.failed:
            raise DaqReadError("The application is not able to keep up.", task.failed, 0)
        for place, scan in enumerate(scans):
            data[:, place] = scan[task.inputs]
        if len(scans) < count:
            raise DaqReadError(
                "Some or all of the samples are not yet acquired.", -200284, len(scans)
            )
        return count


def install(monkeypatch):
    """Put the stand-ins into both libraries. Returns the bench that they are wired to."""
    bench = Bench()
    for kind in (Hat, Task):
        monkeypatch.setattr(kind, "bench", bench, raising=False)
    for kind in (Mcc118, Mcc128, Mcc172):
        monkeypatch.setattr(daqhats, kind.__name__.lower(), kind)
    monkeypatch.setattr(nidaqmx, "Task", Task)
    monkeypatch.setattr(nidaqmx.stream_readers, "AnalogMultiChannelReader", Reader)
    return bench
