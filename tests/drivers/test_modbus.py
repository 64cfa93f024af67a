import struct
import subprocess
import sys
import time
from contextlib import closing
from itertools import count

import numpy as np
import pytest
from pymodbus.client import ModbusTcpClient

from support import until
from support.modbus import Adapter, Gateway, ModbusServer
from support.sensors import driver_of, take, values
from wearwatch.drivers.errors import DriverError


@pytest.fixture
def bus(stack, tmp_path):
    def bus(units, channels, *, rtu=True, echo=(), **settings):
        server = stack.enter_context(ModbusServer(units, rtu=rtu))
        adapter = rtu and stack.enter_context(Adapter(tmp_path / "tty", server, echo))
        link = {"port": str(adapter.path)} if rtu else {"host": "127.0.0.1", "port": server.port}
        named = [{"name": f"c{place}", **it} for place, it in enumerate(channels)]
        source = {
            "driver": "modbus",
            "rate": 50,
            "timeout": 4,
            "channels": named,
            **link,
            **settings,
        }
        return server, adapter, stack.enter_context(closing(driver_of(source).blocks()))

    return bus


def words(value, kind, order):
    """As pymodbus's own converter lays it out."""
    kinds = ModbusTcpClient.DATATYPE
    word_order = "little" if order in ("CDAB", "DCBA") else "big"
    plain = ModbusTcpClient.convert_to_registers(value, kinds[kind.upper()], word_order)
    return [(it >> 8 | it << 8) & 0xFFFF if order in ("BADC", "DCBA") else it for it in plain]


@pytest.mark.parametrize("rtu", [False, True])
def test_every_type_in_every_order_from_either_table(bus, rtu):
    cases = {
        "int16": -1234,
        "uint16": 54321,
        "int32": -123456789,
        "uint32": 3123456789,
        "float32": -1.1,
        "int64": -(2**40) - 3,
        "uint64": 2**63 + 2**40,
        "float64": 1e100,
    }
    registers, channels = [], []
    for order in ("ABCD", "CDAB", "BADC", "DCBA"):
        for kind, value in cases.items():
            channels.append({"register": len(registers), "type": kind, "order": order})
            registers += words(value, kind, order)
    channels.append({"register": 0, "table": "input", "type": "float32", "order": "DCBA"})
    server, _, blocks = bus({1: (registers, [0xDA77, 0xFB41])}, channels, rtu=rtu)
    found = values(take(blocks, 1))[:, 0].tolist()
    assert found == pytest.approx([*cases.values()] * 4 + [31.4335], rel=1e-6)
    assert found[3] == 3123456789
    assert server.requests == [(1, 3, 0, 80), (1, 4, 0, 2)]


@pytest.mark.parametrize("echo", [(8,), (1, 2, 5), (7, 1)])
def test_an_adapter_may_echo_whole_or_in_pieces(bus, echo):
    # At address 0x0300, the request itself is a well-formed reply.
    _, _, blocks = bus({1: (list(range(800)), [0])}, [{"register": 0x300}], echo=echo)
    assert values(take(blocks, 5)).tolist() == [[0x300] * 5]


def test_a_dead_or_refusing_unit_is_missing_and_named_and_the_others_go_on(bus):
    units = {1: ([11], [0]), 2: ([22], [0]), 3: ([33], [0])}
    channels = [{"register": 0, "unit_id": it} for it in units] + [{"register": 9, "unit_id": 3}]
    _, adapter, blocks = bus(units, channels, timeout=0.3)
    adapter.tamper = lambda reply: b"" if reply[0] == 2 else reply

    def reads(expected, fault):
        (block,) = take(blocks, 1)
        return (
            np.array_equal(block.samples[:, 0], expected, equal_nan=True) and fault in block.fault
        )

    until(lambda: reads([11, np.nan, 33, np.nan], "unit 2 does not answer; check `unit_id`"))
    adapter.tamper = lambda reply: reply
    until(lambda: reads([11, 22, 33, np.nan], "unit 3 refuses holding register 9: it has no such"))


def test_a_late_reply_is_never_taken_for_the_next_one(bus):
    """The worst case: the device misses the next request while it is busy with the late reply."""
    _, adapter, blocks = bus(
        {1: ([100, 0, 200], [0])}, [{"register": 0}, {"register": 2}], timeout=0.2
    )
    numbers, held = count(), []

    def tamper(reply):
        if next(numbers) in (2, 9):
            held.append(reply)
            return b""
        return held.pop() if held else reply

    adapter.tamper = tamper
    found = values(take(blocks, 10))
    assert np.isnan(found).sum() >= 2
    assert [set(it[~np.isnan(it)]) for it in found] == [{100}, {200}]


def test_a_late_reply_over_tcp_is_passed_over(bus):
    channels = [{"register": 0}, {"register": 2}]
    server, _, blocks = bus({1: ([100, 0, 200], [0])}, channels, rtu=False, timeout=0.2)
    numbers = count()
    server.on_read = lambda *_: 0.3 if next(numbers) == 2 else 0
    found = values(take(blocks, 8))
    assert np.isnan(found).any()
    assert [set(it[~np.isnan(it)]) for it in found] == [{100}, {200}]


