"""Six weeks of simulated machines, up to now, as real monitors assess them."""

import dataclasses
import time
from functools import cache
from itertools import islice

import msgspec
from msgspec.structs import replace

from support.machines import playback, scaled
from wearwatch.agent.capture.sketches import throw_sketches
from wearwatch.agent.messages.sketches import Picture
from wearwatch.models.assessment import Reset, format_time

DAY, WEEKS = 86_400, 6
NOW = time.time()
LONG = "points-" + "w" * 53
REGISTER = """\
Asset register,,,,,
Agent;Asset;Location;Type;Owner;Criticality;Maximo ref
junction-1;tight;Mill Lane;HW 2000;North;High;EQ-1001
junction-1;mended;Mill Lane;HW 2000;North;low;EQ-1002
junction-1;silent;Mill Lane;HW 2000;North;Medium;EQ-1003
works;pump;Pump house;Feed pump;Works;high;EQ-2001
""" + "".join(f"junction-14;sound-{it};Quarry;HW 2000;South;Low;EQ-110{it}\n" for it in range(6))


def _life(agent, asset, machine, count, ends=0, days=7 * WEEKS, force=1.0):
    """Its assessments, which end so many days ago, and a picture from its middle and its end."""
    monitor, said, pictures = machine.plan.monitor(agent), [], []
    monitor.asset, apart = asset, days * DAY / count
    for number, capture in enumerate(islice(machine.captures(), count), 1):
        taken = NOW - ends * DAY - (count - number) * apart - 60
        capture = scaled(capture, force) if force != 1 else capture
        it = monitor.assess(dataclasses.replace(capture, time=taken, interval=apart))
        said.append(replace(it, run="r"))
        if number in (count // 2, count) and it.direction:
            ways = tuple(throw_sketches(monitor.save(), it.findings, 2))
            own = {"life": 1, "time": it.time, "findings": it.findings, "throws": ways}
            pictures.append(Picture(agent=agent, asset=asset, **own))
    return said, pictures


@cache
def lives():
    """`mended` has an older device, which drew no picture once its alarm had cleared."""
    limited = {"limits": {"force.peak": 9}, "directions": ["normal", "reverse"]}
    pump = {"profile": "process", "baseline": 200, "limits": {"drive_bearing": 85}}
    found = {
        "tight": _life("junction-1", "tight", playback(1, 260, limited, fault="hard-locking"), 240),
        "mended": _life("junction-1", "mended", playback(2, 220, mended=140), 240),
        "silent": _life("junction-1", "silent", playback(3, wears=False), 100, 20, 22),
        "pump": _life("works", "pump", playback(4, 1200, pump, machine="pump"), 1100),
    }
    found["mended"][1].pop()
    for it in range(6):
        machine = playback(10 + it, wears=False)
        name, force = f"sound-{it}", 1.6 if it == 3 else 1.0
        found[name] = _life("junction-14", name, machine, 50, force=force)
    return found


def status(agent, assets, **said):
    body = {"online": True, "time": format_time(time.time()), "run": "r", "version": "0.1.0"}
    body |= {"lives": dict.fromkeys(assets, 1), "queued": 0}
    body["profiles"] = {it: "process" if it == "pump" else "point-machine" for it in assets}
    return f"wearwatch/v1/{agent}/status", msgspec.json.encode(body | said)


def letter(it):
    kind = "picture" if isinstance(it, Picture) else "assessments"
    return f"wearwatch/v1/{it.agent}/{it.asset}/{kind}", msgspec.json.encode(it)


def messages():
    agents = {}
    for name, (said, _) in lives().items():
        agents.setdefault(said[0].agent, []).append(name)
    every = [it for said, pictures in lives().values() for it in (*said, *pictures)]
    return [*(status(*it) for it in agents.items()), *map(letter, every)]


def count():
    return sum(len(said) for said, _ in lives().values())


def resets(*hours_ago):
    return tuple(
        Reset(life, format_time(NOW - 3600 * it), f"Note {life}")
        for life, it in enumerate(hours_ago, 2)
    )
