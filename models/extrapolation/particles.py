"""The one particle filter, for any step function, over all its particles at once.

The model is x[k] = step(x[k-m] ... x[k-1]) + process noise, seen as x[k] + normal noise. Given the
step's slope, each particle is proposed by an extended Kalman update, and with `fading` by the
strong tracking filter of Li et al. 2014 (its STPF algorithm, steps 1 to 7).

Departures from that paper:

- It omits the fading factor, which is here the usual one: with innovation g, V = g^2 at first and
  then (rho V + g^2) / (1 + rho), and lambda = max(1, (V - Q - beta R) / (F^2 P)).
- The variance that fading adds also widens the transition density in the weights. Otherwise a
  jump leaves all the weight on the one particle that followed it least.
- Resampling is systematic.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.extrapolation.rollout import Step, noisy, normal_noise, steps_to_failure

# rho: how much of the innovations' variance is carried from one step to the next.
_FORGETTING = 0.95
# beta. V rests on about three innovations, so at 1 it would take every third one for a jump.
# At this, a jump is one measurement over four standard deviations out, or a run over three.
_SOFTENING = 10.0


@dataclass(frozen=True)
class Dynamics:
    step: Step
    process: float
    """The standard deviation of the process noise."""
    measurement: float
    """And of the measurement noise. Both are more than zero."""
    slope: Step | None = None
    """The step's derivative in the newest value. With none, this is a bootstrap filter."""
    fading: bool = False
    resample_below: float = 1 / 3
    """The share of effective particles under which it resamples. 1 is at every step."""


class ParticleFilter:
    def __init__(self, dynamics: Dynamics, windows: Array, rng: np.random.Generator) -> None:
        """`windows` are particles x m: each one's last values, drawn from the prior."""
        self.windows = np.array(windows, dtype=np.float64)
        self.weights: Array = np.full(len(windows), 1 / len(windows))
        self._dynamics = dynamics
        self._rng = rng
        self._noise = normal_noise(dynamics.process, rng)
        self._variances: Array = np.full(len(windows), self.windows[:, -1].var())
        self._surprise: float | None = None

    @property
    def mean(self) -> float:
        return float(self.weights @ self.windows[:, -1])

    @property
    def spread(self) -> float:
        return float(np.sqrt(self.weights @ np.square(self.windows[:, -1] - self.mean)))

    def update(self, observed: float) -> float:
        """Take one measurement. Returns what was predicted for it beforehand."""
        dynamics, count = self._dynamics, len(self.weights)
        if 1 / (self.weights @ self.weights) < dynamics.resample_below * count:
            self._resample()
        predicted = np.asarray(dynamics.step(self.windows)[:, 0], dtype=np.float64)
        expected = float(self.weights @ predicted)
        log_ratio: Array
        if dynamics.slope is None:
            values, log_ratio = predicted + self._noise(count), np.zeros(count)
        else:
            slopes = dynamics.slope(self.windows)[:, 0]
            values, log_ratio = self._propose(predicted, slopes, observed, observed - expected)
        log_weights = log_ratio + _log_normal(observed - values, dynamics.measurement**2)
        log_weights += np.log(np.maximum(self.weights, np.finfo(float).tiny))
        weights = np.exp(log_weights - log_weights.max())
        self.weights = weights / weights.sum()
        self.windows = np.column_stack((self.windows[:, 1:], values))
        return expected

    def chance_above(self, level: float) -> float:
        """The probability that the next value is at or past `level`."""
        following = noisy(self._dynamics.step, self._noise)(self.windows)[:, 0]
        return min(float(self.weights @ (following >= level)), 1.0)

    def steps_to_failure(self, horizon: int, share: float = 1.0) -> Array:
        """For each particle, to be weighed by `weights`. It stops once over `share` have failed."""
        step = noisy(self._dynamics.step, self._noise)
        return steps_to_failure(
            step, self.windows, horizon, lambda going: bool(self.weights @ going < 1 - share)
        )

    def _propose(
        self, predicted: Array, slopes: Array, observed: float, innovation: float
    ) -> tuple[Array, Array]:
        """Each particle's new value, and the log of its transition over its proposal density."""
        process, measurement = self._dynamics.process**2, self._dynamics.measurement**2
        plain = slopes * slopes * self._variances + process
        prior = plain
        if self._dynamics.fading:
            latest, before = innovation * innovation, self._surprise
            self._surprise = (
                latest if before is None else (_FORGETTING * before + latest) / (1 + _FORGETTING)
            )
            # This is lambda F^2 P + Q, with no division by a slope that may be zero.
            prior = np.maximum(plain, self._surprise - _SOFTENING * measurement)
        gain = prior / (prior + measurement)
        self._variances = gain * measurement
        shifts = np.sqrt(self._variances) * self._rng.standard_normal(len(predicted))
        values = predicted + gain * (observed - predicted) + shifts
        transition = _log_normal(values - predicted, process + (prior - plain))
        return values, transition - _log_normal(shifts, self._variances)

    def _resample(self) -> None:
        count = len(self.weights)
        marks = (self._rng.random() + np.arange(count)) / count
        chosen = np.minimum(np.searchsorted(self.weights.cumsum(), marks), count - 1)
        self.windows, self._variances = self.windows[chosen], self._variances[chosen]
        self.weights = np.full(count, 1 / count)


def _log_normal(errors: Array, variance: Array | float) -> Array:
    """The normal log density, less its constant."""
    return np.asarray(-0.5 * (errors * errors / variance + np.log(variance)))
