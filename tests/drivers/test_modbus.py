import struct
import subprocess
import sys
from contextlib import closing
from itertools import count

import numpy as np
import pytest
from pymodbus.client import ModbusTcpClient

from support import until
from support.modbus import Adapter, ModbusServer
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
    assert server.requests == [(1, 3, 0, 32), (1, 4, 0, 2)]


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
