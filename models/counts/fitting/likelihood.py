"""Maximum likelihood for any model that gives each day a Poisson or negative binomial mean.

It starts as Fisher scoring and goes on as BFGS, within bounds. scipy's own optimisers stop at a
trial point where a recursion blows up; this one steps back from it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import optimize

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting.families import Family, dispersion_slope, log_mass
from wearwatch.models.counts.series import ConvergenceError, Series

Means: TypeAlias = Callable[[Array, float], tuple[Array, Array]]
"""From parameters and a dispersion to each day's log mean, and its derivatives in all of them."""

# At the lower end it is the Poisson for all purposes, and the gamma function has few digits left.
_DISPERSIONS = (1e-6, 1e4)
_MOST_STEPS, _MOST_HALVINGS = 100, 20
# An unstable filter's likelihood is so rough that a search there would use all of its steps.
_MOST_STEPS_ASTRAY = 3
# A fit is done when a full step promises less log-likelihood than this,
_DONE = 1e-10
# or than this, if rounding hides the gain or a flat ridge takes all the steps.
_NEAR = 1e-3
# A step must win this share of what its slope promised.
_SUFFICIENT = 1e-4
# Added to the scaled curvature, which is singular where two terms cancel.
_RIDGE = 1e-9


@dataclass(frozen=True)
class Maximum:
    parameters: Array
    dispersion: float
    log_likelihood: float


@dataclass(frozen=True)
class _Point:
    place: Array
    height: float
    slope: Array
    information: Array
    stable: bool


def maximise(
    series: Series,
    family: Family,
    means: Means,
    start: Array,
    dispersion: float = 0.0,
    bounds: tuple[Array, Array] | None = None,
    stable: Callable[[Array, float], bool] = lambda parameters, dispersion: True,
) -> Maximum:
    """With no `dispersion` to start from, a negative binomial takes one from the scatter.

    The search may pass through parameters that are not `stable`, but not stay there.
    """
    seen = series.seen
    counts, free = series.counts[seen], family != "poisson"
    low, high = bounds or (np.full(len(start), -np.inf), np.full(len(start), np.inf))

    def survey(place: Array) -> _Point | None:
        dispersion = float(place[-1]) if free else 0.0
        logs, slopes = means(place[: len(start)], dispersion)
        mean, slopes = np.exp(logs[seen]), slopes[seen, : len(place)]
        damping = 1 + dispersion * mean
        slope = (counts - mean) / damping @ slopes
        information = slopes.T * (mean / damping) @ slopes
        if free:
            own = dispersion_slope(counts, mean, dispersion)
            slope[-1] += own.sum()
            information[-1, -1] += own @ own
        height = float(log_mass(counts, mean, dispersion).sum())
        finite = np.isfinite(height + slope.sum() + information.sum())
        if not finite:
            return None
        return _Point(place, height, slope, information, stable(place[: len(start)], dispersion))

    with np.errstate(all="ignore"):
        place = start
        if free:
            if not dispersion:
                mean = np.exp(means(start, 0.0)[0][seen])
                dispersion = float((np.square(counts - mean) - mean).sum() / (mean @ mean))
            place = np.append(start, dispersion)
            low, high = np.append(low, _DISPERSIONS[0]), np.append(high, _DISPERSIONS[1])
        top = _climb(survey, np.clip(place, low, high), low, high)
    return Maximum(top.place[: len(start)], float(top.place[-1]) if free else 0.0, top.height)


def _climb(
    survey: Callable[[Array], _Point | None], start: Array, low: Array, high: Array
) -> _Point:
    here = survey(start)
    if here is None:
        raise ConvergenceError("its means overflow")
    curvature, astray = here.information, 0
    for _ in range(_MOST_STEPS):
        step = _best_step(here.slope, curvature, low - here.place, high - here.place)
        promise = float(step @ here.slope)
        there = None
        for halving in range(_MOST_HALVINGS if promise > _DONE else 0):
            share = 0.5**halving
            trial = survey(np.clip(here.place + share * step, low, high))
            if trial and trial.height > here.height + _SUFFICIENT * share * promise:
                there = trial
                break
        if there:
            curvature = _updated(curvature, here, there) if share == 1 else there.information
            here, astray = there, 0 if there.stable else astray + 1
            if astray > _MOST_STEPS_ASTRAY:
                break
        elif curvature is here.information:
            break
        else:  # Only the true information can say that this is the top.
            curvature = here.information
    if not here.stable:
        raise ConvergenceError("its best filter is unstable")
    if not promise < _NEAR:
        raise ConvergenceError("its likelihood has no clear maximum")
    return here


def _best_step(slope: Array, curvature: Array, low: Array, high: Array) -> Array:
    """To the top of the quadratic, within bounds."""
    scale = np.sqrt(np.maximum(np.abs(np.diag(curvature)), _RIDGE * _RIDGE))
    values, axes = np.linalg.eigh(curvature / np.outer(scale, scale))
    roots = np.sqrt(np.abs(values) + _RIDGE)
    target = axes.T @ (slope / scale) / roots
    step: Array = axes @ (target / roots) / scale
    if ((step < low) | (step > high)).any():
        limits = (low * scale, high * scale)
        step = optimize.lsq_linear((axes * roots).T, target, limits, method="bvls").x / scale
    return step


def _updated(curvature: Array, here: _Point, there: _Point) -> Array:
    moved, turned = there.place - here.place, here.slope - there.slope
    expected = curvature @ moved
    if min(moved @ turned, moved @ expected) <= 0:
        return there.information
    gained, lost = np.outer(turned, turned) / (moved @ turned), np.outer(expected, expected)
    return np.asarray(curvature + gained - lost / (moved @ expected))
