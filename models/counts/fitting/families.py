"""The distributions of a day's count, given its mean.

The negative binomial has variance mean + dispersion * mean**2. A dispersion of 0 is the Poisson.
"""

from typing import Literal, TypeAlias

import numpy as np
from scipy import special

from wearwatch.models.arrays import Array

Family: TypeAlias = Literal["poisson", "negative-binomial", "normal"]

COUNT_FAMILIES: tuple[Family, ...] = ("poisson", "negative-binomial")


def log_mass(counts: Array, means: Array, dispersion: float) -> Array:
    poisson = special.xlogy(counts, means) - special.gammaln(counts + 1)
    if not dispersion:
        return np.asarray(poisson - means)
    size = 1 / dispersion
    rising = special.gammaln(counts + size) - special.gammaln(size) - counts * np.log(size)
    return np.asarray(poisson + rising - (counts + size) * np.log1p(dispersion * means))


def dispersion_slope(counts: Array, means: Array, dispersion: float) -> Array:
    """The derivative of `log_mass` in the dispersion."""
    size = 1 / dispersion
    rising = special.digamma(counts + size) - special.digamma(size)
    in_size = rising - np.log1p(dispersion * means) + (means - counts) / (size + means)
    return np.asarray(-size * size * in_size)


def chance_of_at_least(counts: Array, means: Array, dispersion: float) -> Array:
    some = np.maximum(counts, 1)
    if dispersion:
        tail = special.betainc(some, 1 / dispersion, dispersion * means / (1 + dispersion * means))
    else:
        tail = special.gammainc(some, means)
    return np.where(counts > 0, tail, 1.0)


def draw(means: Array, dispersion: float, rng: np.random.Generator) -> Array:
    mixed = rng.gamma(1 / dispersion, dispersion * means) if dispersion else means
    return np.asarray(rng.poisson(mixed), float)
