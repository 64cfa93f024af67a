"""The one loop that drives every recursive forecaster, over all its paths at once."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import TypeAlias

import numpy as np

from wearwatch.models.arrays import Array, Mask

Step: TypeAlias = Callable[[Array], Array]
"""The last m values of each path in, paths x m; the next out, paths x 1."""
Noise: TypeAlias = Callable[[int], Array]
"""A count in, that many draws out."""

# Wear runs from 0 to 1. A path this far outside has exploded, and is held before it overflows.
_BOUND = 1e3


def normal_noise(spread: float, rng: np.random.Generator) -> Noise:
    return lambda count: spread * rng.standard_normal(count)


def noisy(step: Step, noise: Noise) -> Step:
    return lambda history: step(history) + noise(len(history))[:, None]


def roll_out(step: Step, history: Array) -> Iterator[Array]:
    """Each path's next value, without end."""
    window = history.copy()
    while True:
        following = np.minimum(np.maximum(step(window)[:, 0], -_BOUND), _BOUND)
        window[:, :-1] = window[:, 1:]
        window[:, -1] = following
        yield following


def steps_to_failure(
    step: Step, history: Array, horizon: int, enough: Callable[[Mask], bool] | None = None
) -> Array:
    """Steps until each path first reaches 1, with fractions; infinite if not within `horizon`.

    `enough` is shown which paths are still going, and can stop them early.
    """
    before = history[:, -1]
    steps = np.where(before >= 1, 0.0, np.inf)
    going = before < 1
    for done, value in enumerate(islice(roll_out(step, history), horizon)):
        crossed = going & (value >= 1)
        if crossed.any():
            steps[crossed] = done + (1 - before[crossed]) / (value[crossed] - before[crossed])
            going &= ~crossed
            if enough and enough(going):
                break
        if not going.any():
            break
        before = value
    return steps


def weighted_quantiles(lives: Array, weights: Array, shares: Sequence[float]) -> Array:
    """Each is one of `lives`, so that infinite ones do no harm."""
    order = np.argsort(lives, kind="stable")
    places = np.searchsorted(weights[order].cumsum() / weights.sum(), shares)
    return np.asarray(lives[order][np.minimum(places, len(lives) - 1)])
