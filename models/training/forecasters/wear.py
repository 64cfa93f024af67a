"""The training lives' wear in even steps of age, for a forecaster to learn from."""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Grade
from wearwatch.models.errors import ModelError
from wearwatch.models.training.lives import END, Dataset, Labelled

# The typical life's wear is cut into this many steps.
_STEPS = 30


def most_worn(dataset: Dataset) -> list[Labelled]:
    """One regime of each life."""
    return [
        min(
            (it for it in dataset.labelled if it.life == number),
            key=lambda it: it.health[-END:].mean(),
        )
        for number in range(len(dataset.lives))
    ]


def worn_stretches(dataset: Dataset) -> tuple[list[tuple[Labelled, float]], float]:
    """Each life that has one, with the age from its first fault to its end; and a step to suit."""
    worn, counts = [], []
    for item in most_worn(dataset):
        ages = item.series.ages[item.grades > Grade.HEALTHY]
        if len(ages) > 1 and ages[-1] > ages[0]:
            worn.append((item, float(ages[-1] - ages[0])))
            counts.append(len(ages) - 1)
    if not worn:
        raise ModelError("no life has a worn stretch to forecast from; train on longer lives")
    steps = min(_STEPS, float(np.median(counts)))
    return worn, float(np.median([span for _, span in worn])) / steps


def in_steps(ages: Array, wear: Array, step: float, count: int) -> Array:
    """The mean wear in each of the last `count` steps. Before the first capture it is 0."""
    edges = ages[-1] - step * np.arange(count, -1, -1)
    areas = np.concatenate(([0.0], np.cumsum(wear[1:] * np.diff(ages))))
    return np.asarray(np.diff(np.interp(edges, ages, areas)) / step)
