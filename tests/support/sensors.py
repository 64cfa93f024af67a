"""A sensor of two channels behind each live driver, for the contract suite."""

import binascii
import json
import struct
import time
from collections import deque
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from asyncua import ua
from paho.mqtt import publish

from support import until, vendors
from support.iio import IioTree
from support.logger import Logger
from support.modbus import Adapter, ModbusServer
from support.opcua import Plc, Script
from wearwatch.agent.config.validate import validated
from wearwatch.drivers import driver_class


def driver_of(source, folder=None):
    kind = driver_class(source["driver"])
    return kind(validated(source, kind.Settings, also=["driver"]), folder or Path())


def take(blocks, samples):
    """The next blocks that hold any, until they hold so many."""
    found = []

    def enough():
        while sum(it.samples.shape[1] for it in found) < samples:
            if not (block := next(blocks)).samples.size:
                return False
            found.append(block)
        return True

    until(enough)
    return found


def values(blocks):
    return np.hstack([it.samples for it in blocks])


@dataclass
class Sensor:
    source: dict
    send: Any
    """Takes channels x samples of whole numbers, ten or twenty at a time."""
    lose: Any
    """Loses a sample, or overruns, after those sent so far."""
    unplug: Any
    places: list = field(default_factory=lambda: [{}, {}])
    """What says where each channel is."""
    notices_unplugging: bool = True
    polled: bool = False
    """The driver keeps time itself."""

    def driver(self, force=None, current=None):
        own = (
            {"name": "Force", "unit": "kN", **(force or {})},
            {"name": "current", **(current or {})},
        )
        return driver_of(
            {**self.source, "channels": [a | b for a, b in zip(own, self.places, strict=True)]}
        )


def serial_text(request, line):
    logger = request.getfixturevalue("stack").enter_context(
        Logger(request.getfixturevalue("tmp_path") / "tty")
    )

    def send(readings):
        logger.write("".join(line(*row) + "\n" for row in readings.T.tolist()).encode())

    return Sensor(
        logger.source,
        send,
        lambda: logger.write(line(1, 2)[:-1].encode() + b"\xf8\n"),
        logger.unplug,
    )


def serial_frames(request):
    logger = request.getfixturevalue("stack").enter_context(
        Logger(request.getfixturevalue("tmp_path") / "tty")
    )
    counter = count()

    def send(readings):
        for row in readings.T.tolist():
            body = struct.pack(">Bhh", next(counter) % 256, *row)
            logger.write(b"\xaa\x55" + body + struct.pack(">H", binascii.crc_hqx(body, 0)))

    frame = {"sync": "AA55", "order": "big", "counter": "uint8", "crc": "crc16-xmodem"}
    return Sensor({**logger.source, "frame": frame}, send, lambda: next(counter), logger.unplug)


def modbus(request, rtu):
    stack, waiting = request.getfixturevalue("stack"), deque()
    server = stack.enter_context(ModbusServer({1: ([0, 0], [0])}, rtu=rtu))

    def on_read(unit, address, registers):
        row = waiting.popleft() if waiting else [0, 0]
        # A slow reply makes the driver miss its next turns.
        if row is None:
            registers[:2] = waiting.popleft() if waiting else [0, 0]
            return 0.4
        registers[:2] = row
        return 0

    server.on_read = on_read
    source = {"driver": "modbus", "rate": 20, "timeout": 2}
    end = server
    if rtu:
        end = stack.enter_context(Adapter(request.getfixturevalue("tmp_path") / "tty", server))
    source |= {"port": str(end.path)} if rtu else {"host": "127.0.0.1", "port": server.port}
    return Sensor(
        source,
        lambda readings: waiting.extend(readings.T.tolist()),
        lambda: waiting.append(None),
        end.__exit__,
        [{"register": 0}, {"register": 1}],
        polled=True,
    )


