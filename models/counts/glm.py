"""The generalised linear model: log mean = regressors + log exposure, with independent days.

It is equation 2 of Kim et al. 2018 without Z. The negative binomial's dispersion is estimated
together with the coefficients.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting.design import Design
from wearwatch.models.counts.fitting.families import Family
from wearwatch.models.counts.fitting.fit import Conditions, CountFit, Draw, Lags
from wearwatch.models.counts.fitting.likelihood import maximise
from wearwatch.models.counts.series import MOST_COUNT, ConvergenceError, Series

# A fitted rate this far under the usual one comes from a coefficient on its way to infinity.
_VANISHING = np.log(1e-7)
# Regressors far outside the fitted range must not overflow a mean, nor make a count impossible.
_LOG_MEANS = (-50.0, np.log(1000.0 * MOST_COUNT))


@dataclass(frozen=True, kw_only=True)
class Glm(CountFit):
    name = "glm"

    def regression(self, regressors: Array, exposure: Array) -> Array:
        """The log mean, as far as the day's own conditions set it."""
        logs = self.design.matrix(regressors) @ self.weights + np.log(exposure)
        return np.asarray(np.clip(logs, *_LOG_MEANS))

    def one_step(self, series: Series) -> Array:
        return np.exp(self.regression(*series.filled()))

    def run_on(self, series: Series, conditions: Conditions, draw: Draw) -> Iterator[Array]:
        for regressors, exposure in conditions:
            means = np.exp(self.regression(regressors, exposure))
            draw(means, exposure)
            yield means


def fit_glm(series: Series, family: Family) -> Glm:
    design, seen = Design.of(series), series.seen
    regressors, exposure = series.filled()
    matrix, offset = design.matrix(regressors), np.log(exposure)
    slopes = np.column_stack((matrix, np.zeros(len(series))))

    def means(weights: Array, dispersion: float) -> tuple[Array, Array]:
        return matrix @ weights + offset, slopes

    start = np.zeros(matrix.shape[1])
    start[0] = usual = np.log(series.counts[seen].sum() / exposure[seen].sum())
    top = maximise(series, "poisson", means, start)
    if (matrix[seen] @ top.parameters).min() < usual + _VANISHING:
        raise ConvergenceError(
            "a regressor sets apart days with no fault, so its coefficient has no limit"
        )
    if family != "poisson":
        top = maximise(series, family, means, top.parameters)
    return Glm(
        family=family,
        log_likelihood=top.log_likelihood,
        design=design,
        weights=top.parameters,
        lags=Lags(),
        memory=np.empty(0),
        dispersion=top.dispersion,
    )
