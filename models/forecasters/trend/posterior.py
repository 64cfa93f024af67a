"""Weighs each shape, onset and kind of scatter by how well it explains the points."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.forecasters.trend.points import Points
from wearwatch.models.forecasters.trend.scatter import STRAYS, Jump, Scatter, Strays, next_jump
from wearwatch.models.forecasters.trend.shapes import SHAPES, Curves

# The prior's standard deviation for the wear gained since the onset. It takes all the way.
_RISE = 1.0
# The noise was measured on the same series, and counts for this many points in the likelihood.
_NOISE_FREEDOM = 8
# Older jumps than these are left to the scatter, which bounds the cost.
_MOST_JUMPS = 5


@dataclass(frozen=True)
class Posterior:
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

    @cached_property
    def weights(self) -> Array:
        odds = np.exp(self.evidence - self.evidence.max())
        return np.asarray(odds / odds.sum())

    @classmethod
    def joined(cls, parts: Sequence["Posterior"]) -> "Posterior":
        names = [it.name for it in fields(cls)]
        return cls(*(np.concatenate([getattr(it, name) for it in parts]) for name in names))


def fitted_scatter(points: Points, curves: Curves) -> Scatter:
    """Spells are counted in wear and not in time, so they need a first guess at the curve."""
    jumps: list[Jump] = []
    scatter = Scatter(points, np.zeros(len(points.times)), jumps)
    while True:
        first = weigh(points, curves, scatter, STRAYS[0])
        worn = curves.summed(np.maximum(first.weights * first.rise, 0))
        scatter = Scatter(points, worn, jumps)
        if len(jumps) == _MOST_JUMPS or (jump := next_jump(scatter)) is None:
            return scatter
        jumps = [*jumps, jump]
        scatter = Scatter(points, np.zeros(len(worn)), jumps)


def weigh(points: Points, curves: Curves, scatter: Scatter, strays: Strays) -> Posterior:
    """The rise has a normal prior and the noise an inverse-gamma one, so both integrate out."""
    covariance = scatter.covariance(strays)
    past, ahead = covariance[:-1, :-1], covariance[-1, :-1]
    inverse = np.asarray(np.linalg.inv(past), dtype=np.float64)
    by_wear, by_ahead = inverse @ points.wear, inverse @ ahead
    precision = curves.squared(inverse) + _RISE**-2
    rise = curves.dot(by_wear) / precision
    misfit = np.maximum(points.wear @ by_wear - rise**2 * precision, 0)
    freedom = _NOISE_FREEDOM + len(past)
    variance = (_NOISE_FREEDOM + misfit) / freedom
    volume = np.linalg.slogdet(past)[1] + np.log(precision)
    rest_by_rise = curves.dot(by_ahead)
    unknown = max(covariance[-1, -1] - ahead @ by_ahead, 0)
    return Posterior(
        SHAPES.log_prior - (volume + freedom * np.log(variance)) / 2,
        rise,
        np.sqrt(variance / precision),
        ahead @ by_wear - rest_by_rise * rise,
        rest_by_rise,
        np.sqrt(variance * unknown),
    )
