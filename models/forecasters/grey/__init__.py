"""Remaining life by the rolling grey model: Li et al. 2019, section 2.2.3.

Wear is smoothed by LOESS. `grey` runs the model on from the last four smoothed points, and
`grey-pf` from 1,000 particles that have tracked them, resampled at every step.

Departures from the paper, beside those of the model:

- It smooths a finished life. Here only the past is smoothed, again at each forecast.
- Its step is one row. Here a step is a share of the wear so far: four rows of a slow fault are
  all noise. For the same reason the residuals that set the noise are the stretch's, up to 40.
- Its plain variant gives one number. Here that too runs with noise, for an interval.
- Remaining life is given as weighted quantiles, and not as the weighted mean of equation 40.
- Equation 32's 1/d belongs under the root. The residuals' mean counts as noise and not as drift,
  since a bias that is fed back at every step compounds.
"""

from typing import Annotated

import msgspec
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearwatch.models.arrays import Array
from wearwatch.models.extrapolation.particles import Dynamics, ParticleFilter
from wearwatch.models.extrapolation.rollout import weighted_quantiles
from wearwatch.models.extrapolation.stretch import REACH, Stretch, wearing_stretch
from wearwatch.models.forecasters.grey.loess import smoother
from wearwatch.models.forecasters.grey.model import ORDER, best_lift, grey_step
from wearwatch.models.history import History
from wearwatch.models.stages import QUANTILES, Context, Forecast

_PARTICLES = 1000
# The stretch is crossed in about this many steps, so that the model's points span half of it.
_STEPS = 7
# However well the past was predicted, a step is in doubt by this share of a typical step's rise.
_LEAST_PROCESS = 0.1


class FailureScatter(msgspec.Struct, frozen=True):
    scatter: Annotated[float, msgspec.Meta(ge=0, le=10)]
    """The standard deviation of the wear at which the training lives failed."""


class GreyForecaster:
    def __init__(self, context: Context) -> None:
        self.name = context.settings.forecaster
        learned = context.learned("grey", FailureScatter)
        self._scatter = learned.scatter if learned else 0.0

    def forecast(self, wear: History, trained: bool, rng: np.random.Generator) -> Forecast | None:
        stretch = wearing_stretch(wear)
        if stretch is None:
            return None
        spacing = max(round(len(stretch.series) / _STEPS), 1)
        dynamics, points = _modelled(stretch, spacing)
        if self.name == "grey":
            cloud = ParticleFilter(dynamics, np.tile(points[-ORDER:], (_PARTICLES, 1)), rng)
        else:
            doubt = dynamics.measurement * rng.standard_normal((_PARTICLES, ORDER))
            cloud = ParticleFilter(dynamics, points[:ORDER] + doubt, rng)
            for observed in points[ORDER:]:
                cloud.update(observed)
        # To lower a path is to raise the level at which it fails.
        blur = np.hypot(stretch.noise, self._scatter if trained else 0.0)
        cloud.windows += blur * rng.standard_normal((_PARTICLES, 1))
        steps = cloud.steps_to_failure(REACH * _STEPS, QUANTILES[-1])
        steps = weighted_quantiles(steps, cloud.weights, QUANTILES)
        if not np.isfinite(steps[0]):
            return None
        # The last point is a mean, so it stands for a moment half a stride ago.
        captures = np.maximum((steps * spacing - 0.5) * stretch.stride + 0.5, 0.5)
        return Forecast(tuple((captures * stretch.pace).tolist()), "trend")


def _modelled(stretch: Stretch, spacing: int) -> tuple[Dynamics, Array]:
    """The model with its noise, and every `spacing`th smoothed point up to the last."""
    matrix = smoother(len(stretch.series))
    smooth = matrix @ stretch.series
    step = grey_step(best_lift(smooth))
    runs = sliding_window_view(smooth, ORDER * spacing + 1)[:, ::spacing]
    residuals = runs[:, -1] - step(runs[:, :-1])[:, 0]
    least = _LEAST_PROCESS * np.ptp(smooth) / _STEPS
    process = max(float(np.sqrt(np.square(residuals).mean())), least)
    measurement = stretch.noise * float(np.linalg.norm(matrix[-1]))
    dynamics = Dynamics(step, process, measurement, resample_below=1.0)
    return dynamics, smooth[::-spacing][::-1]
