import inspect
import os
from contextlib import closing
from pathlib import Path

import daqhats
import nidaqmx.task
import numpy as np
import pytest
from nidaqmx.constants import BridgeConfiguration, TerminalConfiguration
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.task.collections import AIChannelCollection

from support import vendors
from support.sensors import driver_of, take, values
from wearwatch.agent.config.asset import plan_asset
from wearwatch.drivers.errors import DriverError

HAT = {"driver": "daqhats", "board": "mcc118", "rate": 100, "channels": [{"name": "a", "input": 0}]}
NI = {"driver": "nidaqmx", "rate": 100, "channels": [{"name": "a", "input": "Dev1/ai0"}]}


@pytest.fixture
def bench(monkeypatch):
    return vendors.install(monkeypatch)


@pytest.mark.parametrize(
    ("fake", "reals"),
    [
        (vendors.Mcc118, [daqhats.mcc118]),
        (vendors.Mcc128, [daqhats.mcc128]),
        (vendors.Mcc172, [daqhats.mcc172]),
        (vendors.Task, [nidaqmx.task.Task, nidaqmx.task.Timing, AIChannelCollection]),
        (vendors.Reader, [AnalogMultiChannelReader]),
    ],
)
def test_a_call_that_suits_a_stand_in_suits_the_real_library(fake, reals):
    names = [name for name, _ in inspect.getmembers(fake, inspect.isfunction) if name[0] != "_"]
    assert names
    for name in ["__init__", *names]:
        real = inspect.signature(next(getattr(it, name) for it in reals if hasattr(it, name)))
        own = inspect.signature(getattr(fake, name)).parameters.values()
        by_place = [it.name for it in own if it.kind != it.KEYWORD_ONLY]
        bound = real.bind(*by_place, **{it.name: it.name for it in own if it.name not in by_place})
        assert list(bound.arguments) == list(bound.arguments.values())


@pytest.mark.parametrize(
    ("source", "cure"), [(HAT, "vendor's C library"), (NI, "NI's own NI-DAQmx")]
)
def test_the_real_library_with_no_vendor_driver_says_what_to_install(source, cure):
    with pytest.raises(DriverError, match=f"install .*{cure}"):
        next(driver_of(source).blocks())


def test_an_mcc128_is_given_its_mode_and_range_and_inputs_may_be_in_any_order(bench):
    channels = [{"name": "a", "input": 3}, {"name": "b", "input": 1}]
    source = {**HAT, "board": "mcc128", "differential": True, "range": 2, "channels": channels}
    bench.send([[0.0], [1.0], [2.0], [3.0]])
    assert values(take(driver_of(source).blocks(), 1)).tolist() == [[3], [1]]
    assert bench.told == {
        "mode": daqhats.AnalogInputMode.DIFF,
        "range": daqhats.AnalogInputRange.BIP_2V,
        "mask": 0b1010,
    }


def test_an_mcc172_powers_its_sensor_while_it_is_open_and_knows_its_rate_beforehand(bench):
    channels = [{"name": "a", "input": 1, "iepe": True, "sensitivity": 100}]
    driver = driver_of({**HAT, "board": "mcc172", "rate": 10_000, "channels": channels})
    with closing(driver.blocks()) as blocks:
        assert next(blocks).rate == driver.signal.rate == 10_240
        assert (bench.told["iepe1"], bench.told["sensitivity1"]) == (1, 100)
    assert bench.told["iepe1"] == 0


def test_each_kind_of_ni_input_is_set_up_and_a_current_comes_in_milliamperes(bench):
    channels = [
        {"name": "a", "input": "Dev1/ai0", "range": 5, "terminal": "differential"},
        {"name": "b", "input": "Dev1/ai1", "kind": "current", "loop": [0, 10]},
        {"name": "c", "input": "Dev1/ai2", "kind": "iepe", "sensitivity": 500},
        {"name": "d", "input": "Dev1/ai3", "kind": "iepe", "excitation": 4},
        {"name": "e", "input": "Dev1/ai4", "kind": "bridge", "excitation": 10, "bridge": "half"},
    ]
    bench.send(np.tile([[1.5], [0.012], [0.25], [2], [0.0012]], 10))
    found = values(take(driver_of({**NI, "channels": channels}).blocks(), 10))
    assert found[:, 0] == pytest.approx([1.5, 5, 0.25, 2, 1.2])
    assert list(bench.told.values()) == [
        {"volts": (-5, 5), "terminal": TerminalConfiguration.DIFF},
        {"amperes": (-0.02, 0.02)},
        {"g": (-10, 10), "sensitivity": 500, "fed": 0.002},
        {"g": (-50, 50), "sensitivity": 100, "fed": 0.004},
        {"ratio": (-0.005, 0.005), "bridge": (BridgeConfiguration.HALF_BRIDGE, 10, 350)},
    ]


def test_an_ni_error_keeps_the_values_that_are_possible(bench):
    channels = [{"name": "a", "input": "Dev1/ai0", "kind": "iepe", "excitation": 3}]
    with pytest.raises(DriverError, match=r"\A[^\n]*Excit_Val.*Possible Values: 2.0e-3, 4.0e-3\);"):
        next(driver_of({**NI, "channels": channels}).blocks())


def test_a_mute_hat_leaves_no_descriptor_and_takes_none_from_a_sound_one(bench, tmp_path, stack):
    bench.spi = tmp_path / "spidev0.0"
    bench.spi.touch()
    stack.callback(os.close, sound := daqhats.mcc172(1).descriptor)
    bench.plugged, driver = False, driver_of({**HAT, "board": "mcc172", "rate": 200})
    for _ in range(5):
        with pytest.raises(DriverError, match="not responding"):
            next(driver.blocks())
    with os.scandir("/proc/self/fd") as links:
        assert [int(it.name) for it in links if Path(it).readlink() == bench.spi] == [sound]


def test_an_ni_read_that_times_out_midway_or_overruns_the_device_is_a_gap(bench):
    blocks = driver_of(NI).blocks()
    for trouble in (lambda: None, lambda: bench.send([[0.0] * 3]), lambda: bench.overrun(-200361)):
        trouble()
        assert not next(blocks).samples.size
        bench.send([[1.0] * 20])
        assert [it.gap for it in take(blocks, 20)] == [True, False]


def test_captures_are_cut_at_the_rate_that_the_hardware_took(bench):
    driver = driver_of({**NI, "rate": 25_000})
    capturer = plan_asset("a", {"profile": "bearing"}, driver.signal, None).capturer()
    bench.send(np.ones((1, 25_600)))
    (capture,) = [it for block in take(driver.blocks(), 25_600) for it in capturer.feed(block)]
    assert (capture.rate, capture.samples.shape) == (25_600, (1, 25_600))
