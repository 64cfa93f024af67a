"""Ports on loopback for the servers that tests start."""

import functools
import itertools
import socket

_BLOCK = 500


def _bound(port):
    """A socket on that port, or None if it is taken."""
    probe = socket.socket()
    try:
        probe.bind(("127.0.0.1", port))
    except OSError:
        probe.close()
        return None
    return probe


@functools.cache
def _own_ports():
    """A block that this process claims for its life, by holding the port that heads it.

    It lies below the range that the kernel hands out. There, any process's next connection could
    take a port before its server has started, or while the server is stopped.
    """
    for first in range(20_000, 32_000, _BLOCK):
        if claim := _bound(first):
            claim.detach()
            return itertools.cycle(range(first + 1, first + _BLOCK))
    raise AssertionError("every block of ports is claimed")


def free_port():
    for port in itertools.islice(_own_ports(), _BLOCK):
        if probe := _bound(port):
            probe.close()
            return port
    raise AssertionError("every port of the block is in use")
