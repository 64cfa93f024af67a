"""GLARMA: a GLM whose log mean also has an ARMA filter Z of past residuals.

Equation 2 of Kim et al. 2018, in the form of Dunsmuir and Scott 2015, with Pearson residuals e
that are zero before the first day: Z[t] = sum of ar[i] (Z + e)[t - i] + sum of ma[j] e[t - j].

Departures from the paper:

- A missing day has a residual of zero, which is its expectation.
- A filter that never forgets its start can fit the past well by chance, and then runs away. Such
  a maximum is refused.
- A Pearson residual has no upper bound, and the mean is exponential in it, so one wild day can
  blow a forecast up. In forecasts, Z may go only a little past the range that it had in the fit.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting.families import Family
from wearwatch.models.counts.fitting.fit import Conditions, Draw, Lags
from wearwatch.models.counts.fitting.likelihood import Means, maximise
from wearwatch.models.counts.fitting.recursion import delayed, recur
from wearwatch.models.counts.glm import Glm, fit_glm
from wearwatch.models.counts.series import Series

# A forecast's Z may pass what the fit saw by this much: a factor of two in the mean.
_LEEWAY = math.log(2)
_UNBOUNDED = (-math.inf, math.inf)


@dataclass(frozen=True, kw_only=True)
class Glarma(Glm):
    name = "glarma"

    reach: tuple[float, float]
    """The bounds on Z."""

    def one_step(self, series: Series) -> Array:
        return np.exp(self.regression(*series.filled()) + self._filtered(series)[0])

    def run_on(self, series: Series, conditions: Conditions, draw: Draw) -> Iterator[Array]:
        gains = _gains(self.lags, self.memory)
        start = [0.0] * max(lag for lag, _, _ in gains)
        states, residuals = ([*start, *it] for it in self._filtered(series))
        for regressors, exposure in conditions:
            past = sum(own * states[-lag] + fed * residuals[-lag] for lag, own, fed in gains)
            states.append(np.clip(past, *self.reach))
            means = np.exp(self.regression(regressors, exposure) + states[-1])
            spread = np.sqrt(means * (1 + self.dispersion * means))
            residuals.append((draw(means, exposure) - means) / spread)
            yield means

    def _filtered(self, series: Series) -> tuple[Array, Array]:
        regression, gains = self.regression(*series.filled()), _gains(self.lags, self.memory)
        return _filter(series.counts, regression, gains, self.dispersion, self.reach)


def fit_glarma(series: Series, family: Family, lags: Lags, near: Glm | None = None) -> Glarma:
    """`near` is a fit with some of these lags, to start from."""
    near = near or fit_glm(series, family)
    means, split = glarma_means(series, near, lags), len(near.weights)
    start = np.append(near.weights, [near.terms.get(it, 0.0) for it in lags.terms])
    usual = float(np.nanmean(series.counts))

    def stable(parameters: Array, dispersion: float) -> bool:
        return _forgets(_gains(lags, parameters[split:]), usual / (1 + dispersion * usual))

    top = maximise(series, family, means, start, near.dispersion, stable=stable)
    alone = np.append(top.parameters[:split], np.zeros(len(lags.terms)))
    states = means(top.parameters, top.dispersion)[0] - means(alone, top.dispersion)[0]
    return Glarma(
        family=family,
        log_likelihood=top.log_likelihood,
        design=near.design,
        weights=top.parameters[:split],
        lags=lags,
        memory=top.parameters[split:],
        dispersion=top.dispersion,
        reach=(float(states.min()) - _LEEWAY, float(states.max()) + _LEEWAY),
    )


def glarma_means(series: Series, glm: Glm, lags: Lags) -> Means:
    """The parameters are the design's weights, then the lags' terms."""
    regressors, exposure = series.filled()
    matrix, offset, seen = glm.design.matrix(regressors), np.log(exposure), series.seen
    split = matrix.shape[1]

    def means(parameters: Array, dispersion: float) -> tuple[Array, Array]:
        regression, gains = matrix @ parameters[:split] + offset, _gains(lags, parameters[split:])
        states, residuals = _filter(series.counts, regression, gains, dispersion, _UNBOUNDED)
        mean = np.exp(regression + states)
        damping = 1 + dispersion * mean
        # How a residual moves with its own day's log mean, and with the dispersion.
        in_mean = -seen.astype(float) * np.sqrt(mean / damping) - residuals * (1 - 0.5 / damping)
        in_dispersion = -residuals * mean / (2 * damping)
        own = np.column_stack((matrix * in_mean[:, None], in_dispersion))
        fed_on = sum((fed * delayed(own, lag) for lag, _, fed in gains), np.zeros_like(own))
        direct = [delayed(states + residuals, lag) for lag in lags.ar]
        direct += [delayed(residuals, lag) for lag in lags.ma]
        inputs = np.column_stack((fed_on[:, :split], *direct, fed_on[:, split]))
        slopes = recur(inputs, ((lag, own + fed * in_mean) for lag, own, fed in gains))
        slopes[:, :split] += matrix
        return regression + states, slopes

    return means


def _forgets(gains: list[tuple[int, float, float]], information: float) -> bool:
    """Whether a nudge to Z dies away, over missing days and over days with this information."""
    for pull in (0.0, math.sqrt(information)):
        polynomial = np.eye(1, max(lag for lag, _, _ in gains) + 1)[0]
        for lag, own, fed in gains:
            polynomial[lag] = fed * pull - own
        if np.abs(polynomial[1:]).sum() >= 1 and np.abs(np.roots(polynomial)).max() >= 1:
            return False
    return True


def _gains(lags: Lags, memory: Array) -> list[tuple[int, float, float]]:
    """Each lag, with what it passes on of Z and of the residual."""
    ar = dict(zip(lags.ar, memory[: len(lags.ar)].tolist(), strict=True))
    ma = dict(zip(lags.ma, memory[len(lags.ar) :].tolist(), strict=True))
    return [(lag, ar.get(lag, 0.0), ar.get(lag, 0.0) + ma.get(lag, 0.0)) for lag in ar | ma]


def _filter(
    counts: Array,
    regression: Array,
    gains: list[tuple[int, float, float]],
    dispersion: float,
    reach: tuple[float, float],
) -> tuple[Array, Array]:
    """Z and the residuals, or NaN if they blow up. Plain floats are far quicker here than numpy."""
    start, (low, high) = max(lag for lag, _, _ in gains), reach
    states, residuals = [0.0] * start, [0.0] * start
    try:
        for count, base in zip(counts.tolist(), regression.tolist(), strict=True):
            state = 0.0
            for lag, own, fed in gains:
                state += own * states[-lag] + fed * residuals[-lag]
            state = low if state < low else high if state > high else state
            mean = math.exp(base + state)
            states.append(state)
            residuals.append(
                (count - mean) / math.sqrt(mean + dispersion * mean * mean) if count >= 0 else 0.0
            )
    except (OverflowError, ZeroDivisionError):
        return np.full(len(counts), np.nan), np.full(len(counts), np.nan)
    return np.array(states[start:]), np.array(residuals[start:])
