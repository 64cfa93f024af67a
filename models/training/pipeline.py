"""Training from start to end: fit, score, and describe the result."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from wearwatch.models.assessment import Grade, Unit
from wearwatch.models.measurement import Measurement, catalogue_for
from wearwatch.models.modelfile import Model
from wearwatch.models.settings import AssetSettings
from wearwatch.models.training.fitting import Fit, assemble, fit
from wearwatch.models.training.lives import Lesson, prepare_life
from wearwatch.models.training.scoring import fold_count, score

_FEW_LIVES = 3


def step_count(lives: int) -> int:
    """How many times `train` will call `advance`."""
    return 1 + fold_count(lives)


def train(
    recordings: Sequence[tuple[str, Sequence[Measurement]]],
    settings: AssetSettings,
    stored: Mapping[str, Any],
    unit: Unit,
    advance: Callable[[], None] = lambda: None,
) -> Model:
    """Each recording is a name and one unit's life, ending at failure.

    `stored` are the settings that the model will bring to the assets that use it.
    """
    catalogue = catalogue_for(settings, settings.channels)
    lives = [prepare_life(*it, catalogue, settings.baseline, unit) for it in recordings]
    whole = fit(Lesson(settings, catalogue, unit, lives))
    notes = _notes(whole)
    advance()
    scored = score(whole, advance)
    notes |= scored.notes()
    if len(lives) < _FEW_LIVES:
        notes["Caution"] = "so few lives cannot show how units differ; trust forecasts loosely"
    training = {"notes": notes, "confusion": scored.confusion.tolist()}
    if "indicator" in whole.parts:
        training["ranking"] = dict(whole.parts["indicator"].ranking)
    return assemble(whole.parts, stored, training)


def _notes(whole: Fit) -> dict[str, str]:
    lives, parts = whole.lesson.lives, whole.parts
    lengths = sorted(len(life.measurements) for life in lives)
    notes = {"Lives": f"{len(lives)}, of {_span(lengths)} captures"}
    if "indicator" in parts:
        notes |= parts["indicator"].describe()
    grades = np.concatenate([it.grades for it in whole.lesson.labelled])
    counts = ", ".join(f"{(grades == grade).sum()} {grade.state}" for grade in Grade)
    levels = whole.levels
    faulty = f"faulty below health {levels.faulty:.2f}, " if levels.faulty > levels.critical else ""
    notes["States"] = (
        f"{_span(sorted(whole.segments))} segments by silhouette; {faulty}critical below "
        f"{'' if faulty else 'health '}{levels.critical:.2f} ({counts})"
    )
    for stage in ("classifier", "forecaster"):
        if stage in parts:
            notes |= parts[stage].describe()
    return notes


def _span(ordered: Sequence[int]) -> str:
    return f"{ordered[0]}" if ordered[0] == ordered[-1] else f"{ordered[0]} to {ordered[-1]}"
