"""Wear states and the belief in each: Ramezani et al. 2019, equations 4 to 6 and 30 to 37.

Equation 35 has lost its numerator, and the conflict of equation 32 sums over disjoint sets. The
clusters start evenly spaced and not at random, so that a model can be made again.
"""

import numpy as np

from wearwatch.models.arrays import Array, Indices

STATES = 4

# The paper gives no exponent m. With the usual 2, memberships go with inverse squared distance.
_FUZZINESS = 2
_MOST_ROUNDS, _SETTLED = 1000, 1e-8
# A value on a centre is taken to be this far from it. Two sensors that are each certain of another
# state then still leave Dempster's rule something to divide by.
_NEAREST = 1e-9


def fuzzy_centres(values: Array, count: int = STATES) -> Array:
    """Fuzzy c-means of one number a capture. The centres come in rising order."""
    centres = np.linspace(values.min(), values.max(), count)
    for _ in range(_MOST_ROUNDS):
        weights = _shares(values[:, None] - centres, 2 / (_FUZZINESS - 1)) ** _FUZZINESS
        before, centres = centres, values @ weights / weights.sum(axis=0)
        if np.abs(centres - before).max() <= _SETTLED * np.ptp(values):
            break
    return np.sort(centres)


def masses(wear: Array, centres: Array) -> Array:
    """Equation 35. ... x sensors and sensors x states in, ... x sensors x states out."""
    return _shares(wear[..., None] - centres, 1)


def combined(beliefs: Array) -> tuple[Array, Array]:
    """Dempster's rule over the sensors: the joint mass on each state, and the conflict k."""
    agreed = np.maximum(beliefs.prod(axis=-2), np.finfo(float).tiny)
    total = agreed.sum(axis=-1)
    return agreed / total[..., None], np.maximum(1 - total, 0)


def fused_state(wear: Array, centres: Array) -> Indices:
    """The state of greatest joint mass, from 0. That is the least product of distances."""
    distances = np.maximum(np.abs(wear[..., None] - centres), _NEAREST)
    return np.asarray(distances.prod(axis=-2).argmin(axis=-1))


def _shares(offsets: Array, power: float) -> Array:
    nearness = np.maximum(np.abs(offsets), _NEAREST) ** -power
    return np.asarray(nearness / nearness.sum(axis=-1, keepdims=True))
