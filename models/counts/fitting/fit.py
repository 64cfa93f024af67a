"""What the four methods have in common once they are fitted."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting import families
from wearwatch.models.counts.fitting.design import Design
from wearwatch.models.counts.fitting.families import Family
from wearwatch.models.counts.series import Series

Conditions: TypeAlias = Iterable[tuple[Array, Array]]
"""For each day to come: regressors as paths x names, and each path's exposure."""
Draw: TypeAlias = Callable[[Array, Array], Array]
"""From each path's mean and exposure to its count."""


class Lags(NamedTuple):
    """How many days back each term looks. In INGARCH, `ar` are counts and `ma` are means."""

    ar: tuple[int, ...] = ()
    ma: tuple[int, ...] = ()

    @property
    def terms(self) -> tuple[str, ...]:
        return (*(f"ar.L{it}" for it in self.ar), *(f"ma.L{it}" for it in self.ma))


@dataclass(frozen=True, kw_only=True)
class Fit:
    name: ClassVar[str]

    family: Family
    log_likelihood: float
    design: Design
    weights: Array
    """One for each column of the design."""
    lags: Lags
    memory: Array
    """One for each of the lags' terms."""
    dispersion: float
    """For the normal family, the variance of the innovations."""

    @property
    def aic(self) -> float:
        """-2 log L + 2k, with the dispersion among the k. Equation 4 has the wrong sign."""
        size = len(self.weights) + len(self.memory) + (self.family != "poisson")
        return 2 * size - 2 * self.log_likelihood

    @property
    def terms(self) -> dict[str, float]:
        return dict(zip(self.lags.terms, self.memory.tolist(), strict=True))

    @property
    def coefficients(self) -> dict[str, float]:
        return self.design.coefficients(self.weights) | self.terms

    def one_step(self, series: Series) -> Array:
        """Each day's mean, given its regressors and exposure, and the counts before it."""
        raise NotImplementedError

    def chances(self, series: Series) -> tuple[Array, Array]:
        """One step ahead: the log chance of each day's count, and the chance of as many or more."""
        counts, means = np.nan_to_num(series.counts), self.one_step(series)
        return (
            families.log_mass(counts, means, self.dispersion),
            families.chance_of_at_least(counts, means, self.dispersion),
        )


@dataclass(frozen=True, kw_only=True)
class CountFit(Fit):
    """A fit in one of the count families, which can be run on into the future."""

    def run_on(self, series: Series, conditions: Conditions, draw: Draw) -> Iterator[Array]:
        """For each day after the series, the mean on each path. It calls `draw` once a day."""
        raise NotImplementedError
