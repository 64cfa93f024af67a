"""Point machines with one seeded fault, from either simulator, and how what is said is scored."""

import csv
import dataclasses
from itertools import islice

import numpy as np

from support import field
from support.machines import monitor
from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.desk.playback import Playback
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.drivers.simulator.nuisances import troubled
from wearwatch.drivers.simulator.point_machine import FAULTS, PointMachine
from wearwatch.drivers.simulator.seasons import Climate
from wearwatch.models.capture import Capture

# A fault sets in whole on this day, and the record goes on for this many more.
ONSET, DAYS = 60, 5
# What the second simulator calls each.
OTHERS = dict(
    zip(
        FAULTS,
        ("dry", "unlock", "lock", "notch", "brushes", "clutch", "obstruction", "incomplete"),
        strict=True,
    )
)


def watcher(channels=("current",), told=("direction", "temperature")):
    """With the default settings."""
    return monitor(
        channels=channels, slow=told, **field.THERMOMETER if "temperature" in told else {}
    )


def own(seed, fault=None, severity=1.0, onset=ONSET, a_day=20):
    """The current of each throw before the onset or, with a fault, after it. Plain is 0.6 worn."""
    moments = islice(troubled(Climate(a_day).moments(seed), seed), (onset + DAYS) * a_day)
    first = onset * a_day
    moments = [
        dataclasses.replace(it, wear=0.6 * severity * (number >= first))
        for number, it in enumerate(moments)
    ]
    machine = PointMachine(seed, 100.0, None, fault or FAULTS[0], wears=False)
    throws = [
        dataclasses.replace(it, samples=it.samples[1:], slow={**it.slow, "direction": 1 - n % 2})
        for n, it in enumerate(field.captures(machine, moments, 100.0))
    ]
    return throws[first:] if fault else throws[:first]


def other(folder, seed, fault=None, severity=1.0, channels=("current",), **given):
    """Likewise, each with whether the fault struck it."""
    span = {"days": ONSET + DAYS, "start": ONSET} if fault else {"days": ONSET}
    given = {"fault": OTHERS.get(fault), "onset": ONSET, "severity": severity} | span | given
    throws = field.other_simulator(folder).simulate(seed, **given)
    pauses = np.diff([it["time"] for it in throws], prepend=throws[0]["time"])
    return [
        Capture(
            np.array([it[name] for name in channels], float),
            it["rate"],
            it["time"],
            pause,
            slow={key: it[key] for key in ("direction", "temperature")},
        )
        for it, pause in zip(throws, pauses, strict=True)
    ], [it["faulty"] for it in throws]


def carried_on(fresh, sound):
    """A function that assesses captures as if each lot were the next after the `sound` ones."""
    running = fresh()
    for capture in sound:
        running.assess(capture)
    state = running.save()

    def assess(captures):
        (running := fresh()).restore(state)
        return list(map(running.assess, captures))

    return assess


def first_findings(assessments):
    return [it.findings[0].fault for it in assessments if it.findings]


def actuator_strokes(folder):
    """Their playback, and each one's condition."""
    recording = open_recording(folder / "strokes-20kg.csv", ReadOptions(group="stroke", rate=25))
    plan = plan_asset("actuator", {"baseline": 30}, recording.signal, None)
    with (folder / "labels-20kg.csv").open() as stream:
        labels = np.array([it["condition"] for it in csv.DictReader(stream)])
    return Playback("actuator", plan, recording), labels


def after_normal(folder, condition):
    """What is said of the later normal strokes, and of this condition's after them."""
    playback, labels = actuator_strokes(folder)
    plan, strokes = playback.plan, list(playback.captures())
    normal, chosen = (np.flatnonzero(labels == it) for it in ("normal", condition))
    said = list(map(plan.monitor("").assess, (strokes[it] for it in (*normal, *chosen))))
    return said[30 : len(normal)], said[len(normal) :]
