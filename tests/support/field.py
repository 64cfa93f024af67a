"""Long records of machines in the field, real and simulated, and how alarms on them are scored."""

import csv
import dataclasses
import importlib.util
from functools import cache
from itertools import islice

import numpy as np

from support.machines import monitor, recorded
from support.plant import alarms
from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.desk.playback import Playback
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.drivers.simulator.nuisances import troubled
from wearwatch.drivers.simulator.point_machine import PointMachine
from wearwatch.drivers.simulator.seasons import Climate
from wearwatch.models.assessment import GOOD, parse_time
from wearwatch.models.capture import Capture

HOUR, DAY = 3600, 86_400
THERMOMETER = {"covariates": ["temperature"], "ranges": {"temperature": 30}}
TURBINE_CONDITIONS = "ambient_temp,power,rpm"
# How the channels of each of a turbine's parts begin.
PARTS = {"GEARBOX": "gear", "GENERATOR": "gen", "TRANSFORMER": "trafo", "HYDRAULIC_GROUP": "hyd"}
# The hydraulic rig is warm and unchanged over these cycles of each file.
WARM = range(60, 200)
# Each seeded alone, as the valve's and the pump's labels.
SEEDED = ((73, 0), (80, 0), (90, 0), (100, 1), (100, 2))


def raised(assessments):
    """The places at which an alarm begins."""
    return np.flatnonzero(np.diff(alarms(assessments).astype(int)) > 0) + 1


def _timed(samples, times, temperatures, rate):
    pauses = np.diff(times, prepend=times[0])
    return [
        Capture(np.asarray(it, float), rate, time, pause, slow={"temperature": degrees})
        for it, time, pause, degrees in zip(samples, times, pauses, temperatures, strict=False)
    ]


def captures(machine, moments, rate):
    times, readings = zip(*((it.time, it.reading) for it in moments), strict=True)
    return _timed(machine.throws(moments), times, readings, rate)


def own_throws(seed, days, throws_a_day=20, added=lambda day: 0.0, rate=50.0):
    """From the project's simulator, with its nuisances. `added` gives a day's extra friction."""
    moments = islice(troubled(Climate(throws_a_day).moments(seed), seed), days * throws_a_day)
    moments = [
        dataclasses.replace(it, stiffness=it.stiffness + added(number / throws_a_day))
        for number, it in enumerate(moments)
    ]
    return captures(PointMachine(seed, rate, None, wears=False), moments, rate)


@cache
def other_simulator(folder):
    """It is kept beside the recordings."""
    spec = importlib.util.spec_from_file_location("other", folder.parent / "tools/field_points.py")
    spec.loader.exec_module(other := importlib.util.module_from_spec(spec))
    return other


def other_throws(folder, seed, **given):
    throws = other_simulator(folder).simulate(seed, **given)
    times, readings = ([it[key] for it in throws] for key in ("time", "temperature"))
    return _timed(((it["force"], it["current"]) for it in throws), times, readings, 100.0)


def with_thermometer(throws, **given):
    return list(map(monitor(**THERMOMETER, **given).assess, throws))


def on_current_alone(throws):
    alone = (dataclasses.replace(it, samples=it.samples[1:], slow={}) for it in throws)
    return list(map(monitor(channels=["current"]).assess, alone))


def days_of(throws):
    return np.array([it.time - throws[0].time for it in throws]) / DAY


def _replayed(playback, count=None):
    found = list(map(playback.plan.monitor("").assess, islice(playback.captures(), count)))
    judged = np.array([it.state != "learning" and it.quality == GOOD for it in found])
    return found, np.array([parse_time(it.time) for it in found]), judged


def _events(path):
    with path.open() as stream:
        return list(csv.DictReader(stream))


def turbine(folder, name, count=None):
    """Which healthy rows are in alarm, the alarms that begin in them, and for each failure whether
    its part was the first reason for a day of the sixty before it."""
    given = {"profile": "process", "covariates": TURBINE_CONDITIONS}
    found, times, healthy = _replayed(recorded(folder / f"turbines/{name}.csv", **given), count)
    first, named = np.array([it.reasons[0].feature if it.reasons else "" for it in found]), []
    for event in _events(folder / "turbines/events.csv"):
        if event["turbine"] == name:
            before = (parse_time(f"{event['time']}Z") - times) / DAY
            healthy &= (before > 60) | (before < -7)
            right = np.char.startswith(first, PARTS[event["component"]])
            named.append((right & (before > 0) & (before <= 60)).sum() >= 24 * 6)
    return alarms(found)[healthy], int(healthy[raised(found)].sum()), named


def machine_temperature(folder):
    """Hours of warning of its failure, and the share of healthy rows in alarm."""
    playback = recorded(folder / "machine-temperature/machine.csv", profile="process")
    found, times, healthy = _replayed(playback)
    for event in _events(folder / "machine-temperature/events.csv"):
        start, end, failed = (parse_time(f"{it}Z") for it in event.values())
        healthy &= (times < start) | (times > end)
    first = times[alarms(found) & (times >= start)].min(initial=np.inf)
    return (failed - first) / HOUR, alarms(found)[healthy].mean()


class Rig:
    """The hydraulic rig at one level of its cooler."""

    def __init__(self, folder, level, **given):
        recording = open_recording(folder / f"hydraulic/cooler-{level}.csv", ReadOptions(rate=1))
        self.plan = plan_asset("rig", given, recording.signal, None)
        self.cycles = list(Playback("rig", self.plan, recording).captures())
        labels = np.loadtxt(folder / "hydraulic/labels.csv", delimiter=",", skiprows=1)
        self._labels = labels[labels[:, 1] == level, 2:]

    def assess(self, places):
        return list(map(self.plan.monitor("").assess, (self.cycles[it] for it in places)))

    def false_share(self):
        return alarms(self.assess(WARM))[self.plan.settings.baseline :].mean()

    def catches(self, valve, pump):
        """After the unchanged cycles, ten steady ones that differ from them in this alone."""
        alike = (self._labels == (valve, pump, self._labels[WARM[-1], 2], 0)).all(axis=1)
        return bool(alarms(self.assess([*WARM, *np.flatnonzero(alike)[:10]]))[-1])
