"""A Markov-switching autoregression of two regimes: Ramezani et al. 2019, equations 13 to 22.

Intercept, coefficients and variance all switch. Equations 15, 17 and 18 are misprinted, and take
their standard forms here. The likelihood is maximised by EM, which needs no optimiser.
"""

import math
from itertools import accumulate

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, sliding

MOST_LAGS = 3

_MOST_ROUNDS = 200
# EM stops once a round gains less log-likelihood than this.
_SETTLED = 1e-3
# Neither regime may become a trap, nor shrink onto a few points that it fits exactly.
_LEAST_CHANCE, _LEAST_VARIANCE = 1e-6, 1e-6
# Densities are kept within this factor of each other, so that the filter never divides by zero.
_MOST_LOG_ODDS = 300.0
# EM starts with this share of the points, those that one autoregression fits worst, in regime 1.
_ROUGH = 0.25


class Switching(msgspec.Struct, frozen=True):
    weights: tuple[list[float], list[float]]
    """For each regime: on the last values, oldest first, and then the intercept."""
    spreads: tuple[float, float]
    stays: tuple[float, float]
    """The chance that each regime lasts one more step."""

    def __post_init__(self) -> None:
        if not (
            1 < len(self.weights[0]) == len(self.weights[1]) <= MOST_LAGS + 1
            and all(it > 0 for it in self.spreads)
            and all(0 < it < 1 for it in self.stays)
        ):
            raise ValueError("it is no switching autoregression")

    @property
    def lags(self) -> int:
        return len(self.weights[0]) - 1

    def log_likelihood(self, series: Array) -> float:
        """Equation 21, given the first `lags` values."""
        return _hamilton(self, *_lagged(series, self.lags))[0]

    def latest(self, series: Array) -> float:
        """The probability that the series is in regime 0 at its end."""
        return float(_hamilton(self, *_lagged(series, self.lags))[2][-1])


def fit_best(series: Array) -> Switching:
    """With the lag of least BIC. Every lag is scored on the same points."""

    def scored(lags: int) -> tuple[float, Switching]:
        own = series[MOST_LAGS - lags :]
        model = fit(own, lags)
        parameters = 2 * (lags + 1) + 4
        return parameters * math.log(len(own) - lags) - 2 * model.log_likelihood(own), model

    return min(map(scored, range(1, MOST_LAGS + 1)), key=lambda it: it[0])[1]


def fit(series: Array, lags: int, rounds: int = _MOST_ROUNDS) -> Switching:
    inputs, targets = _lagged(series, lags)
    errors = np.abs(targets - inputs @ _regress(inputs, targets, np.ones(len(targets))))
    least = max(_LEAST_VARIANCE * float(np.square(errors).mean()), 1e-18)
    calm = np.where(errors <= np.quantile(errors, 1 - _ROUGH), 0.9, 0.1)
    model, best = _maximise(inputs, targets, calm, (0.9, 0.9), least), -math.inf
    for _ in range(rounds):
        likelihood, predicted, filtered = _hamilton(model, inputs, targets)
        if likelihood - best < _SETTLED:
            break
        best = likelihood
        model = _maximise(inputs, targets, *_smoothed(model, predicted, filtered), least)
    return model


def _lagged(series: Array, lags: int) -> tuple[Array, Array]:
    past = sliding(series[:-1], lags)
    return np.column_stack((past, np.ones(len(past)))), series[lags:]


def _hamilton(model: Switching, inputs: Array, targets: Array) -> tuple[float, Array, Array]:
    """The log-likelihood, and the chance of regime 0 before and after each point is seen."""
    spreads = np.array(model.spreads)[:, None]
    errors = (targets - np.array(model.weights) @ inputs.T) / spreads
    first, second = -0.5 * errors * errors - np.log(spreads * math.sqrt(2 * math.pi))
    odds = np.exp(np.clip(second - first, -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
    enters = 1 - model.stays[1]
    carried = model.stays[0] - enters
    # The recursion cannot be vectorised, and plain floats run it ten times as fast as numpy's.
    chance = enters / (1 - carried)
    chances = []
    for against in odds.tolist():
        chances.append(chance)
        chance = enters + carried * chance / (chance + (1 - chance) * against)
    predicted = np.array(chances)
    total = predicted + (1 - predicted) * odds
    scale = np.maximum(first, second - _MOST_LOG_ODDS)
    return float((np.log(total) + scale).sum()), predicted, predicted / total


def _smoothed(
    model: Switching, predicted: Array, filtered: Array
) -> tuple[Array, tuple[float, float]]:
    """Kim's smoother: the chance of regime 0 given the whole series, and how regimes lasted."""
    # The chance of having come from regime 0, for a step that ends in regime 0, and in regime 1.
    kept = filtered[:-1] * model.stays[0] / predicted[1:]
    left = filtered[:-1] * (1 - model.stays[0]) / (1 - predicted[1:])
    steps = zip(left[::-1].tolist(), (kept - left)[::-1].tolist(), strict=True)
    backwards = accumulate(
        steps, lambda later, it: it[0] + it[1] * later, initial=filtered[-1].item()
    )
    calm = np.fromiter(backwards, float, len(filtered))[::-1].clip(
        _LEAST_CHANCE**2, 1 - _LEAST_CHANCE**2
    )
    stays = (kept @ calm[1:] / calm[:-1].sum(), (1 - left) @ (1 - calm[1:]) / (1 - calm[:-1]).sum())
    first, second = (min(max(float(it), _LEAST_CHANCE), 1 - _LEAST_CHANCE) for it in stays)
    return calm, (first, second)


def _maximise(
    inputs: Array, targets: Array, calm: Array, stays: tuple[float, float], least: float
) -> Switching:
    weights, spreads = [], []
    for shares in (calm, 1 - calm):
        fitted = _regress(inputs, targets, shares)
        variance = float(shares @ np.square(targets - inputs @ fitted) / shares.sum())
        weights.append(fitted.tolist())
        spreads.append(math.sqrt(max(variance, least)))
    return Switching((weights[0], weights[1]), (spreads[0], spreads[1]), stays)


def _regress(inputs: Array, targets: Array, shares: Array) -> Array:
    weighted = inputs.T * shares
    return np.asarray(np.linalg.lstsq(weighted @ inputs, weighted @ targets, rcond=None)[0])
