"""Simulated rotating machines whose every line is known: a second of each, in g or in amperes."""

import numpy as np

from support.machines import monitor
from wearwatch.models.capture import Capture

RATE = 20_000
SECONDS = np.arange(RATE) / RATE
ORDERS = {"outer_race": 3.585, "inner_race": 5.415, "ball": 4.713, "cage": 0.398}
_RING = np.exp(-np.arange(60) / 10) * np.sin(2 * np.pi * 0.21 * np.arange(60))


def shake(hz, velocity):
    """A line with that RMS velocity in mm/s."""
    return velocity * 2**0.5 * 2 * np.pi * hz / 9806.65 * np.sin(2 * np.pi * hz * SECONDS)


def knocks(rng, hz, size=1.0):
    times = (rng.normal(1, 0.003, int(hz) + 2).cumsum() - rng.random()) / hz
    return size * np.convolve(np.bincount((times * RATE).astype(int))[:RATE], _RING)[:RATE]


def rotor(count, *, rpm=1750, lines=(1.6, 0.3), order=0, size=1.0, gain=1.0, seed=0):
    """`lines` are the velocities at the shaft's harmonics, and `order` is that of any knocks."""
    rng, turns = np.random.default_rng(seed), rpm / 60
    steady = sum(shake(at * turns, it) for at, it in enumerate(lines, 1))
    return [
        gain * (steady + rng.normal(0, 0.1, RATE) + (order and knocks(rng, order * turns, size)))
        for _ in range(count)
    ]


def currents(count, negative=0.0, hz=50.0, seed=0):
    """Three phases, with a negative sequence that is this complex share of the positive one."""
    rng, turns = np.random.default_rng(seed), np.exp(2j * np.pi * np.arange(3) / 3)[:, None]
    waves = (10 * (1 / turns + negative * turns) * np.exp(2j * np.pi * hz * SECONDS)).real
    return [waves + rng.normal(0, 0.05, waves.shape) for _ in range(count)]


def captured(samples, interval=1.0, **slow):
    return [Capture(np.atleast_2d(it), RATE, 0.0, interval, slow=slow) for it in samples]


def listener(channels=("v",), unit="g", **given):
    given = {"profile": "bearing", "baseline": 10, **given}
    return monitor(None, list(channels), True, [unit] * len(channels), **given)


def faults(assessment):
    return [it.fault for it in assessment.findings]
