import struct
from contextlib import closing

import pytest

from support.iio import IioTree
from support.sensors import driver_of, take, values
from wearwatch.drivers.errors import DriverError

ONE = {"voltage0": (0, "le:u16/16>>0")}


@pytest.fixture
def device(stack, tmp_path):
    def device(elements, inputs, attributes=None, *, old_kernel=False, **settings):
        tree = stack.enter_context(IioTree(tmp_path, elements, attributes, old_kernel=old_kernel))
        channels = [{"name": it, "input": it} for it in inputs]
        source = {"driver": "iio", "rate": 100, "channels": channels, **tree.source, **settings}
        return tree, stack.enter_context(closing(driver_of(source).blocks()))

    return device


@pytest.mark.parametrize("old_kernel", [False, True])
def test_elements_are_ordered_aligned_shifted_masked_and_scaled(device, old_kernel):
    elements = {
        "temp": (0, "le:u8/8>>0"),
        "voltage0": (1, "le:s16/16>>0"),
        "accel_x": (3, "le:s12/16>>4"),
        "accel_y": (4, "be:u10/16>>2"),
        "voltage10": (10, "be:s24/32>>0"),
        "accel_z": (11, "le:s8/8>>0"),
    }
    attributes = {
        "in_accel_scale": 0.5,
        "in_accel_y_scale": 2,
        "in_temp_offset": -100,
        "in_voltage_scale": 3,
    }
    inputs = ["voltage10", "accel_x", "temp", "accel_y", "accel_z"]
    tree, blocks = device(elements, inputs, attributes, old_kernel=old_kernel)
    next(blocks)
    scan = bytes.fromhex("7d ee  ffff  f007 eeee  aafffffe  80 eeeeee")
    tree.write(scan + scan[:5])
    first = take(blocks, 1)
    tree.write(scan[5:])
    assert values(first + take(blocks, 1)).T.tolist() == [[-6, -0.5, 25, 2, -64]] * 2
    assert (tree.elements / "in_voltage0_en").read_text() == "0"
    assert (tree.buffer / "enable").read_text() == "1"
    blocks.close()
    assert (tree.buffer / "enable").read_text() == "0"


def test_a_full_buffer_is_a_gap_after_what_it_held(device):
    tree, blocks = device(ONE, ["voltage0"])
    next(blocks)
    length = int((tree.buffer / "length").read_text())
    for count, gap in ((5, True), (length, False), (5, True), (5, False)):
        tree.write(struct.pack("<H", 1) * count)
        assert [it.gap for it in take(blocks, count)] == [gap]


def test_a_trigger_is_attached_and_sets_the_rate(device, tmp_path):
    tree, blocks = device(
        ONE, ["voltage0"], {"sampling_frequency": 860}, trigger="timer", rate=12.5
    )
    (trigger := tmp_path / "sys/trigger0").mkdir()
    (trigger / "name").write_text("timer\n")
    (trigger / "sampling_frequency").write_text("1\n")
    assert next(blocks).rate == 12.5
    assert (tree.folder / "trigger/current_trigger").read_text() == "timer"
    assert (tree.folder / "sampling_frequency").read_text() == "860\n"


@pytest.mark.parametrize(
    ("elements", "settings", "message"),
    [
        (
            ONE,
            {"device": "adx"},
            r"no IIO devices are named 'adx'; choose from adc \(iio:device3\)",
        ),
        ({"accel_x": (0, "le:u16/16>>0")}, {}, "no buffered input 'voltage0'; choose from accel_x"),
        ({"voltage0": (0, "le:s16/16X3>>0")}, {}, "is not one value a scan"),
    ],
)
def test_what_the_device_lacks_is_named(device, elements, settings, message):
    with pytest.raises(DriverError, match=message):
        next(device(elements, ["voltage0"], **settings)[1])
