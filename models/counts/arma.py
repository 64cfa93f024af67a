"""The Gaussian ARMA, the yardstick of Kim et al. 2018, by exact maximum likelihood.

The paper gives it no regressors. Here it is a linear regression with ARMA errors, so that it knows
what the other models do. It has no logarithm to which an offset could be added, so no exposure.

With the autoregression taken out, the days' covariance is a band. A missing day is one more
unknown in that band, so the likelihood is exact with any gaps and costs one banded solve.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize, special

from wearwatch.models.arrays import Array, Indices, Mask
from wearwatch.models.counts.fitting.design import Design
from wearwatch.models.counts.fitting.fit import Fit, Lags
from wearwatch.models.counts.fitting.recursion import delayed
from wearwatch.models.counts.series import ConvergenceError, Series

# The terms are fitted as partial autocorrelations. Within this, it is stationary and invertible.
_EDGE = 0.9999
# They pass through tanh, which tames steps near that edge, but leaves no slope to start on there.
_INSIDE = 0.99
# Residuals under this share of the counts' size are rounding: the fit is exact.
_EXACT = 1e-7
# The slope of the mean log-likelihood under which a search that stalled has found the top.
_LEVEL = 1e-3
# A mixed order has several maxima. A search from nothing misses the one for a slow drift under
# noise, where an AR and an MA term nearly cancel, so a second starts there.
_DRIFT = (0.98, 0.9)


@dataclass(frozen=True, kw_only=True)
class Arma(Fit):
    name = "arma"

    def one_step(self, series: Series) -> Array:
        return self._predicted(series)[0]

    def chances(self, series: Series) -> tuple[Array, Array]:
        """Rounded to whole counts, with all that is below zero taken as zero."""
        counts, (means, spreads) = np.nan_to_num(series.counts), self._predicted(series)
        low = np.where(counts > 0, (counts - 0.5 - means) / spreads, -np.inf)
        high = (counts + 0.5 - means) / spreads
        # The logarithm of a tail is accurate only on the lower side.
        outer = special.log_ndtr(np.minimum(low, -high))
        inner = special.log_ndtr(np.minimum(high, -low))
        return inner + np.log(-np.expm1(np.minimum(outer - inner, -1e-300))), special.ndtr(-low)

    def _predicted(self, series: Series) -> tuple[Array, Array]:
        """Each day's mean and standard deviation, from the Kalman filter."""
        regression = self.design.matrix(series.filled()[0]) @ self.weights
        transition, shock, covariance = _state_space(*np.split(self.memory, [len(self.lags.ar)]))
        state: Array = np.zeros(len(shock))
        noise, days = np.outer(shock, shock), []
        for error in series.counts - regression:
            days.append((state[0], covariance[0, 0]))
            if not np.isnan(error):
                gain = covariance[0] / covariance[0, 0]
                state = state + gain * (error - state[0])
                covariance = covariance - np.outer(gain, covariance[0])
            state, covariance = transition @ state, transition @ covariance @ transition.T + noise
        errors, variances = np.array(days).T
        return regression + errors, np.sqrt(self.dispersion * variances)


def fit_arma(series: Series, lags: Lags, near: Arma | None = None) -> Arma:
    """The lags run from 1 with no gap. `near` is a fit with some of them, to start from."""
    design, seen, days, order = Design.of(series), series.seen, series.days, len(lags.ar)
    matrix = design.matrix(series.filled()[0]) * seen[:, None]
    plain = np.linalg.lstsq(matrix[seen], series.counts[seen], rcond=None)[0]
    table = np.column_stack((np.nan_to_num(series.counts) - matrix @ plain, matrix))
    if np.abs(table[:, 0]).max() <= _EXACT * series.counts[seen].max():
        raise ConvergenceError("the counts have no scatter for a normal distribution to describe")

    def terms(partials: Array) -> tuple[Array, Array]:
        return _from_partials(partials[:order]), -_from_partials(partials[order:])

    def profile(partials: Array) -> tuple[float, Array, float]:
        """The log-likelihood at the best weights and variance for these terms, and those two."""
        products, log_determinant = _whitened(table, seen, *terms(partials))
        shift = np.linalg.lstsq(products[1:, 1:], products[1:, 0], rcond=None)[0]
        variance = max(float(products[0, 0] - shift @ products[1:, 0]) / days, _EXACT**2)
        height = -(days * (np.log(2 * np.pi * variance) + 1) + log_determinant) / 2
        return float(height), plain + shift, variance

    partials: Array = np.empty(0)
    if lags.terms:
        searches = (
            optimize.minimize(
                lambda it: -profile(np.tanh(it))[0] / days,
                np.arctanh(np.clip(start, -_INSIDE, _INSIDE)),
                method="L-BFGS-B",
                bounds=[np.arctanh((-_EDGE, _EDGE))] * len(start),
                options={"ftol": 1e-11, "gtol": 1e-6, "eps": 1e-7, "maxiter": 100},
            )
            for start in _starts(lags, near)
        )
        tops = [it for it in searches if it.success or np.abs(it.jac).max() < _LEVEL]
        if not tops:
            raise ConvergenceError("its likelihood has no clear maximum")
        partials = np.tanh(min(tops, key=lambda it: it.fun).x)
    height, weights, variance = profile(partials)
    return Arma(
        family="normal",
        log_likelihood=height,
        design=design,
        weights=weights,
        lags=lags,
        memory=np.concatenate(terms(partials)),
        dispersion=variance,
    )