def opcua(request, poll):
    plc = request.getfixturevalue("stack").enter_context(Plc({"Force": 0.0, "Current": 0.0}))
    source = {"driver": "opcua", "url": plc.url, "rate": 20, "poll": poll}
    if poll:
        waiting, row = deque(), [0, 0]

        def read(node, _):
            if node.Identifier == "Force" and waiting:
                # A slow reply makes the driver miss its next turns.
                if waiting[0] is None:
                    time.sleep(waiting.popleft() or 0.4)
                row[:] = waiting.popleft()
            return ua.DataValue(float(row[node.Identifier == "Current"]))

        for node in plc.nodes.values():
            plc.server.set_attribute_value_callback(node.nodeid, read)
    else:
        waiting = Script(plc, 1 / 20, request.getfixturevalue("monkeypatch")).rows
    return Sensor(
        source,
        lambda readings: waiting.extend(readings.T.tolist()),
        lambda: waiting.append(None),
        plc.stop,
        [{"node": "ns=2;s=Force"}, {"node": "PLC/Pump/Current"}],
        polled=poll,
    )


def daq(request, source, places, overrun):
    bench = vendors.install(request.getfixturevalue("monkeypatch"))
    return Sensor(
        source,
        lambda readings: bench.send(readings[::-1].astype(float)),
        lambda: bench.overrun(overrun),
        lambda: setattr(bench, "plugged", False),
        [{"input": it} for it in places],
    )


def iio(request):
    elements = {
        "voltage0": (0, "le:s16/16>>0"),
        "voltage1": (1, "le:s16/16>>0"),
        "timestamp": (2, "le:s64/64>>0"),
    }
    tree = request.getfixturevalue("stack").enter_context(
        IioTree(request.getfixturevalue("tmp_path"), elements)
    )
    clock = count(10**18, 10**7)

    def send(readings):
        tree.write(
            b"".join(struct.pack("<hh4xq", *row, next(clock)) for row in readings.T.tolist())
        )

    return Sensor(
        {"driver": "iio", "rate": 100, **tree.source},
        send,
        lambda: [next(clock) for _ in range(3)],
        tree.node.unlink,
        [{"input": "voltage0"}, {"input": "voltage1"}],
        notices_unplugging=False,  # a FIFO cannot give ENODEV
    )


def mqtt(request):
    broker = request.getfixturevalue("broker")

    def say(documents):
        messages = [("plant/p1", json.dumps(it), 1) for it in documents]
        publish.multiple(messages, "127.0.0.1", broker.port)

    return Sensor(
        {
            "driver": "mqtt",
            "host": "127.0.0.1",
            "port": broker.port,
            "topic": "plant/p1",
            "rate": 10,
        },
        lambda readings: say({"force": a, "current": b} for a, b in readings.T.tolist()),
        lambda: say([{"force": "?", "current": "?"}]),
        broker.stop,
    )


def hat(board, rate, overrun):
    return lambda it: daq(it, {"driver": "daqhats", "board": board, "rate": rate}, (1, 0), overrun)


SENSORS = {
    "serial": lambda it: serial_text(it, "{},{}".format),
    "serial-pairs": lambda it: serial_text(it, "force={} current={}".format),
    "serial-json": lambda it: serial_text(it, '{{"force": {}, "current": {}}}'.format),
    "serial-frames": serial_frames,
    "modbus-tcp": lambda it: modbus(it, rtu=False),
    "modbus-rtu": lambda it: modbus(it, rtu=True),
    "daqhats-118": hat("mcc118", 100, "hardware"),
    "daqhats-128": hat("mcc128", 100, "buffer"),
    "daqhats-172": hat("mcc172", 200, "buffer"),
    "nidaqmx": lambda it: daq(
        it, {"driver": "nidaqmx", "rate": 100}, ("Dev1/ai1", "Dev1/ai0"), -200279
    ),
    "iio": iio,
    "opcua": lambda it: opcua(it, poll=False),
    "opcua-polled": lambda it: opcua(it, poll=True),
    "mqtt": mqtt,
}
