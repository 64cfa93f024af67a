"""Draws the manual's pictures of simulated point machines."""

from itertools import islice

from support import ROOT
from support.machines import monitor, playback
from wearwatch.agent.desk.playback import train_model
from wearwatch.agent.desk.reports.lives_pages import trace_of
from wearwatch.agent.pictures.canvas import WIDE, drawing
from wearwatch.agent.pictures.life import draw_life
from wearwatch.agent.pictures.throws import draw_throws
from wearwatch.models.evaluation.course import Course
from wearwatch.models.monitor.usual_throws import usual_throws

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
        draw_throws(figure, usual_throws(running.save()), latest)
        save(figure, "throws.png")


if __name__ == "__main__":
    life()
    throws()
