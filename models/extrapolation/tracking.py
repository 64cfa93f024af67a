"""Runs the particle filter over the end of an asset's wear, for any forecaster with a step.

The filter starts afresh each time, a few steps back. That costs a little arithmetic, and keeps the
particles out of the state that is written to disk.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, noise_level
from wearwatch.models.assessment import FAULTY_HEALTH, Basis
from wearwatch.models.extrapolation.particles import Dynamics, ParticleFilter
from wearwatch.models.extrapolation.rollout import weighted_quantiles
from wearwatch.models.history import History
from wearwatch.models.stages import QUANTILES, Forecast

# The 10 % point of this many is good to about 2 % in probability.
_PARTICLES = 200
# Steps that are filtered. By then the start has little say.
_FILTERED = 8
# Measurement noise is judged on this many steps, so that one jump does not count as noise.
_NOISE_POINTS = 24
# Wear runs from 0 to 1, and no sensor or model is better than this.
_LEAST_NOISE = 1e-3
# The process noise keeps at least this share of a model's errors, however noisy the measurements.
_LEAST_PROCESS = 0.3


def measurement_noise(wear: History, stride: int) -> float:
    points = min(max(len(wear) // stride, 3), _NOISE_POINTS)
    return max(noise_level(wear.tail(points, stride)), _LEAST_NOISE)


def process_noise(errors: Array, measurement: float) -> float:
    """What is left of one-step errors, less the noise of the measurement at either end."""
    variance = float(np.square(errors).mean())
    left = max(variance - 2 * measurement**2, _LEAST_PROCESS**2 * variance)
    return max(float(np.sqrt(left)), _LEAST_NOISE)


@dataclass(frozen=True)
class Tracker:
    dynamics: Dynamics
    order: int
    stride: int
    """Captures averaged into each step."""
    horizon: int
    basis: Basis
    filtered: bool = True
    """If not, the last measurements are taken as the truth."""

    def forecast(self, wear: History, rng: np.random.Generator) -> Forecast:
        cloud = self._cloud(wear, rng)
        steps = cloud.steps_to_failure(self.horizon, QUANTILES[-1])
        steps = weighted_quantiles(steps, cloud.weights, QUANTILES)
        # The last point is a mean, so it stands for a moment half a stride ago.
        captures = np.maximum(steps * self.stride - (self.stride - 1) / 2, 0.5)
        return Forecast(tuple((captures * wear.pace(len(wear))).tolist()), self.basis)

    def fault_probability(self, wear: History, rng: np.random.Generator) -> float:
        return self._cloud(wear, rng).chance_above(1 - FAULTY_HEALTH)

    def _cloud(self, wear: History, rng: np.random.Generator) -> ParticleFilter:
        series = wear.tail(self.order + (_FILTERED if self.filtered else 0), self.stride)
        windows = np.tile(series[: self.order], (_PARTICLES, 1))
        if self.filtered:
            windows += self.dynamics.measurement * rng.standard_normal(windows.shape)
        cloud = ParticleFilter(self.dynamics, windows, rng)
        for observed in series[self.order :]:
            cloud.update(observed)
        return cloud
