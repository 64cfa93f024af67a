"""The cabinet that the manual describes: points on a serial logger at 100 Hz."""

import re
import time
from itertools import cycle, islice

import numpy as np

from support import meanwhile
from support.logger import lines
from wearwatch.drivers.simulator.point_machine import PointMachine

RATE = 100
PORT = "/dev/serial/by-id/usb-logger-if00"
REST = b"0.0000,0.0000\r\n"


def throws(count, *, thermometer=False):
    machine = PointMachine(0, RATE, None, wears=False)
    each = (np.hstack((machine.rest(1), it, machine.rest(1))) for it in machine.throws())
    samples = np.hstack(list(islice(each, count)))
    air = np.linspace(11, 12, samples.shape[1])
    return lines(np.vstack((samples, air)) if thermometer else samples)


def throwing(logger, **given):
    """The points go to and fro in real time, since the live check measures the rate."""
    samples, began, sent = cycle(throws(2, **given).splitlines(keepends=True)), time.monotonic(), 0

    def send():
        nonlocal sent
        due = int((time.monotonic() - began) * RATE)
        logger.offer(b"".join(islice(samples, due - sent)))
        sent = due

    return meanwhile(send, 0.02)


def on_site(text, logger, broker):
    """A page's config with the test's own store, port and broker."""
    text = re.sub(r"(?m)^state_dir.*\n", "", text).replace(PORT, str(logger.path))
    text, stores = re.subn(r"(?m)^\[agent\]", '[agent]\nstate_dir = "state"', text)
    text, brokers = re.subn(r"(?m)^\[mqtt\]", f"[mqtt]\nport = {broker.port}", text)
    assert (stores, brokers) == (1, 1)
    return text
