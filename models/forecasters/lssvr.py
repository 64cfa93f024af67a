"""Remaining life and the probability of a fault by LS-SVR, in the four ways of Li et al. 2014.

`lssvr` runs the regression on from the last measurements. The others first filter those: `-pf`
with a bootstrap filter, `-ekpf` with an extended-Kalman proposal, `-stpf` with strong tracking.

The regression is equations 4 and 8 with the Gaussian kernel, and its derivative equation 25.
Departures from the paper, beside those of the filter:

- It predicts the change from the newest value, and not the next value. Away from its data the
  kernel gives only its bias, which as a value would pull every forecast back to the mean.
- Its plain variant gives one number. Here that too runs with process noise, for an interval.
- Remaining life is given as weighted quantiles, and not as the weighted mean of equation 28.
- It has one threshold. Here a fault is half of the way to failure.
- A limit has no training lives, so the regression is then fitted to the asset's own wear.
"""

from dataclasses import dataclass
from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, sliding
from wearwatch.models.extrapolation.particles import Dynamics
from wearwatch.models.extrapolation.rollout import Step
from wearwatch.models.extrapolation.stretch import MOST_POINTS, stride_of, wearing_stretch
from wearwatch.models.extrapolation.tracking import Tracker, measurement_noise, process_noise
from wearwatch.models.graph import Graph
from wearwatch.models.history import History
from wearwatch.models.stages import Context, Forecast, Forecaster, Target

# As in the paper.
ORDER = 4
GRAPH, SLOPE_GRAPH = "lssvr.onnx", "lssvr-slope.onnx"
# In steps: ten times the wear of the typical training life.
HORIZON = 300

# One short, noisy series cannot choose these. The kernel spans half of the way to failure, and the
# penalty lets it bend the trend without following the noise.
_OWN_WIDTH, _OWN_PENALTY = 0.5, 1.0


@dataclass(frozen=True)
class Regressor:
    support: Array
    alphas: Array
    bias: float
    width: float
    errors: Array
    """What it would have missed each target by, had that one been left out."""

    def step(self, history: Array) -> Array:
        kernel = _kernel(history, self.support, self.width)
        return np.asarray(history[:, -1] + kernel @ self.alphas + self.bias)[:, None]

    def slope(self, history: Array) -> Array:
        """The derivative of `step` in the newest value."""
        towards = (self.support[:, -1] - history[:, -1:]) / self.width**2
        kernel = _kernel(history, self.support, self.width)
        return np.asarray(1 + (kernel * towards) @ self.alphas)[:, None]


def examples(series: Array) -> Array:
    """Equations 9 and 10 side by side: ORDER values in each row, and then the one that followed."""
    return np.asarray(sliding(series, ORDER + 1))


def fit_regressor(rows: Array, width: float, penalty: float) -> Regressor:
    """`rows` are as `examples` gives them, and `penalty` is the paper's C."""
    inputs, changes, count = rows[:, :-1], rows[:, -1] - rows[:, -2], len(rows)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = _kernel(inputs, inputs, width) + np.eye(count) / penalty
    system[count, count] = 0
    inverse = np.linalg.inv(system)
    solution = inverse[:, :count] @ changes
    alphas = solution[:count]
    return Regressor(
        inputs, alphas, float(solution[count]), width, alphas / inverse.diagonal()[:count]
    )


def _kernel(points: Array, support: Array, width: float) -> Array:
    squares = np.square(points).sum(axis=1)[:, None] + np.square(support).sum(axis=1)
    return np.asarray(np.exp((points @ support.T - squares / 2) / width**2))


class FleetRegression(msgspec.Struct, frozen=True):
    """How to read the graphs, which map `history [batch, 4]` of wear to `[batch, 1]`."""

    step: Annotated[float, msgspec.Meta(gt=0)]
    """The age that one step covers."""
    unit: str
    process: Annotated[float, msgspec.Meta(gt=0, le=1000)]
    """The standard deviation of a step's noise."""


def variant(name: str, step: Step, slope: Step, process: float, measurement: float) -> Dynamics:
    kalman = name in ("lssvr-ekpf", "lssvr-stpf")
    return Dynamics(
        step, process, measurement, slope=slope if kalman else None, fading=name == "lssvr-stpf"
    )


class LssvrForecaster(Forecaster):
    def __init__(self, context: Context) -> None:
        self.name = context.settings.forecaster
        self._fleet: tuple[FleetRegression, Graph, Graph] | None = None
        model, fleet = context.model, context.fleet("lssvr", FleetRegression)
        if model and fleet:
            step, slope = (Graph(it, model.file(it), ORDER) for it in (GRAPH, SLOPE_GRAPH))
            self._fleet = fleet, step, slope

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        tracker = self._from_fleet(target.wear) if target.trained else None
        if tracker is None and (stretch := wearing_stretch(target.wear)):
            tracker = self._own(target.wear, len(stretch.series), stretch.stride)
        return tracker.forecast(target.wear, rng) if tracker else None

    def fault_probability(self, target: Target, rng: np.random.Generator) -> float:
        tracker = self._from_fleet(target.wear) if target.trained else None
        tracker = tracker or self._own(target.wear, MOST_POINTS, 1)
        return tracker.fault_probability(target.wear, rng)

    def _from_fleet(self, wear: History) -> Tracker | None:
        if not self._fleet:
            return None
        fleet, step, slope = self._fleet
        stride = stride_of(wear, fleet.step)
        dynamics = variant(self.name, step, slope, fleet.process, measurement_noise(wear, stride))
        return Tracker(dynamics, ORDER, stride, HORIZON, "fleet", self.name != "lssvr")

    def _own(self, wear: History, points: int, stride: int) -> Tracker:
        fitted = fit_regressor(examples(wear.tail(points, stride)), _OWN_WIDTH, _OWN_PENALTY)
        measurement = measurement_noise(wear, stride)
        process = process_noise(fitted.errors, measurement)
        dynamics = variant(self.name, fitted.step, fitted.slope, process, measurement)
        return Tracker(dynamics, ORDER, stride, HORIZON, "trend", self.name != "lssvr")