def test_a_reply_spoiled_by_noise_is_missing(bus):
    _, adapter, blocks = bus({1: ([7], [0])}, [{"register": 0}], timeout=0.2)
    numbers = count()
    adapter.tamper = lambda it: (
        it[:3] + struct.pack(">H", 99) + it[5:] if next(numbers) == 0 else it
    )
    found = values(take(blocks, 4))[0]
    assert np.isnan(found[0])
    assert set(found[~np.isnan(found)]) == {7}


def test_a_bus_on_which_nothing_answers_fails_so_that_it_is_opened_again(bus):
    _, adapter, blocks = bus({1: ([7], [0])}, [{"register": 0}], timeout=0.05)
    adapter.tamper = lambda reply: b""
    with pytest.raises(DriverError, match="unit 1 does not answer"):
        take(blocks, 10_000)


def test_rtu_goes_through_a_serial_to_ethernet_server(stack):
    server = stack.enter_context(ModbusServer({5: (list(range(125)), [0])}, rtu=True))
    channels = [{"name": f"c{it}", "register": it} for it in range(125)]
    url = f"socket://127.0.0.1:{server.port}"
    driver = driver_of(
        {"driver": "modbus", "port": url, "unit_id": 5, "timeout": 4, "channels": channels}
    )
    assert values(take(stack.enter_context(closing(driver.blocks())), 1))[:, 0].tolist() == list(
        range(125)
    )


@pytest.mark.parametrize("rtu", [False, True])
def test_coils_discrete_inputs_and_single_bits_read_0_or_1(bus, rtu):
    channels = [{"table": it, "register": at} for it in ("coil", "discrete") for at in (1, 2)]
    channels += [{"register": 0, "bit": it} for it in (0, 1, 15)]
    channels += [{"register": 0, "bit": 17, "type": "uint32"}]
    unit = ([0x8002, 0], [0], [False, True, False], [False, False, True])
    assert values(take(bus({1: unit}, channels, rtu=rtu)[2], 1)).T.tolist() == [
        [1, 0, 0, 1, 0, 1, 1, 1]
    ]


def test_the_value_that_means_invalid_is_missing_as_a_number_or_as_bits(bus):
    channels = [
        {"register": 0, "type": "int16", "invalid": it, "scale": 0.1}
        for it in (-32768, 0x8000, "0x8000", 0)
    ]
    channels += [{"register": 1, "type": "float32", "order": "CDAB", "invalid": -999.9}]
    _, _, blocks = bus({1: ([0x8000, *words(-999.9, "float32", "CDAB")], [0])}, channels)
    expected = [np.nan, np.nan, np.nan, -3276.8, np.nan]
    assert values(take(blocks, 1))[:, 0] == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("pause", [0, 0.25])
def test_a_meter_that_is_deaf_after_each_reply_needs_a_pause(bus, pause):
    channels = [{"register": 0}, {"register": 2}]
    _, adapter, blocks = bus({1: ([1, 0, 3], [0])}, channels, pause=pause, timeout=1)
    adapter.deaf = 0.2
    assert np.isnan(values(take(blocks, 2))).any() == (not pause)


def test_requests_are_no_larger_than_the_device_takes_and_split_no_value(bus):
    channels = [{"register": 2 * it, "type": "uint32"} for it in range(5)]
    server, _, blocks = bus({1: ([0, 9] * 5, [0])}, channels, request_size=5)
    assert values(take(blocks, 1)).T.tolist() == [[9] * 5]
    assert [it[2:] for it in server.requests] == [(0, 4), (4, 4), (8, 2)]


def test_the_timeout_allows_for_a_long_reply_on_a_slow_line(bus):
    channels = [{"register": it} for it in range(125)]
    _, adapter, blocks = bus({1: ([5] * 125, [0])}, channels, baud=1200, timeout=0.1)
    adapter.tamper = lambda reply: time.sleep(0.5) or reply
    assert values(take(blocks, 1)).T.tolist() == [[5] * 125]


def test_a_gateway_may_hang_up_and_a_dead_unit_behind_it_is_rested(stack):
    gateway = stack.enter_context(Gateway())
    channels = [{"name": f"c{it}", "register": 0, "unit_id": it} for it in (1, 2)]
    source = {"driver": "modbus", "host": "127.0.0.1", "port": gateway.port, "channels": channels}
    driver = driver_of({**source, "rate": 20, "timeout": 4})
    found = take(stack.enter_context(closing(driver.blocks())), 10)
    assert values(found)[0].tolist() == [7] * 10
    assert all("unit 2 does not answer the gateway" in it.fault for it in found)
    assert (gateway.asked.count(1), gateway.asked.count(2)) == (10, 2)


def test_a_missing_library_says_what_to_install(agent):
    agent.configure(
        {"driver": "modbus", "host": "127.0.0.1", "channels": [{"name": "a", "register": 0}]}
    )
    code = (
        "import sys; sys.modules['pymodbus'] = None; from wearwatch.agent.cli import main; main()"
    )
    command = [sys.executable, "-c", code, "check", "--live", "-c", agent.config]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout.count("pip install '.[modbus]'")) == (1, 2)
