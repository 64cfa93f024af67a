"""Simulated assets, each stopped at an awkward moment, whose saved states tests/formats holds."""

import dataclasses
from functools import partial
from itertools import islice

import numpy as np

from support import drives, field, plant
from support.machines import bearing, life, monitor, scaled, series
from wearwatch.drivers.simulator.point_machine import PointMachine
from wearwatch.drivers.simulator.seasons import Climate


def _points():
    return life(9, 170), 140, lambda: monitor(limits={"force.rms": 3.8})


def _jammed():
    captures = [
        dataclasses.replace(scaled(it), stalled=n == 58) for n, it in enumerate(life(9, 170))
    ]
    return captures, 61, monitor


def _bearing():
    return (
        bearing(1, 100),
        80,
        lambda: monitor(None, ["v"], True, ["g"], profile="bearing", baseline=30),
    )


def _pump():
    rows = series(plant.pump_rows(3, 500)[:, :, None])
    return rows, 440, lambda: plant.process(8, channels=plant.PUMP, baseline=200, indicator="cva")


def _seasons(done):
    moments = list(islice(Climate(3, slope=0.015, first_day=200).moments(1), 440))
    machine = PointMachine(1, 50.0, None, wears=False)
    return field.captures(machine, moments, 50.0), done, lambda: monitor(**field.THERMOMETER)


# Each gives its captures, how many of them had been assessed, and a maker of its monitor.
ASSETS = {"points": _points, "jammed": _jammed, "bearing": _bearing, "pump": _pump}
# Sound, with a covariate: one while it learns, and one in a winter that is no fault with it.
SEASONAL = {"summer": partial(_seasons, 25), "winter": partial(_seasons, 400)}
FOLLOWING = 12


def gist(assessment):
    features = " ".join(it.feature for it in assessment.reasons)
    return [assessment.state, assessment.health, assessment.rul and assessment.rul.p50, features]


def with_speed():
    """A sound bearing whose speed is a channel."""
    captures = [
        dataclasses.replace(it, slow={"speed": 1800.0}) for it in bearing(2, 100, wears=False)
    ]
    given = {"slow": ["speed"], "bearing": {"rpm": "speed", "outer_race": 3.585}, "baseline": 30}
    return captures, 40, lambda: monitor(None, ["v"], True, ["g"], profile="bearing", **given)


def with_two_drives():
    """The lock of the second is tight from throw 170 on."""
    captures = drives.hourly(drives.two_drives(190, "hard-locking", range(170, 190)))
    return captures, 60, lambda: monitor(channels=["current_a", "current_b"])


def with_slow_shaft(rpm):
    """A sound machine at 450 rpm, most of whose velocity is at that speed."""
    rng, turns = np.random.default_rng(0), np.arange(2000) / 2000 * 7.5
    shakes = (0.01 * np.sin(2 * np.pi * (turns + rng.random())) for _ in range(120))
    captures = series((it + rng.normal(0, 0.005, 2000) for it in shakes), rate=2000.0)
    given = {"profile": "bearing", "bearing": {"rpm": rpm} if rpm else {}, "baseline": 30}
    return captures, 40, lambda: monitor(None, ["v"], True, ["g"], **given)
