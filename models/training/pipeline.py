"""Training from start to end: fit, score, and describe the result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import msgspec
import numpy as np

from wearwatch.models import methods
from wearwatch.models.assessment import Grade, Unit
from wearwatch.models.errors import ModelError, SettingError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement, catalogue_for
from wearwatch.models.indicators.cva.fitting import obstacle
from wearwatch.models.modelfile import Model
from wearwatch.models.profiles import layered, with_indicator_of
from wearwatch.models.settings import AssetSettings
from wearwatch.models.training.fitting import Fit, assemble, fit, train_stage
from wearwatch.models.training.forecasters.similarity.calibration import TRUSTED_LIVES
from wearwatch.models.training.forecasters.wear import worn_stretches
from wearwatch.models.training.lives import Dataset, Trained, prepare_life
from wearwatch.models.training.scoring import fold_count, score

# What a model for `auto` also holds, so that `forecaster` can name its profile's paper later.
_PAPERS = {"process": "grey-pf"}
_PAPER = "ssa"
# A model of slow channels has the first, or the second if that cannot be fitted.
_TRAINED, _STAND_IN = "cva", "fusion"


def step_count(lives: int) -> int:
    """How many times `train` will call `advance`."""
    return 1 + fold_count(lives)


def train(
    recordings: Sequence[tuple[str, Sequence[Measurement]]],
    settings: AssetSettings,
    stored: Mapping[str, Any],
    unit: Unit,
    advance: Callable[[], None] = lambda: None,
    survivors: Sequence[tuple[str, Sequence[Measurement]]] = (),
    units: Mapping[str, str] = {},
) -> Model:
    """Each recording is a name and one unit's life, ending at failure.

    `stored` are the settings that were chosen. The model will bring them, and its profile's, to
    the assets that use it. `survivors` are recordings that end with the unit still working.
    `units` are the channels' and the conditions', which tell when a machine is stopped.
    """
    catalogue = catalogue_for(
        settings, settings.channels, [units.get(it, "") for it in settings.channels]
    )
    notes = {}
    if stored.get("indicator", settings.indicator) == methods.RESIDUALS:
        if "indicator" in stored:
            raise SettingError(
                "indicator", f"{methods.RESIDUALS!r} takes no training; leave it out"
            )
        if warning := _unchartable(settings, catalogue):
            notes["Warning"] = warning
        stored = {**stored, "indicator": _STAND_IN if warning else _TRAINED}
    settings = with_indicator_of(stored, settings)
    lives = [prepare_life(*it, catalogue, settings, unit, units) for it in recordings]
    cut = [prepare_life(*it, catalogue, settings, unit, units, failed=False) for it in survivors]
    whole = fit(Dataset(settings, catalogue, unit, lives, survivors=cut, units=units))
    notes |= _notes(whole)
    advance()
    scored = score(whole, advance)
    notes |= scored.notes()
    if len(lives) < TRUSTED_LIVES:
        notes["Caution"] = (
            "so few lives cannot show how units differ; trust forecasts loosely, since "
            f"{len(lives)} {'is' if len(lives) == 1 else 'are'} too few to rank forecasters or "
            f"calibrate an interval (that takes {TRUSTED_LIVES})"
        )
    training = {"notes": notes, "confusion": scored.confusion.tolist()}
    if "indicator" in whole.parts:
        training["ranking"] = dict(whole.parts["indicator"].ranking)
    return assemble({**whole.parts, **_spare(whole.dataset)}, layered(stored), training)


def counts_survivors(settings: AssetSettings) -> bool:
    chosen = methods.chosen("forecaster", settings, with_model=True)
    return chosen.train == methods.METHODS["forecaster"]["similarity"].train


def _unchartable(settings: AssetSettings, catalogue: Catalogue) -> str | None:
    found = obstacle(settings.baseline, int(catalogue.alarming.sum()), settings.cva)
    if not found:
        return None
    cause, cure = found
    return f"{cause}, so the indicator is {_STAND_IN}; for cva, {cure}"


def _spare(dataset: Dataset) -> dict[str, Trained]:
    if dataset.settings.forecaster != "auto":
        return {}
    name = _PAPERS.get(dataset.settings.profile, _PAPER)
    settings = msgspec.structs.replace(dataset.settings, forecaster=name)
    try:
        worn_stretches(dataset)
    except ModelError:
        # Lives that fail with no worn stretch give it nothing, and `auto` does not need it.
        return {}
    return {name: train_stage("forecaster", replace(dataset, settings=settings))["forecaster"]}


def _notes(whole: Fit) -> dict[str, str]:
    lives, parts = whole.dataset.lives, whole.parts
    lengths = sorted(len(life.measurements) for life in lives)
    notes = {"Lives": f"{len(lives)}, of {_span(lengths)} captures"}
    if survivors := sorted(len(it.measurements) for it in whole.dataset.survivors):
        notes["Survivors"] = (
            f"{len(survivors)}, of {_span(survivors)} captures, counted as censored"
        )
    if "indicator" in parts:
        notes |= parts["indicator"].describe()
    grades = np.concatenate([it.grades for it in whole.dataset.labelled])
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