def _starts(lags: Lags, near: Arma | None) -> list[Array]:
    known = np.array([near.terms.get(it, 0.0) if near else 0.0 for it in lags.terms])
    order = len(lags.ar)
    starts = [np.append(_to_partials(known[:order]), _to_partials(-known[order:]))]
    if lags.ar and lags.ma:
        starts.append(np.zeros(len(known)))
        starts[-1][[0, order]] = _DRIFT
    return starts


def _from_partials(partials: Array) -> Array:
    """An autoregression's coefficients, by the Durbin-Levinson recursion."""
    terms: Array = np.empty(0)
    for partial in partials:
        terms = np.append(terms - partial * terms[::-1], partial)
    return terms


def _to_partials(terms: Array) -> Array:
    if not len(terms):
        return terms
    rest, last = terms[:-1], terms[-1]
    return np.append(_to_partials((rest + last * rest[::-1]) / (1 - last * last)), last)


def _state_space(ar: Array, ma: Array) -> tuple[Array, Array, Array]:
    """The transition, how a unit shock enters, and the state's stationary covariance."""
    size = max(len(ar), len(ma) + 1)
    transition, shock = np.eye(size, k=1), np.zeros(size)
    transition[: len(ar), 0], shock[: len(ma) + 1] = ar, (1, *ma)
    lyapunov = np.eye(size * size) - np.kron(transition, transition)
    covariance = np.linalg.solve(lyapunov, np.outer(shock, shock).ravel()).reshape(size, size)
    return transition, shock, np.asarray(covariance, float)


def _whitened(table: Array, seen: Mask, ar: Array, ma: Array) -> tuple[Array, float]:
    """table' C⁻¹ table and log det C, where C is the covariance of the days that were seen."""
    days, missing = len(table), np.flatnonzero(~seen)
    _, shock, covariance = _state_space(ar, ma)
    size, presample = len(shock), covariance - np.outer(shock, shock)
    # Each missing day's unknown goes just before that day's own row, which keeps the band narrow.
    row, width = np.arange(days) + np.cumsum(~seen), 2 * size + 1 if len(missing) else size
    band = np.zeros((3 * width + 1, days + len(missing)))

    def put(rows: Indices, columns: Indices, values: Array | float) -> None:
        band[2 * width + rows - columns, columns] = band[2 * width + columns - rows, rows] = values

    for lag in range(size):
        opening = np.cumsum(shock[lag:] * shock[: size - lag])
        diagonal = np.full(days - lag, opening[-1])
        diagonal[: size - lag] = opening + np.diag(presample, lag)
        put(row[lag:], row[: days - lag], diagonal)
    for lag, term in enumerate((1.0, *-ar)):
        reached = missing[missing + lag < days]
        put(row[reached + lag], row[reached] - 1, term)
    filtered = np.zeros((band.shape[1], table.shape[1]))
    filtered[row] = table - sum(it * delayed(table, lag) for lag, it in enumerate(ar, 1))
    factors, _, solved, _ = linalg.lapack.dgbsv(width, width, band, filtered)
    return filtered.T @ solved, float(np.log(np.abs(factors[2 * width])).sum())
