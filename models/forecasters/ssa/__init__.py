"""Remaining life by SSA recurrent forecasting: Atamuradov et al. 2018, section II-E.

The recurrence is refitted to the asset's own wear as data arrive, and remaining life is the
number of steps until its forecast first reaches failure (equation 24 is garbled).

Departures from the paper:

- Its fixed L = 10 and r = 5 follow noise. Here they are one of several shapes, which share the
  forecast by how well each predicts the end of the series from its start. Under 30 points they are
  left out, since the back-test would have too few windows to tell a rank of 5 from noise.
- It gives one number. Here the residuals are resampled and the fit repeated, for an interval.
- A model adds the recurrence of its training lives, as an ONNX graph. That forecast is the prior
  for the asset's own, and stands alone while the asset shows no trend.
"""

from itertools import islice
from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.extrapolation.rollout import (
    Step,
    roll_out,
    steps_to_failure,
    weighted_quantiles,
)
from wearwatch.models.extrapolation.stretch import REACH, Stretch, stride_of, wearing_stretch
from wearwatch.models.forecasters.ssa import singular_spectrum
from wearwatch.models.forecasters.ssa.singular_spectrum import Shape
from wearwatch.models.graph import Graph
from wearwatch.models.history import History
from wearwatch.models.stages import QUANTILES, Context, Forecast, Forecaster, Target

GRAPH = "forecaster.onnx"
PAPER = Shape(window=10, rank=5)
FLEET_HORIZON = 400

_PATHS = 120
# The share of the series that the back-test holds out.
_HELD_OUT = 0.25
# A shape's share falls with this power of its squared error there.
_SHARPNESS = 2
# Resampling cannot see that wear may change course. This doubt, a standard deviation of log time,
# starts at the first figure and grows with the log of how far past its evidence a path reaches.
_DOUBT, _DOUBT_GROWTH = 0.17, 0.12
# The fleet's prior is Student's t with this many degrees of freedom, so that an asset that
# clearly wears at another speed overrules it.
_PRIOR_FREEDOM = 4
# That distribution's 10, 50 and 90 % points.
_PRIOR_QUANTILES = np.array([-1.533, 0.0, 1.533])


class FleetRecurrence(msgspec.Struct, frozen=True):
    """How to read the graph, which maps `history [batch, order]` of wear to `next [batch, 1]`."""

    order: Annotated[int, msgspec.Meta(ge=1, le=1000)]
    step: Annotated[float, msgspec.Meta(gt=0)]
    """The age that one step covers."""
    unit: str
    bias: Annotated[float, msgspec.Meta(ge=-10, le=10)]
    spread: Annotated[float, msgspec.Meta(gt=0, le=10)]
    """With `bias`, the log of true over forecast life on the training lives."""
    scatter: Annotated[float, msgspec.Meta(ge=0, le=10)]
    """The standard deviation of the wear at which they failed."""


class SsaForecaster(Forecaster):
    name = "ssa"

    def __init__(self, context: Context) -> None:
        self._fleet: tuple[FleetRecurrence, Graph] | None = None
        model, fleet = context.model, context.fleet("ssa", FleetRecurrence)
        if model and fleet:
            self._fleet = fleet, Graph(GRAPH, model.file(GRAPH), fleet.order)

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        prior = self._fleet_forecast(target.wear) if target.trained else None
        stretch = wearing_stretch(target.wear)
        if stretch:
            pace = stretch.pace
            # The last point is a mean, so it stands for a moment half a stride ago.
            lag = (stretch.stride - 1) / 2
            scatter = self._fleet[0].scatter if target.trained and self._fleet else 0.0
            lives = np.maximum(_own_paths(stretch, scatter, rng) * stretch.stride - lag, 0.5) * pace
            horizon = REACH * len(stretch.series) * stretch.stride * pace
            weights = np.ones(len(lives))
            if prior:
                surprise = np.log(np.minimum(lives, horizon) / prior[0]) / prior[1]
                weights = (1 + surprise**2 / _PRIOR_FREEDOM) ** (-(_PRIOR_FREEDOM + 1) / 2)
            remaining = weighted_quantiles(lives, weights, QUANTILES)
            remaining[remaining > horizon] = np.inf
            if np.isfinite(remaining[1 if prior else 0]):
                return Forecast(tuple(remaining.tolist()), "trend")
        if prior:
            return Forecast(
                tuple((prior[0] * np.exp(prior[1] * _PRIOR_QUANTILES)).tolist()), "fleet"
            )
        return None

    def _fleet_forecast(self, wear: History) -> tuple[float, float] | None:
        """The median life by the training lives' recurrence, and the spread of its log."""
        if not self._fleet:
            return None
        fleet, graph = self._fleet
        stride = stride_of(wear, fleet.step)
        history = np.minimum(wear.tail(fleet.order, stride), 1.0)
        steps = float(steps_to_failure(graph, history[None], FLEET_HORIZON)[0])
        if not np.isfinite(steps):
            return None
        # Within a few steps of failure, one step's error is a large share of what is left.
        steps = max(steps, 0.5)
        median = steps * fleet.step * float(np.exp(fleet.bias))
        return median, float(np.hypot(fleet.spread, 0.5 / steps))


