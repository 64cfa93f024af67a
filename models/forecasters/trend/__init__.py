"""Remaining life from the asset's own past alone: a Bayesian forecast towards a limit.

Wear is level until an onset, and then follows one of several shapes, from a square root to a
steep exponential. Every onset and shape is weighed by its marginal likelihood, and the forecast is
the mixture of the times at which they reach the limit.

What no shape explains is a Gaussian process (Rasmussen and Williams 2006, chapter 2): spells of
faster and slower wear, a slow drift such as weather, and jumps such as a lubrication that nobody
logged. Its size is weighed in the same way, and it goes on after today. So an asset that has kept
to its curve gets a narrow interval, and one that has not gets a wide one.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.extrapolation.rollout import weighted_quantiles
from wearwatch.models.extrapolation.stretch import REACH, captures_since_onset
from wearwatch.models.forecasters.trend.points import Points, points_of
from wearwatch.models.forecasters.trend.scatter import (
    DRIFTING,
    STRAYS,
    Jump,
    Scatter,
    Strays,
    next_jump,
    set_back,
)
from wearwatch.models.forecasters.trend.shapes import SHAPES
from wearwatch.models.history import History
from wearwatch.models.stages import QUANTILES, Context, Forecast, Forecaster, Target

# Draws from the posterior.
_DRAWS = 600
# No curve is the truth, however well it has fitted. This doubt is added to the log of the time.
_DOUBT = 0.1
# A trend is not carried to over this many times its height.
_MOST_GROWTH = 30
# The trend must stand this many standard errors above none, since it is tested again and again.
_SIGNIFICANT = 3.0
# Until wear has been over this share of its level for this many captures, it may be a mere step.
_STEP_SHARE, _STEP_CAPTURES = 0.25, 6
# A slow spell can look like the end of wear. Below this probability, it is taken to be that.
_GOING_ON = 0.2
# The prior's standard deviation for the wear gained since the onset. It takes all the way.
_RISE = 1.0
# The noise was measured on the same series, and counts for this many points in the likelihood.
_NOISE_FREEDOM = 8
# Older jumps than these are left to the scatter, which bounds the cost.
_MOST_JUMPS = 5


@dataclass(frozen=True)
class _Posterior:
    """For each shape and onset, under one kind of scatter."""

    evidence: Array
    """The log of the marginal likelihood, times the prior."""
    rise: Array
    rise_error: Array
    rest: Array
    """What the scatter will add to the curve by the time of failure."""
    rest_by_rise: Array
    """How much less that is for each unit more of rise."""
    rest_error: Array

    @property
    def weights(self) -> Array:
        odds = np.exp(self.evidence - self.evidence.max())
        return np.asarray(odds / odds.sum())


class TrendForecaster(Forecaster):
    name, early = "trend", True

    def __init__(self, context: Context) -> None:
        """It needs no model and has no settings."""

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        return trend_forecast(target.wear, rng)


def trend_forecast(wear: History, rng: np.random.Generator) -> Forecast | None:
    points = points_of(wear)
    if points is None or captures_since_onset(wear, _STEP_SHARE) < _STEP_CAPTURES:
        return None
    curves = SHAPES.curves(points.times)
    scatter = _fitted_scatter(points, curves)
    # A recovery may only lower the wear, or take the asset's virtual age back (Kijima 1989).
    younger = set_back(scatter)
    courses = [curves] if younger is None else [curves, SHAPES.curves(younger)]
    weighed = [_weigh(points, it, scatter, strays) for strays, it in product(STRAYS, courses)]
    columns = zip(*(vars(it).values() for it in weighed), strict=True)
    posterior = _Posterior(*map(np.concatenate, columns))
    weights = posterior.weights
    shapes = np.arange(len(weights)) % len(curves)
    rising = SHAPES.wearing[shapes] & (posterior.rise > 0)
    # Spells make the pace doubtful, but not that there is wear: they are left out of this test.
    plain = weighed[STRAYS.index(DRIFTING) * len(courses)]
    sure = plain.weights @ (plain.rise > _SIGNIFICANT * plain.rise_error)
    if min(sure, weights[rising].sum()) < 0.5 or plain.weights @ SHAPES.wearing < _GOING_ON:
        return None

    shares = np.cumsum(weights * rising)
    drawn = np.searchsorted(shares / shares[-1], (np.arange(_DRAWS) + 0.5) / _DRAWS)
    draws = rng.standard_normal((3, _DRAWS))
    more = posterior.rise_error[drawn] * draws[0]
    rest = posterior.rest[drawn] - posterior.rest_by_rise[drawn] * more
    rest += posterior.rest_error[drawn] * draws[1]
    growth = (1 - rest) / np.maximum(posterior.rise[drawn] + more, np.finfo(float).eps)
    lives = np.where(growth > _MOST_GROWTH, np.inf, SHAPES.time_to(shapes[drawn], growth))
    lives *= np.exp(_DOUBT * draws[2])
    remaining = weighted_quantiles(lives, np.ones(_DRAWS), QUANTILES)
    remaining[remaining > REACH * np.median(SHAPES.since[shapes[drawn]])] = np.inf
    if not np.isfinite(remaining[0]):
        return None
    return Forecast(tuple((remaining * points.span).tolist()), "trend", TrendForecaster.name)


def _fitted_scatter(points: Points, curves: Array) -> Scatter:
    """Spells are counted in wear and not in time, so they need a first guess at the curve."""
    jumps: list[Jump] = []
    scatter = Scatter(points, np.zeros(len(points.times)), jumps)
    while True:
        first = _weigh(points, curves, scatter, STRAYS[0])
        worn = np.maximum(first.weights * first.rise, 0) @ curves
        scatter = Scatter(points, worn, jumps)
        if len(jumps) == _MOST_JUMPS or (jump := next_jump(scatter)) is None:
            return scatter
        jumps = [*jumps, jump]
        scatter = Scatter(points, np.zeros(len(worn)), jumps)


def _weigh(points: Points, curves: Array, scatter: Scatter, strays: Strays) -> _Posterior:
    """The rise has a normal prior and the noise an inverse-gamma one, so both integrate out."""
    covariance = scatter.covariance(strays)
    past, ahead = covariance[:-1, :-1], covariance[-1, :-1]
    inverse = np.linalg.inv(past)
    by_wear, by_curve = inverse @ points.wear, curves @ inverse
    precision = (by_curve * curves).sum(axis=1) + _RISE**-2
    rise = curves @ by_wear / precision
    misfit = np.maximum(points.wear @ by_wear - rise**2 * precision, 0)
    freedom = _NOISE_FREEDOM + len(past)
    variance = (_NOISE_FREEDOM + misfit) / freedom
    volume = np.linalg.slogdet(past)[1] + np.log(precision)
    rest_by_rise = by_curve @ ahead
    unknown = max(covariance[-1, -1] - ahead @ inverse @ ahead, 0)
    return _Posterior(
        SHAPES.log_prior - (volume + freedom * np.log(variance)) / 2,
        rise,
        np.sqrt(variance / precision),
        ahead @ by_wear - rest_by_rise * rise,
        rest_by_rise,
        np.sqrt(variance * unknown),
    )
