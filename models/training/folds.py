"""Splits for scoring that do not leak between neighbouring captures."""

from collections.abc import Sequence

import numpy as np

from wearwatch.models.arrays import Indices
from wearwatch.models.training.lives import Labelled


def block_numbers(labelled: Sequence[Labelled], blocks: int) -> Indices:
    """Cut each state of each series into runs in time, and number each capture by its run."""
    numbers = []
    for item in labelled:
        for size in np.unique(item.grades, return_counts=True)[1]:
            numbers.append(np.arange(size) * blocks // size)
    return np.asarray(np.concatenate(numbers), dtype=np.intp)


def fold_numbers(labelled: Sequence[Labelled], folds: int) -> Indices:
    """A fold for each capture: by unit where there are several, else by blocks of time."""
    lives = np.concatenate([np.full(len(it.grades), it.life) for it in labelled])
    if lives.min() == lives.max():
        return block_numbers(labelled, folds)
    return np.asarray(np.unique(lives, return_inverse=True)[1] % folds, dtype=np.intp)
