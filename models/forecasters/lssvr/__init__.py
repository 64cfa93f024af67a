"""Remaining life and the probability of a fault by LS-SVR, in the four ways of Li et al. 2014.

`lssvr` runs the regression on from the last measurements. The others first filter those: `-pf`
with a bootstrap filter, `-ekpf` with an extended-Kalman proposal, `-stpf` with strong tracking.

Departures from the paper, beside those of the regression and the filter:

- Its plain variant gives one number. Here that too runs with process noise, for an interval.
- Remaining life is given as weighted quantiles, and not as the weighted mean of equation 28.
- It has one threshold. Here a fault is half of the way to failure.
- A limit has no training lives, so the regression is then fitted to the asset's own wear.
"""

from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.extrapolation.particles import Dynamics
from wearwatch.models.extrapolation.rollout import Step
from wearwatch.models.extrapolation.stretch import MOST_POINTS, stride_of, wearing_stretch
from wearwatch.models.extrapolation.tracking import Tracker, measurement_noise, process_noise
from wearwatch.models.forecasters.lssvr import kernel
from wearwatch.models.forecasters.lssvr.kernel import ORDER
from wearwatch.models.graph import Graph
from wearwatch.models.history import History
from wearwatch.models.stages import Context, Forecast

GRAPH, SLOPE_GRAPH = "lssvr.onnx", "lssvr-slope.onnx"
# In steps: ten times the wear of the typical training life.
HORIZON = 300

# One short, noisy series cannot choose these. The kernel spans half of the way to failure, and the
# penalty lets it bend the trend without following the noise.
_OWN_WIDTH, _OWN_PENALTY = 0.5, 1.0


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


class LssvrForecaster:
    def __init__(self, context: Context) -> None:
        self.name = context.settings.forecaster
        self._fleet: tuple[FleetRegression, Graph, Graph] | None = None
        model, fleet = context.model, context.fleet("lssvr", FleetRegression)
        if model and fleet:
            step, slope = (Graph(it, model.file(it), ORDER) for it in (GRAPH, SLOPE_GRAPH))
            self._fleet = fleet, step, slope

    def forecast(self, wear: History, trained: bool, rng: np.random.Generator) -> Forecast | None:
        tracker = self._from_fleet(wear) if trained else None
        if tracker is None and (stretch := wearing_stretch(wear)):
            tracker = self._own(wear, len(stretch.series), stretch.stride)
        return tracker.forecast(wear, rng) if tracker else None

    def fault_probability(self, wear: History, trained: bool, rng: np.random.Generator) -> float:
        tracker = self._from_fleet(wear) if trained else None
        return (tracker or self._own(wear, MOST_POINTS, 1)).fault_probability(wear, rng)

    def _from_fleet(self, wear: History) -> Tracker | None:
        if not self._fleet:
            return None
        fleet, step, slope = self._fleet
        stride = stride_of(wear, fleet.step)
        dynamics = variant(self.name, step, slope, fleet.process, measurement_noise(wear, stride))
        return Tracker(dynamics, ORDER, stride, HORIZON, "fleet", self.name != "lssvr")

    def _own(self, wear: History, points: int, stride: int) -> Tracker:
        fitted = kernel.fit(kernel.examples(wear.tail(points, stride)), _OWN_WIDTH, _OWN_PENALTY)
        measurement = measurement_noise(wear, stride)
        process = process_noise(fitted.errors, measurement)
        dynamics = variant(self.name, fitted.step, fitted.slope, process, measurement)
        return Tracker(dynamics, ORDER, stride, HORIZON, "trend", self.name != "lssvr")
