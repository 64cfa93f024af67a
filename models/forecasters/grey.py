"""Remaining life by the rolling grey model: Li et al. 2019, section 2.2.3, equations 8 to 15.

Wear is smoothed by LOESS. `grey` runs the model on from the last four smoothed points, and
`grey-pf` from 1,000 particles that have tracked them, resampled at every step.

Departures from the paper:

- It smooths a finished life. Here only the past is smoothed, again at each forecast.
- Its step is one row. Here a step is a share of the wear so far: four rows of a slow fault are
  all noise. For the same reason the residuals that set the noise are the stretch's, up to 40.
- Its plain variant gives one number. Here that too runs with noise, for an interval.
- Remaining life is given as weighted quantiles, and not as the weighted mean of equation 40.
- Equation 32's 1/d belongs under the root. The residuals' mean counts as noise and not as drift,
  since a bias that is fed back at every step compounds.
- GM(1,1) needs positive values, and sees only growth in proportion to them. So it is given the
  series plus a lift: a small one for wear that compounds, a large one for wear that runs straight.
- Four noisy points can imply any growth at all, so growth is bounded. In equation 13, alpha is d.
"""

from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, sliding
from wearwatch.models.extrapolation.particles import Dynamics, ParticleFilter
from wearwatch.models.extrapolation.rollout import Step, weighted_quantiles
from wearwatch.models.extrapolation.stretch import REACH, Stretch, wearing_stretch
from wearwatch.models.stages import QUANTILES, Context, Forecast, Forecaster, Target

# The share of the points behind each parabola, as in Li et al. 2019.
SPAN = 0.3
ORDER = 4

# The farthest has no weight, and a parabola through three points would smooth nothing.
_FEWEST_NEAR = 7
_DEGREE = 2
# The largest |c|. A series grows by two thirds in a step at this.
_MOST_GROWTH = 0.5
# Noise may take a path under zero, where the model means nothing.
_LEAST_VALUE = 1e-6
# Where to put a series' lowest point, in units of its range. The last is as good as a line.
_LIFTS = np.geomspace(0.05, 20, 12)
_PARTICLES = 1000
# The stretch is crossed in about this many steps, so that the model's points span half of it.
_STEPS = 7
# However well the past was predicted, a step is in doubt by this share of a typical step's rise.
_LEAST_PROCESS = 0.1


def smoother(points: int, span: float = SPAN) -> Array:
    """LOESS (Cleveland and Devlin 1988) as a matrix: a tricube-weighted parabola at each point."""
    near = min(max(int(span * points), _FEWEST_NEAR), points)
    offsets = np.arange(points) - np.arange(points)[:, None]
    scaled = offsets / np.sort(np.abs(offsets), axis=1)[:, near - 1, None]
    weights = np.maximum(1 - np.abs(scaled) ** 3, 0) ** 3
    powers = scaled[:, :, None] ** np.arange(_DEGREE + 1)
    weighted = (powers * weights[:, :, None]).transpose(0, 2, 1)
    return np.asarray(np.linalg.solve(weighted @ powers, weighted)[:, 0])


def grey_next(history: Array) -> Array:
    """Paths x points in, and the next point of each out."""
    # Points x paths: numpy sums over a short last axis several times more slowly.
    values = np.maximum(np.ascontiguousarray(history.T), _LEAST_VALUE)
    later = values[1:]
    background = np.tri(len(values))[1:] @ values - later / 2
    middle = background.mean(axis=0)
    centred = background - middle
    c = -(centred * later).sum(axis=0) / np.square(centred).sum(axis=0)
    c = np.clip(c, -_MOST_GROWTH, _MOST_GROWTH)
    d = later.mean(axis=0) + c * middle
    # Equation 15, arranged so that it holds as c goes to zero.
    gain = np.divide(np.expm1(c), c, out=np.ones(len(c)), where=c != 0)
    return np.asarray(gain * (d - c * values[0]) * np.exp(-c * len(values)))


def grey_step(lift: float) -> Step:
    return lambda history: grey_next(history + lift)[:, None] - lift


def best_lift(smooth: Array) -> float:
    """The one that makes a rising series most like the exponential that the model draws."""
    lifts = _LIFTS * np.ptp(smooth) - smooth.min()
    steps = np.arange(len(smooth))
    misfits = []
    for lift in lifts:
        line = np.polyfit(steps, np.log(smooth + lift), 1, w=smooth + lift)
        misfits.append(np.square(np.exp(np.polyval(line, steps)) - lift - smooth).sum())
    return float(lifts[np.argmin(misfits)])


class FailureScatter(msgspec.Struct, frozen=True):
    scatter: Annotated[float, msgspec.Meta(ge=0, le=10)]
    """The standard deviation of the wear at which the training lives failed."""


class GreyForecaster(Forecaster):
    def __init__(self, context: Context) -> None:
        self.name = context.settings.forecaster
        learned = context.learned("grey", FailureScatter)
        self._scatter = learned.scatter if learned else 0.0

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        stretch = wearing_stretch(target.wear)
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
        blur = np.hypot(stretch.noise, self._scatter if target.trained else 0.0)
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
    runs = sliding(smooth, ORDER * spacing + 1)[:, ::spacing]
    residuals = runs[:, -1] - step(runs[:, :-1])[:, 0]
    least = _LEAST_PROCESS * np.ptp(smooth) / _STEPS
    process = max(float(np.sqrt(np.square(residuals).mean())), least)
    measurement = stretch.noise * float(np.linalg.norm(matrix[-1]))
    dynamics = Dynamics(step, process, measurement, resample_below=1.0)
    return dynamics, smooth[::-spacing][::-1]
