"""Carries draws from the posterior on to the limit, with what the past cannot show."""

import numpy as np

from wearwatch.models.arrays import Array, Indices, short_median
from wearwatch.models.extrapolation.rollout import weighted_quantiles
from wearwatch.models.extrapolation.stretch import REACH
from wearwatch.models.forecasters.trend.points import Points
from wearwatch.models.forecasters.trend.posterior import Posterior
from wearwatch.models.forecasters.trend.scatter import Scatter
from wearwatch.models.forecasters.trend.shapes import SHAPES
from wearwatch.models.stages import QUANTILES

# The shapes differ more than the futures of assets that keep to their curves, and less than those
# of assets that do not. So the log of the time is spread by these. Both were fitted.
_KEEPING, _STRAYING = 0.7, 1.2
# Scatter alone makes the log of the wear that is left at most this doubtful.
_MOST_DOUBT = 0.6
# This share of straight wear is taken to have a knee, and then to be about this many times as fast.
# The share falls with this power of how far the wear has quickened or slowed already.
_KNEES, _FASTER, _CURVED = 0.9, 4.0, 4
# Recoveries that have come more than once go on coming. This allows for those too small to find.
_UNSEEN = 1.5
# In its own scatter: what is always left of the way, and the doubt in where it first crosses.
_LEFT, _BLUR = 1.0, 0.7
_TINY = 1e-9
# A trend is not carried to over this many times its height.
_MOST_GROWTH = 30


def time_left(
    posterior: Posterior,
    drawn: Indices,
    shapes: Indices,
    scatter: Scatter,
    steady: int,
    keeping: float,
    rng: np.random.Generator,
) -> Array:
    """Its quantiles. `keeping` is the probability that the asset has kept to its curve."""
    lives = _lives(posterior, drawn, shapes, scatter, steady, rng)
    middle = max(float(short_median(lives)), _TINY)
    if np.isinf(middle):
        middle = REACH * float(SHAPES.since[shapes].max())
    lives = middle * (lives / middle) ** (_STRAYING + (_KEEPING - _STRAYING) * keeping)
    alike = np.ones(len(drawn))
    remaining = weighted_quantiles(lives, alike, QUANTILES)
    remaining[0] = weighted_quantiles(_with_knees(lives, shapes, rng), alike, QUANTILES)[0]
    return remaining


def _lives(
    posterior: Posterior,
    drawn: Indices,
    shapes: Indices,
    scatter: Scatter,
    steady: int,
    rng: np.random.Generator,
) -> Array:
    """The time to the limit of each draw. The wear that is left is log-normal, so never none."""
    rise = posterior.rise[drawn]
    left, errors = np.maximum(1 - posterior.rest[drawn] - rise, _TINY), posterior.rest_error[drawn]
    if steady:
        left, errors = _first_passage(left, errors, rise, shapes, scatter.points, steady)
    # An error in the rise moves both the pace and today's level.
    by_rise = posterior.rise_error[drawn] * (1 / rise + (1 - posterior.rest_by_rise[drawn]) / left)
    doubt = np.minimum(np.hypot(by_rise, errors / left), _MOST_DOUBT)
    given_back = [-it.size for it in scatter.jumps if it.size < 0]
    again = _UNSEEN * sum(given_back) / max(scatter.worn[-1], _TINY) * (len(given_back) > 1)
    growth = 1 + left / rise * np.exp(doubt * rng.standard_normal(len(drawn)) + min(again, 1.0))
    return np.where(growth > _MOST_GROWTH, np.inf, SHAPES.time_to(shapes, growth))


def _first_passage(
    left: Array, errors: Array, rise: Array, shapes: Indices, points: Points, steady: int
) -> tuple[Array, Array]:
    """Noise carries a series over its line early, and the earlier the longer it lingers near it."""
    scatter = points.noise / np.sqrt(steady)
    pace = rise * SHAPES.quickening[shapes] / SHAPES.since[shapes] / points.counts.sum()
    looks = np.maximum(np.minimum(scatter, left) / np.maximum(pace * steady, _TINY), 1.0)
    lead = scatter * np.sqrt(2 * np.log(looks))
    # It has not crossed yet, so some of the way is always left.
    gap = left - lead
    return (gap + np.hypot(gap, 2 * _LEFT * scatter)) / 2, np.hypot(errors, _BLUR * scatter)


def _with_knees(lives: Array, shapes: Indices, rng: np.random.Generator) -> Array:
    """A knee is as likely at any time of the wear, and it has not come yet."""
    prior = _KNEES * np.exp(-_CURVED * np.abs(np.log(SHAPES.quickening[shapes])))
    ahead = 1 - SHAPES.since[shapes] / (SHAPES.since[shapes] + lives)
    comes, when, size = rng.random((3, len(lives)))
    kept = when + (1 - when) / _FASTER ** (size + 0.5)
    return np.where(comes < prior * ahead / (1 - prior * (1 - ahead)), kept * lives, lives)
