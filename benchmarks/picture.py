"""Draws the manual's pictures of simulated point machines, and of the centre's page."""

import tempfile
from itertools import islice
from pathlib import Path

from support import ROOT, until
from support.broker import Mosquitto
from support.browser import browsing
from support.fleet import fleet_at_work
from support.historian import Historian, post
from support.machines import monitor, playback
from wearwatch.agent.capture.sketches import throw_sketches
from wearwatch.agent.desk.playback import train_model
from wearwatch.agent.desk.reports.lives_pages import trace_of
from wearwatch.agent.pictures.canvas import WIDE, drawing
from wearwatch.agent.pictures.life import draw_life
from wearwatch.agent.pictures.throws import draw_throws
from wearwatch.models.evaluation.course import Course

# The training lives of accuracy.py, and the first of those that it tests on.
TRAINING, SHOWN = range(1000, 1006), 4000


def save(figure, name: str) -> None:
    figure.savefig(ROOT / "docs" / name, dpi=130, metadata={"Software": None})
    print(f"Written to docs/{name}")


def life() -> None:
    """Under a model that never saw it."""
    model = train_model([playback(seed) for seed in TRAINING], {})
    unit = playback(SHOWN).measured()
    course = Course.follow(monitor(model), unit.measurements, unit.plan.settings.baseline)
    trace = trace_of(unit, course)
    with drawing(WIDE, 4.4) as figure:
        draw_life(figure, trace, [("", trace)])
        figure.axes[0].set_title("A simulated point machine, left out of training")
        figure.axes[-1].set_xlabel("Throw")
        save(figure, "life.png")


def throws() -> None:
    given = {"channels": ["force"], "directions": ["normal", "reverse"]}
    machine = playback(SHOWN, 200, given, fault="hard-locking")
    running = machine.plan.monitor("")
    *_, latest = map(running.assess, islice(machine.captures(), 160))
    with drawing(WIDE, 3.1) as figure:
        draw_throws(figure, throw_sketches(running.save(), (), 2), latest.findings, None)
        save(figure, "throws.png")


def centre() -> None:
    """Of a made-up fleet."""
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder, "broker")) as broker:
        broker.start()
        with Historian(broker, Path(folder, "centre.db"), show_log=False).start() as historian:
            post(broker, *fleet_at_work())
            until(lambda: historian.count() == 8)
            with browsing({"width": 1280, "height": 720}) as page:
                page.goto(historian.url)
                page.screenshot(path=ROOT / "docs/centre.png", full_page=True)
    print("Written to docs/centre.png")


if __name__ == "__main__":
    life()
    throws()
    centre()
