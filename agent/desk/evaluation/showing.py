"""The lives that `train --report` draws. A forecast is drawn only where it was not trained on."""

from collections.abc import Sequence
from dataclasses import dataclass

from wearwatch.agent.desk.evaluation.folds import Fold
from wearwatch.agent.desk.evaluation.workers import cores, workers
from wearwatch.agent.desk.playback import Measured
from wearwatch.models.assessment import Unit
from wearwatch.models.evaluation.course import Course
from wearwatch.models.features.measurement import age_unit
from wearwatch.models.modelfile import Model

# One unit in this many is left out, so that the second model is much like the first,
_ONE_IN = 5
# but no more than a page has room for.
_MOST_HELD = 3


@dataclass(frozen=True)
class Showing:
    unit: Unit
    lives: Sequence[tuple[Measured, Course]]
    """Each as the model sees it."""
    held_out: Sequence[tuple[Measured, Course]]
    """A few, as a second model that was trained without them sees them."""


def show_model(model: Model, lives: Sequence[Measured], survivors: Sequence[Measured]) -> Showing:
    settings = lives[0].plan.settings
    clocked = all(it.plan.signal.clocked for it in (*lives, *survivors))
    # By their place alone: to choose by their results would flatter the model.
    places = range(0, len(lives), _ONE_IN)[:_MOST_HELD]
    held = [lives[it] for it in places]
    jobs = [Fold(settings.forecaster, lives, (), model.settings, clocked, model)]
    if rest := [it for place, it in enumerate(lives) if place not in places]:
        jobs.append(Fold(settings.forecaster, held, rest, model.settings, clocked, None, survivors))
    with workers(min(cores(), len(jobs))) as pool:
        seen, *unseen = (courses for courses, _ in pool.run("Drawing", jobs))
    return Showing(
        age_unit(settings, clocked=clocked),
        list(zip(lives, seen, strict=True)),
        list(zip(held, unseen[0], strict=True)) if unseen else [],
    )
