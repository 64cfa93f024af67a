"""Draws the README's picture: a simulated point machine, under a model that never saw it."""

from support import ROOT
from support.machines import monitor, playback
from wearwatch.agent.desk.playback import train_model
from wearwatch.agent.desk.reports.lives_pages import trace_of
from wearwatch.agent.pictures.canvas import WIDE, drawing
from wearwatch.agent.pictures.life import draw_life
from wearwatch.models.evaluation.course import Course

# The training lives of accuracy.py, and the first of those that it tests on.
TRAINING, SHOWN = range(1000, 1006), 4000
PICTURE = ROOT / "docs" / "life.png"


def main() -> None:
    model = train_model([playback(seed) for seed in TRAINING], {})
    unit = playback(SHOWN).measured()
    course = Course.follow(monitor(model), unit.measurements, unit.plan.settings.baseline)
    trace = trace_of(unit, course)
    with drawing(WIDE, 4.4) as figure:
        draw_life(figure, trace, [("", trace)])
        figure.axes[0].set_title("A simulated point machine, left out of training")
        figure.axes[-1].set_xlabel("Throw")
        figure.savefig(PICTURE, dpi=130, metadata={"Software": None})
    print(f"Written to {PICTURE.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
