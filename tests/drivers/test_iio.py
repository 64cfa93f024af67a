import struct
from contextlib import closing

import pytest

from support.iio import IioTree
from support.sensors import driver_of, take, values
from wearwatch.drivers.errors import DriverError

ONE = {"voltage0": (0, "le:u16/16>>0")}
LIS3DH = {"sampling_frequency": 1, "sampling_frequency_available": "1 10 25 50 100 200 400"}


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


def make_trigger(tmp_path, name, *, timer=True):
    (trigger := tmp_path / "sys/trigger0").mkdir()
    (trigger / "name").write_text(f"{name}\n")
    if timer:
        (trigger / "sampling_frequency").write_text("100\n")
    return trigger


@pytest.mark.parametrize("attached", [False, True])
@pytest.mark.parametrize(("rate", "chip", "taken"), [(12.5, "25", 12.5), (900, "400", 400)])
def test_under_a_timer_the_chip_runs_no_slower(device, tmp_path, attached, rate, chip, taken):
    settings = {} if attached else {"trigger": "timer"}
    attributes = LIS3DH | {"trigger/current_trigger": "timer" * attached}
    tree, blocks = device(ONE, ["voltage0"], attributes, rate=rate, **settings)
    timer = make_trigger(tmp_path, "timer")
    assert next(blocks).rate == float((timer / "sampling_frequency").read_text()) == taken
    assert (tree.folder / "trigger/current_trigger").read_text().strip() == "timer"
    assert (tree.folder / "sampling_frequency").read_text() == chip


@pytest.mark.parametrize(("offered", "taken"), [("1 10 25 50 100", 50), ("[8 8 800]", 56)])
def test_a_chip_that_paces_itself_takes_the_nearest_rate(device, offered, taken):
    attributes = {"sampling_frequency": 1, "sampling_frequency_available": offered}
    assert next(device(ONE, ["voltage0"], attributes, rate=58)[1]).rate == taken


def test_a_trigger_that_outruns_the_chip_is_refused(device, tmp_path):
    _, blocks = device(ONE, ["voltage0"], LIS3DH, rate=900, trigger="pin")
    make_trigger(tmp_path, "pin", timer=False)
    with pytest.raises(DriverError, match="a new value only 400 times a second"):
        next(blocks)


def test_inputs_with_no_buffer_are_polled(device):
    attributes = {"in_accel_x_raw": 4, "in_accel_y_raw": -6, "in_accel_scale": 0.5} | LIS3DH
    tree, blocks = device({}, ["accel_y", "accel_x"], attributes, rate=20)
    assert values(take(blocks, 2)).tolist() == [[-3, -3], [2, 2]]
    (tree.folder / "in_accel_x_raw").write_text("8\n")
    assert values(take(blocks, 1)).tolist() == [[-3], [4]]
    assert (tree.folder / "sampling_frequency").read_text() == "200"


def test_a_range_takes_the_finest_scale_that_holds_it(device):
    elements = {"voltage0": (0, "le:s16/16>>0")}
    attributes = {"in_voltage0_scale": 0.0625, "in_voltage_scale_available": "0.1875 0.125 0.0625"}
    channel = {"name": "a", "input": "voltage0", "range": 3300}
    tree, blocks = device(elements, [], attributes, channels=[channel])
    next(blocks)
    tree.write(struct.pack("<h", 8))
    assert values(take(blocks, 1)).tolist() == [[1]]
    source = {"driver": "iio", "rate": 1, "channels": [channel | {"range": 9000}], **tree.source}
    with pytest.raises(DriverError, match="reads up to 6144; lower `range`"):
        next(driver_of(source).blocks())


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
