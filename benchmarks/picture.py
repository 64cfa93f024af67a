"""Draws the manual's pictures, all of simulated machines."""

import signal
import subprocess
from itertools import islice

from support import ROOT
from support.agent import COMMAND
from support.browser import PHONE, browsing
from support.machines import monitor, playback
from support.ports import free_port
from wearwatch.agent.capture.sketches import throw_sketches
from wearwatch.agent.desk.playback import train_model
from wearwatch.agent.desk.reports.lives_pages import trace_of
from wearwatch.agent.pictures.canvas import WIDE, drawing
from wearwatch.agent.pictures.life import draw_life
from wearwatch.agent.pictures.throws import draw_throw, draw_throws
from wearwatch.models.evaluation.course import Course

FOLDER = ROOT / "docs" / "pictures"
# The training lives of accuracy.py, and the first of those that it tests on.
TRAINING, SHOWN = range(1000, 1006), 4000


def save(figure, name: str) -> None:
    figure.savefig(FOLDER / name, dpi=130, metadata={"Software": None})
    print(f"Written {name}")


def draw_course(machine, watching, title: str, counted: str, name: str) -> None:
    unit = machine.measured()
    trace = trace_of(unit, Course.follow(watching, unit.measurements, unit.plan.settings.baseline))
    with drawing(WIDE) as figure:
        draw_life(figure, trace, [("", trace)])
        figure.axes[0].set_title(title)
        figure.axes[-1].set_xlabel(counted)
        save(figure, name)


def life() -> None:
    model = train_model([playback(seed) for seed in TRAINING], {})
    title = "A simulated point machine, left out of training"
    draw_course(playback(SHOWN), monitor(model), title, "Throw", "life.png")


def pump() -> None:
    """That of the guide."""
    given = {"profile": "process", "limits": {"drive_bearing": 85}}
    machine = playback(0, 3000, given, machine="pump")
    title = "A simulated pump, with a limit and no model"
    draw_course(machine, machine.plan.monitor(""), title, "Row", "pump.png")


def sketched(fault: str, throws: int):
    """Each direction's latest throw, and the findings."""
    given = {"channels": ["force"], "directions": ["normal", "reverse"]}
    machine = playback(SHOWN, 200, given, fault=fault)
    running = machine.plan.monitor("")
    *_, latest = map(running.assess, islice(machine.captures(), throws))
    return throw_sketches(running.save(), (), 2), latest.findings


def throws() -> None:
    with drawing(WIDE) as figure:
        draw_throws(figure, *sketched("hard-locking", 160), None)
        save(figure, "throws.png")


def faults() -> None:
    shown = ("travel-friction", "hard-unlocking", "local-resistance", "slow-throw")
    with drawing(WIDE, 5.6) as figure:
        for fault, axes in zip(shown, figure.subplots(2, 2).flat, strict=True):
            ways, findings = sketched(fault, 180)
            assert findings[0].fault == fault
            way = next((it for it in ways if it.direction == findings[0].direction), ways[0])
            draw_throw(axes, way, findings[:1], None)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper right", ncols=2)
        save(figure, "faults.png")


_STEPS = (
    ("acknowledge", {"name": "Night shift"}),
    ("assign", {"name": "Night shift", "owner": "Van 2"}),
    ("close", {"name": "Van 2", "outcome": "repaired", "cause": "hard-locking"}),
)


def centre() -> None:
    """As the demo leaves it."""
    address = f"127.0.0.1:{free_port()}"
    command = [*COMMAND, "demo", "--centre", "--listen", address]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            next(it for it in demo.stdout if it.startswith("The page stays"))
            with browsing({"width": 1280, "height": 720}) as page:
                for path, name in (("", "centre.png"), ("assets/demo/points-3", "asset.png")):
                    page.goto(f"http://{address}/{path}")
                    page.screenshot(path=FOLDER / name, full_page=not path)
                    print(f"Written {name}")
                for action, details in _STEPS:
                    api = f"http://{address}/api/alarms"
                    number = page.request.get(f"{api}?asset=points-3").json()[0]["id"]
                    assert page.request.post(f"{api}/{number}/{action}", data=details).ok
                page.set_viewport_size(PHONE)
                page.goto(f"http://{address}/alarms/{number}")
                page.screenshot(path=FOLDER / "alarm.png", full_page=True)
        finally:
            demo.send_signal(signal.SIGINT)


if __name__ == "__main__":
    for draw in (life, pump, throws, faults, centre):
        draw()
