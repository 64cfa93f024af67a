"""Scores the training procedure on data that it was kept from."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from wearwatch.models.arrays import Indices, Mask
from wearwatch.models.assessment import Grade
from wearwatch.models.errors import ModelError
from wearwatch.models.evaluation.course import Course
from wearwatch.models.evaluation.metrics import coverage, relative_errors
from wearwatch.models.modelfile import Model
from wearwatch.models.monitor import Monitor
from wearwatch.models.training.fitting import Fit, assemble, fit, train_stage
from wearwatch.models.training.lives import Dataset, Labelled, Life, Series, Trained, block_numbers

FOLDS = 5
# Captures on either side of a held-out block that are not trained on either.
_GUARD = 2


@dataclass
class Score:
    held_out: str
    confusion: Indices = field(default_factory=lambda: np.zeros((len(Grade),) * 2, dtype=np.intp))
    """A row for each label, a column for each verdict."""
    courses: list[Course] = field(default_factory=list)
    """What a monitor said of each unit that was left out."""

    def count(self, classifier: Trained | None, item: Labelled, among: Mask | bool = True) -> None:
        # The captures that made the baseline are not new to the monitor, so they do not count.
        scored = (np.arange(len(item.grades)) >= item.series.learned_from) & among
        if classifier and classifier.judge:
            np.add.at(self.confusion, (item.grades[scored], classifier.judge(item)[scored]), 1)

    def notes(self) -> dict[str, str]:
        notes = {}
        if total := int(self.confusion.sum()):
            right = np.diag(self.confusion)
            states = zip(Grade, right, self.confusion.sum(axis=1), strict=True)
            notes["Held-out accuracy"] = (
                f"{100 * right.sum() / total:.1f} % of {total} captures, {self.held_out} ("
                + ", ".join(f"{grade.state} {good}/{all_}" for grade, good, all_ in states if all_)
                + ")"
            )
        return notes | {"Held-out forecasts": _on_forecasts(self.courses)}


def _on_forecasts(courses: Sequence[Course]) -> str:
    """As `evaluate` scores them: over every capture after the baseline, and each unit alike."""
    if not courses:
        return "not scored: that takes at least two lives"
    units = [(it.life - it.ages[it.scored], it.forecasts[it.scored]) for it in courses]
    given = [(truth[at], it[at]) for truth, it in units if (at := np.isfinite(it).all(1)).any()]
    total, count = (sum(len(truth) for truth, _ in it) for it in (units, given))
    if not count:
        return f"none of {total} captures had a forecast with an upper end"
    held, held_where_given = (
        100 * np.mean([coverage(*it) for it in each if len(it[0])]) for each in (units, given)
    )
    errors = np.concatenate([relative_errors(truth, it[:, 1]) for truth, it in given])
    error = 100 * np.quantile(np.abs(errors), 0.5, method="higher")
    missed = (
        f", missing the {total - count} with no forecast or no upper end; "
        f"in the rest it held {held_where_given:.0f} %,"
    )
    return (
        f"the 80 % interval held the truth in {held:.0f} % of {total}"
        f"{missed if count < total else ';'} median error {error:.0f} % of the life left"
    )


def fold_count(lives: int) -> int:
    return FOLDS if lives == 1 else min(lives, FOLDS)


def score(whole: Fit, advance: Callable[[], None]) -> Score:
    dataset = whole.dataset
    return _by_block(dataset, advance) if len(dataset.lives) == 1 else _by_unit(dataset, advance)


def _by_unit(dataset: Dataset, advance: Callable[[], None]) -> Score:
    """Everything is trained again without the unit, which a monitor then meets as a new asset."""
    result = Score("leaving units out")
    folds = fold_count(len(dataset.lives))
    for fold in range(folds):
        rest = [life for number, life in enumerate(dataset.lives) if number % folds != fold]
        held = dataset.lives[fold::folds]
        try:
            fitted = fit(dataclasses.replace(dataset, lives=rest, labelled=(), selected=()))
        except ModelError as error:
            raise ModelError(f"without {', '.join(it.name for it in held)}: {error}") from None
        model = assemble(fitted.parts, {}, {})
        for life in held:
            for item in fitted.label(life):
                result.count(fitted.parts.get("classifier"), item)
            result.courses.append(_course(life, dataset, model))
        advance()
    return result


def _course(life: Life, dataset: Dataset, model: Model) -> Course:
    settings, catalogue = dataset.settings, dataset.catalogue
    monitor = Monitor(
        settings,
        catalogue.channels,
        model,
        units=list(catalogue.units.values()),
        slow_units=dataset.units,
        clocked=dataset.unit == "s",
    )
    return Course.follow(monitor, life.measurements, settings.baseline)


def _by_block(dataset: Dataset, advance: Callable[[], None]) -> Score:
    """One life must give the labels, so only the classifier can be kept from part of it."""
    result = Score("leaving blocks of time out")
    numbers = [block_numbers([item], FOLDS) for item in dataset.labelled]
    for fold in range(FOLDS):
        held = [it == fold for it in numbers]
        near = _neighbours(dataset.labelled, held)
        rest = [_subset(item, ~out) for item, out in zip(dataset.labelled, near, strict=True)]
        parts = train_stage("classifier", dataclasses.replace(dataset, labelled=rest))
        for item, among in zip(dataset.labelled, held, strict=True):
            result.count(parts.get("classifier"), item, among)
        advance()
    return result


def _neighbours(labelled: Sequence[Labelled], held: Sequence[Mask]) -> list[Mask]:
    """The held-out captures and those next to them in time, in whichever regime."""
    order = np.argsort(np.concatenate([it.series.ages for it in labelled]), kind="stable")
    near = np.empty(len(order), dtype=bool)
    near[order] = np.convolve(np.concatenate(held)[order], np.ones(2 * _GUARD + 1), "same") > 0
    return np.split(near, np.cumsum([len(it) for it in held])[:-1])


def _subset(item: Labelled, kept: Mask) -> Labelled:
    series = item.series
    fewer = Series(series.values[kept], series.ages[kept], series.baseline, 0, series.point)
    sensors = None if item.sensors is None else item.sensors[kept]
    return Labelled(item.life, fewer, item.health[kept], item.grades[kept], sensors)
