"""INGARCH: a day's mean is a weighted sum of past counts, past means and a constant.

Equation 3 of Kim et al. 2018. Before the first day, counts and means stand at the stationary
mean, as in Liboschik, Fokianos and Fried's tscount. The paper gives this model neither regressors
nor an offset. Here:

- The recursion runs on faults per unit of exposure.
- Regressors add to the rate, as in tscount, where they and their coefficients cannot be negative.
  To admit a temperature, each is counted from the end of its range at which faults are fewest.
- A missing day's count is replaced by its mean.
- The negative binomial's dispersion is fitted by maximum likelihood, with all the rest.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting.design import Design
from wearwatch.models.counts.fitting.families import Family
from wearwatch.models.counts.fitting.fit import Conditions, CountFit, Draw, Lags
from wearwatch.models.counts.fitting.likelihood import maximise
from wearwatch.models.counts.fitting.recursion import delayed, recur
from wearwatch.models.counts.series import Series

# The terms are fitted as odds against the constant, which keeps their sum under 1. At these odds,
# the mean is as good as a random walk.
_LONGEST_ODDS = 1e3
# The stationary rate stays above this share of the usual one, so that no count is impossible.
_LEAST_LEVEL = 1e-4
# With past counts at no weight, past means have no slope. So a first fit starts with this on each.
_FIRST_ODDS = 0.5


@dataclass(frozen=True, kw_only=True)
class Ingarch(CountFit):
    """The first of its weights is the stationary rate, with each regressor at its origin."""

    name = "ingarch"

    @property
    def coefficients(self) -> dict[str, float]:
        constant = self.weights[0] * (1 - self.memory.sum())
        return self.design.coefficients(np.append(constant, self.weights[1:])) | self.terms

    def one_step(self, series: Series) -> Array:
        return np.asarray((self.weights[0] + self._filtered(series)[0]) * series.filled()[1])

    def run_on(self, series: Series, conditions: Conditions, draw: Draw) -> Iterator[Array]:
        level, start = self.weights[0], [0.0] * max(self.lags.ar + self.lags.ma)
        rates, counted = ([*start, *it] for it in self._filtered(series))
        for regressors, exposure in conditions:
            past = [*(counted[-it] for it in self.lags.ar), *(rates[-it] for it in self.lags.ma)]
            memory = sum(weight * it for weight, it in zip(self.memory, past, strict=True))
            rates.append(_lifts(self.design, regressors) @ self.weights[1:] + memory)
            means = (level + rates[-1]) * exposure
            counted.append(draw(means, exposure) / exposure - level)
            yield means

    def _filtered(self, series: Series) -> tuple[Array, Array]:
        regressors, exposure = series.filled()
        lift = _lifts(self.design, regressors) @ self.weights[1:]
        return _filter(series.counts / exposure - self.weights[0], lift, self.lags, self.memory)


def fit_ingarch(series: Series, family: Family, lags: Lags, near: Ingarch | None = None) -> Ingarch:
    """`near` is a fit with some of these lags, to start from."""
    design = near.design if near else _one_sided(series)
    regressors, exposure = series.filled()
    lifts, rates, seen = _lifts(design, regressors), series.counts / exposure, series.seen
    usual, split = series.counts[seen].sum() / exposure[seen].sum(), lifts.shape[1] + 1
    watched = seen.astype(float)

    def means(parameters: Array, dispersion: float) -> tuple[Array, Array]:
        level, odds = parameters[0], parameters[split:]
        memory = odds / (1 + odds.sum())
        excess, counted = _filter(rates - level, lifts @ parameters[1:split], lags, memory)
        past = np.column_stack(
            [*(delayed(counted, it) for it in lags.ar), *(delayed(excess, it) for it in lags.ma)]
        )
        in_odds = (past - (past @ memory)[:, None]) / (1 + odds.sum())
        in_level = -sum(w * delayed(watched, it) for it, w in zip(lags.ar, memory, strict=False))
        inputs = np.column_stack((in_level, lifts, in_odds, np.zeros(len(series))))
        slopes = recur(inputs, _feedback(lags, memory, watched))
        slopes[:, 0] += 1
        return np.log((level + excess) * exposure), slopes / (level + excess)[:, None]

    start = np.concatenate(([usual], np.zeros(split - 1), np.full(len(lags.terms), _FIRST_ODDS)))
    if near and near.memory[: len(near.lags.ar)].any():
        odds = np.array([near.terms.get(it, 0.0) for it in lags.terms]) / (1 - near.memory.sum())
        start = np.append(near.weights, odds)
    low, high = np.zeros(len(start)), np.full(len(start), np.inf)
    low[0], high[split:] = _LEAST_LEVEL * usual, _LONGEST_ODDS
    top = maximise(series, family, means, start, near.dispersion if near else 0.0, (low, high))
    return Ingarch(
        family=family,
        log_likelihood=top.log_likelihood,
        design=design,
        weights=top.parameters[:split],
        lags=lags,
        memory=top.parameters[split:] / (1 + top.parameters[split:].sum()),
        dispersion=top.dispersion,
    )


def _one_sided(series: Series) -> Design:
    """A design whose columns run from 0 to 1, each in the direction of more faults."""
    design, seen = Design.of(series), series.seen
    regressors, rates = series.regressors[seen], series.counts[seen] / series.exposure[seen]
    rising = np.linalg.lstsq(design.matrix(regressors), rates, rcond=None)[0][1:] >= 0
    low, high = regressors[:, design.kept].min(axis=0), regressors[:, design.kept].max(axis=0)
    origin, unit = np.where(rising, low, high), np.where(rising, high - low, low - high)
    return dataclasses.replace(design, origin=origin, unit=unit)


def _lifts(design: Design, regressors: Array) -> Array:
    """A regressor past the quiet end of its range would make the rate negative."""
    return np.maximum(design.matrix(regressors)[:, 1:], 0)


def _feedback(lags: Lags, memory: Array, watched: Array) -> list[tuple[int, Array | float]]:
    gates = [1 - watched] * len(lags.ar) + [np.ones(len(watched))] * len(lags.ma)
    return [(lag, w * gate) for lag, w, gate in zip(lags.ar + lags.ma, memory, gates, strict=True)]


def _filter(rates: Array, lift: Array, lags: Lags, memory: Array) -> tuple[Array, Array]:
    """Each day's expected rate and its counted one. All are less the stationary rate."""
    seen = ~np.isnan(rates)
    known = np.where(seen, rates, 0.0)
    inputs = lift + sum(w * delayed(known, it) for it, w in zip(lags.ar, memory, strict=False))
    expected = recur(inputs, _feedback(lags, memory, seen.astype(float)))
    return expected, np.where(seen, rates, expected)
