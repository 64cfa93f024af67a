"""Fits one SSA recurrence to the wear of all training lives, and exports it as a step function.

The lives' trajectory matrices are set side by side, so that they share one subspace. Window, rank
and the level that wear is measured from are chosen by how well the recurrence, started all along
each life, tells the life that was left.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.extrapolation.rollout import steps_to_failure
from wearwatch.models.forecasters.ssa import (
    FLEET_HORIZON,
    GRAPH,
    PAPER,
    FleetRecurrence,
    linear_step,
    singular_spectrum,
)
from wearwatch.models.forecasters.ssa.singular_spectrum import Shape
from wearwatch.models.training.export import checked, linear_step_graph
from wearwatch.models.training.forecasters.wear import in_steps, worn_stretches
from wearwatch.models.training.lives import Dataset, Trained

_SHAPES = (Shape(2, 1), Shape(4, 1), Shape(6, 2), Shape(10, 2), PAPER)
# Rank 1 is exponential growth from this far below the baseline. Far down, it is a straight line.
_OFFSETS = (0.0, 0.1, 0.3, 1.0, 10.0)
_LEAD = max(shape.window for shape in _SHAPES) - 1
# Lives of one fleet are taken to differ by this much in log time, with the weight of one life,
# so that one or two lives cannot make a forecast look sure.
_PRIOR_SPREAD = 0.6
# Likewise for the wear at which they fail.
_PRIOR_SCATTER = 0.1


@dataclass(frozen=True)
class _Wear:
    """One life's wear in even steps: _LEAD of them before it turned faulty, then to its end."""

    series: Array
    steps_left: Array


@dataclass(frozen=True)
class _Fit:
    shape: Shape
    weights: Array
    offset: float

    def step(self, wear: Array) -> Array:
        return linear_step(self.weights)(wear + self.offset) - self.offset

    def histories(self, lives: list[_Wear]) -> Array:
        """What it starts from at each step of each life but its last."""
        order = len(self.weights)
        rows = [
            life.series[end - order : end]
            for life in lives
            for end in range(_LEAD, _LEAD + len(life.steps_left))
        ]
        return np.minimum(rows, 1.0)

    def errors(self, lives: list[_Wear]) -> Array:
        """Log of true over forecast life, from each of those."""
        forecast = steps_to_failure(self.step, self.histories(lives), FLEET_HORIZON)
        truth = np.concatenate([it.steps_left for it in lives])
        return np.asarray(np.log((truth + 1) / (np.minimum(forecast, FLEET_HORIZON) + 1)))


def train(dataset: Dataset) -> Trained:
    worn, step = worn_stretches(dataset)
    lives = [_resample(it.series.ages, 1 - it.health, span, step) for it, span in worn]

    fits = [_fit(lives, shape, offset) for shape, offset in product(_SHAPES, _OFFSETS)]
    best = min(fits, key=lambda it: float(np.square(it.errors(lives)).mean()))
    errors = best.errors(lives)
    spread = _shrunk(errors, len(lives), _PRIOR_SPREAD)
    ends = np.array([it.final_health for it, _ in worn])
    scatter = _shrunk(ends, len(lives), _PRIOR_SCATTER)
    parameters = FleetRecurrence(
        len(best.weights), step, dataset.unit, float(errors.mean()), spread, scatter
    )
    content = linear_step_graph(best.weights, best.offset * float(best.weights.sum() - 1))
    difference = checked(GRAPH, content, best.step, best.histories(lives))
    notes = {
        "Forecaster": f"SSA with window {best.shape.window} and rank {best.shape.rank}, in steps "
        f"of {step:.3g} {dataset.unit}; the device also refits it to each asset",
        "Forecaster export": f"the ONNX graph agrees to {difference:.0e}",
    }
    return Trained("ssa", parameters, {GRAPH: content}, lambda: notes)


def _shrunk(values: Array, lives: int, prior: float) -> float:
    return float(np.sqrt((lives * values.var() + prior**2) / (lives + 1)))


def _resample(ages: Array, wear: Array, span: float, step: float) -> _Wear:
    count = max(round(span / step), 1)
    return _Wear(
        in_steps(ages, wear, step, count + _LEAD), np.arange(count, 0, -1, dtype=np.float64)
    )


def _fit(lives: list[_Wear], shape: Shape, offset: float) -> _Fit:
    # From the first worn step on, unless that is too short to fill one window.
    worn = [it.series[min(_LEAD, len(it.series) - shape.window) :] + offset for it in lives]
    trajectory = np.hstack([singular_spectrum.embed(it, shape.window) for it in worn])
    weights = singular_spectrum.recurrence(singular_spectrum.subspace(trajectory[None], shape))
    return _Fit(shape, weights[0], offset)