def linear_step(weights: Array) -> Step:
    """Equation 23, with one row of weights for each path or one for all."""
    return lambda history: (history * weights).sum(axis=1, keepdims=True)


def _shapes(points: int) -> list[Shape]:
    half, third = points // 2, max(points // 3, 3)
    shapes = [Shape(half, 0, fixed=2), Shape(half, 1, fixed=1), Shape(third, 1, fixed=1)]
    shapes += [Shape(half, 1), Shape(half, 2)]
    return [*shapes, PAPER] if points >= 3 * PAPER.window else shapes


def _back_test(stretch: Stretch, shapes: list[Shape]) -> Array:
    """Each shape's share of the paths."""
    held = round(_HELD_OUT * len(stretch.series))
    past, truth = stretch.series[None, :-held], stretch.series[-held:]
    errors = np.empty(len(shapes))
    for place, shape in enumerate(shapes):
        smooth, weights = singular_spectrum.fit(past, shape)
        path = islice(roll_out(linear_step(weights), smooth[:, 1 - shape.window :]), held)
        errors[place] = np.square(np.concatenate(list(path)) - truth).mean()
    likelihood = (stretch.noise**2 / (errors + stretch.noise**2)) ** _SHARPNESS
    return np.asarray(likelihood / likelihood.sum())


def _own_paths(stretch: Stretch, scatter: float, rng: np.random.Generator) -> Array:
    """Steps to failure of each resampled path. `scatter` is the doubt in the failure level."""
    series = stretch.series
    shapes = _shapes(len(series))
    counts = np.diff(np.round(_back_test(stretch, shapes).cumsum() * _PATHS), prepend=0).astype(int)
    order = max(shape.window for shape in shapes) - 1
    histories, weights = [], []
    for shape, count in zip(shapes, counts, strict=True):
        if count:
            smooth = singular_spectrum.fit(series[None], shape)[0]
            residuals = series - smooth[0]
            # A fit absorbs some of the noise, and a rich one most of it.
            residuals *= max(1, stretch.noise / (residuals.std() or np.inf))
            resampled = smooth + rng.choice(residuals, size=(count, len(series)))
            smooth, recurrence = singular_spectrum.fit(resampled, shape)
            histories.append(smooth[:, -order:])
            weights.append(np.pad(recurrence, ((0, 0), (order - recurrence.shape[1], 0))))
    step = linear_step(np.vstack(weights))
    steps = steps_to_failure(step, np.vstack(histories), REACH * len(series))
    reach = np.maximum(steps / len(series), (1 - series[-1]) / np.ptp(series))
    doubt = _DOUBT + _DOUBT_GROWTH * np.log1p(np.clip(reach, 0, REACH))
    # Close to failure, a share of the time left is next to nothing. But noise blurs the crossing.
    third = len(series) // 3
    slope = max(
        np.ptp(series) / len(series), (series[-third:] - series[-2 * third : -third]).mean() / third
    )
    blur = np.hypot(stretch.noise, scatter) / slope
    shares, shifts = rng.standard_normal((2, len(steps)))
    return np.asarray(steps * np.exp(doubt * shares) + blur * shifts)
