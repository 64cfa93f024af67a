import fcntl
import os
import pty
import select
import sys
import termios
import tty
from contextlib import AbstractContextManager

import numpy as np

from wearwatch.drivers.simulator.point_machine import PointMachine

RATE = 50


def lines(samples):
    return "".join(",".join(f"{it:.4f}" for it in row) + "\r\n" for row in samples.T).encode()


def throws(life, seed=0, *, wears=True):
    """Each throw of a simulated machine with a second of rest on either side, as text."""
    machine = PointMachine(seed, RATE, life, wears=wears)
    for throw, _ in zip(machine.throws(), range(life), strict=False):
        yield lines(np.hstack((machine.rest(1), throw, machine.rest(1))))


class Logger(AbstractContextManager):
    """A serial logger on a pseudo-terminal, under a name that survives unplugging."""

    def __init__(self, path):
        self.path, self._ends = path, ()
        channels = [{"name": "force", "unit": "kN"}, {"name": "current", "unit": "A"}]
        self.source = {"driver": "serial", "port": str(path), "rate": RATE, "channels": channels}
        self.plug()

    def plug(self):
        self._ends = pty.openpty()
        tty.setraw(self._ends[1])
        self.path.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def write(self, text):
        while text:
            text = text[os.write(self._ends[0], text) :]

    def read(self):
        """What it has been sent."""
        return os.read(self._ends[0], 4096) if select.select(self._ends[:1], [], [], 0)[0] else b""

    def offer(self, text):
        """Write it unless nothing is reading and the port is full."""
        held = fcntl.ioctl(self._ends[1], termios.FIONREAD, bytes(4))
        if int.from_bytes(held, sys.byteorder) < 2048:
            self.write(text)

    def greet(self, agent, name="cabinet"):
        """Send rest until the agent hears it. Opening a port discards what was sent before."""
        self.write(b"0.0000,0.0000\r\n")
        return agent.source(name)["state"] == "ok"

    def __exit__(self, *_):
        self.unplug()
