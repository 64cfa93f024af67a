"""Remaining life from the asset's own past alone: a Bayesian forecast towards a limit.

Wear is level until an onset, which may lie before the first capture, and then follows one of many
shapes. Every onset and shape is weighed by its marginal likelihood, and the forecast is the mixture
of the times at which they reach the limit.

What no shape explains is a Gaussian process (Rasmussen and Williams 2006, chapter 2): spells of
faster and slower wear, small steps and swings, a slow drift such as weather, and jumps such as a
lubrication that nobody logged. Its size is weighed in the same way, and it goes on after today. So
an asset that has kept to its curve gets a narrow interval, and one that has not gets a wide one.

Real wear often bends late, and nothing in a steady past says when. So the early end of the interval
allows for a knee that has yet to come. The median and the late end say what happens without one.
"""

from itertools import product

import numpy as np

from wearwatch.models.arrays import short_median
from wearwatch.models.extrapolation.stretch import REACH, captures_since_onset
from wearwatch.models.forecasters.trend.futures import time_left
from wearwatch.models.forecasters.trend.points import points_of
from wearwatch.models.forecasters.trend.posterior import Posterior, fitted_scatter, weigh
from wearwatch.models.forecasters.trend.scatter import DRIFTING, KEEPING, STRAYS, set_back
from wearwatch.models.forecasters.trend.shapes import SHAPES, Curves
from wearwatch.models.history import History
from wearwatch.models.stages import Context, Forecast, Forecaster, Target

# Draws from the posterior.
_DRAWS = 600
# The trend must stand this many standard errors above none, since it is tested again and again.
_SIGNIFICANT = 3.0
# Until wear has been over this share of its level for this many captures, it may be a mere step.
_STEP_SHARE, _STEP_CAPTURES = 0.25, 6
# A slow spell can look like the end of wear. Below this probability, it is taken to be that.
_GOING_ON = 0.2


class TrendForecaster(Forecaster):
    name, early = "trend", True

    def __init__(self, context: Context) -> None:
        """It needs no model and has no settings."""

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        return trend_forecast(target.wear, rng)


def trend_forecast(wear: History, rng: np.random.Generator, steady: int = 0) -> Forecast | None:
    """Until its trend is 1. If each value is a median of `steady` captures, until the first is."""
    points = points_of(wear, steady or 1)
    if points is None or captures_since_onset(wear, _STEP_SHARE) < _STEP_CAPTURES:
        return None
    curves = Curves(points.times)
    scatter = fitted_scatter(points, curves)
    # Spells could pass a mere step off as wear that goes on, so they have no part in this test.
    plain = weigh(points, curves, scatter, DRIFTING)
    if plain.weights @ SHAPES.wearing < _GOING_ON:
        return None
    # A recovery may only lower the wear, or take the asset's virtual age back (Kijima 1989).
    younger = set_back(scatter)
    courses = [curves] if younger is None else [curves, Curves(younger)]
    weighed = [
        plain if strays is DRIFTING and it is curves else weigh(points, it, scatter, strays)
        for strays, it in product(STRAYS, courses)
    ]
    posterior = Posterior.joined(weighed)
    weights = posterior.weights
    rising = np.tile(SHAPES.wearing, len(weighed)) & (posterior.rise > 0)
    # Spells make the pace doubtful, but not that there is wear: it may pass this test without them.
    sure = max(it.weights @ (it.rise > _SIGNIFICANT * it.rise_error) for it in (plain, posterior))
    # They can also stand in for the whole rise, over a curve that dips. Such a curve has no say.
    if sure < 0.5 or weights[rising].sum() <= 0.5 * weights[posterior.rise > 0].sum():
        return None

    shares = np.cumsum(weights * rising)
    drawn = np.searchsorted(shares / shares[-1], (np.arange(_DRAWS) + 0.5) / _DRAWS)
    shapes = drawn % len(SHAPES.since)
    keeping = float(weights.reshape(len(STRAYS), -1).sum(axis=1) @ [it in KEEPING for it in STRAYS])
    remaining = time_left(posterior, drawn, shapes, scatter, steady, keeping, rng)
    remaining[remaining > REACH * short_median(SHAPES.since[shapes])] = np.inf
    if not np.isfinite(remaining[0]):
        return None
    return Forecast(tuple((remaining * points.span).tolist()), "trend", TrendForecaster.name)
