"""Remaining life by Markov switching and the final state ratio: Ramezani et al. 2019, section 3.

Each training life gives a switching autoregression for each sensor, and its final state ratio
FSR. Paths run from the asset's latest values until the sensors' fused state is the last one, which
takes the time TT. Remaining life is then TT + t_FS FSR / (1 - FSR), by equation 38. That
holds in every state, from before any alarm, and by the lives of the asset's own operating condition
where it has several.

Departures from the paper:

- It gives a forecast for each training life. Here they share the paths, and give one interval.
- A step is the mean of several captures where lives are long, which bounds the cost.
- Time already spent in the last state is taken off, but an asset that has outlived a ratio is
  judged by the lives whose ratio it has not outlived. One that has outlived all has a share of
  that time left.
- A few lives' paths agree more than lives do. So the interval is at least as wide as the errors
  that each training life got from the others' models.
- A limit has no training lives. One autoregression of lag 1 is then fitted to the asset's own
  wear, and runs to the limit.
"""

from collections.abc import Sequence
from itertools import islice
from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError
from wearwatch.models.extrapolation.rollout import (
    Step,
    roll_out,
    steps_to_failure,
    weighted_quantiles,
)
from wearwatch.models.extrapolation.stretch import REACH, stride_of, wearing_stretch
from wearwatch.models.forecasters.regime_switching import switching
from wearwatch.models.forecasters.regime_switching.switching import MOST_LAGS, Switching
from wearwatch.models.history import History
from wearwatch.models.stages import (
    NORMAL_QUANTILES,
    QUANTILES,
    Context,
    Forecast,
    Forecaster,
    Target,
)
from wearwatch.models.states.evidence import STATES, WearStates, alike, fused_state

# In steps. The typical training life is at most this long.
HORIZON = 400

# For each training life, as in the paper.
_PATHS = 100
# Beyond this many in all, the lives share them.
_MOST_PATHS = 600
# Hamilton's filter forgets its start well within this many steps.
_FILTERED = 20
# Forty points do not repay more rounds of EM than this.
_OWN_ROUNDS = 10
# Of its time in the last state, an asset that has outlived every ratio has these shares left.
_OUTLIVED = np.array([0.05, 0.25, 1.0])
_Doubt = Annotated[float, msgspec.Meta(ge=0, le=10)]


class LifeModel(msgspec.Struct, frozen=True):
    sensors: dict[str, Switching]
    ratio: Annotated[float, msgspec.Meta(ge=0, lt=1)]
    """The share of this life that was spent in the last state: equation 24."""
    point: list[float] = []


class FleetSwitching(msgspec.Struct, frozen=True):
    states: WearStates
    lives: Annotated[list[LifeModel], msgspec.Meta(min_length=1)]
    step: Annotated[float, msgspec.Meta(gt=0)]
    """The age that one step covers."""
    unit: str
    doubts: Annotated[list[_Doubt], msgspec.Meta(min_length=STATES, max_length=STATES)] = (
        msgspec.field(default_factory=lambda: [0.0] * STATES)
    )
    """In each fused state, the RMS error of the log of one more than the steps left."""


def switching_step(
    models: Sequence[Switching], pasts: Sequence[Array], paths: int, rng: np.random.Generator
) -> tuple[Step, Array]:
    """A step for `paths` rows of each model, and their start. It keeps each row's regime."""
    weights = np.array([np.pad(it.weights, ((0, 0), (MOST_LAGS - it.lags, 0))) for it in models])
    spreads, stays = np.ravel([it.spreads for it in models]), np.ravel([it.stays for it in models])
    slopes, intercepts = weights.reshape(-1, MOST_LAGS + 1)[:, :-1], weights[:, :, -1].ravel()
    calm = np.repeat([it.latest(past) for it, past in zip(models, pasts, strict=True)], paths)
    # Model m's two regimes are 2m and 2m + 1.
    regimes = 2 * np.repeat(np.arange(len(models)), paths) + (rng.random(len(calm)) >= calm)

    def step(history: Array) -> Array:
        regimes[:] ^= rng.random(len(regimes)) >= stays[regimes]
        expected = (
            np.einsum("ij,ij->i", history, slopes.take(regimes, axis=0)) + intercepts[regimes]
        )
        return np.asarray(expected + spreads[regimes] * rng.standard_normal(len(regimes)))[:, None]

    return step, np.repeat([it[-MOST_LAGS:] for it in pasts], paths, axis=0)


def final_entry(wear: Array, ages: Array, centres: Array) -> float | None:
    """The age at which captures x sensors entered the last state for good, if they have."""
    earlier = np.flatnonzero(fused_state(wear, centres) != STATES - 1)
    first = earlier[-1] + 1 if len(earlier) else 0
    return float(ages[first]) if first < len(ages) else None


class RegimeSwitchingForecaster(Forecaster):
    name = "regime-switching"

    def __init__(self, context: Context) -> None:
        self._fleet = context.fleet(self.name, FleetSwitching)
        self.lifelong = self._fleet is not None
        if self._fleet:
            self._sensors = self._fleet.states.sensors(context)
            if any(set(it.sensors) != set(self._sensors) for it in self._fleet.lives):
                raise ModelError("its lives differ in their sensors; train the model again")

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        sensors = target.sensors or [target.wear]
        if target.trained and self._fleet and len(self._sensors) == len(sensors):
            fleet = self._fleet
            state, left = by_fleet(fleet, self._sensors, sensors, target.point, rng)
            return Forecast(_widened(left, fleet.doubts[state], fleet.step), "fleet")
        stretch = wearing_stretch(target.wear)
        if stretch is None:
            return None
        series = stretch.series
        model = switching.fit(series, 1, _OWN_ROUNDS)
        step, start = switching_step([model], [series], _PATHS, rng)
        steps = steps_to_failure(step, start, REACH * len(series))
        lives = steps * stretch.stride * stretch.pace
        return Forecast(_quantiles(lives), "trend")


def by_fleet(
    fleet: FleetSwitching,
    names: list[str],
    sensors: Sequence[History],
    point: Sequence[float],
    rng: np.random.Generator,
) -> tuple[int, Array]:
    """The fused state, and the quantiles of equation 38."""
    centres, ages = fleet.states.table(names, point), sensors[0].ages
    own = [it for it in fleet.lives if fleet.states.condition(point) and alike(point, it.point)]
    lives, wear = own or fleet.lives, np.column_stack([it.means for it in sensors])
    after = np.array([it.ratio / (1 - it.ratio) for it in lives])
    if (entry := final_entry(wear, ages, centres)) is not None:
        left = entry * after - (spent := ages[-1] - entry)
        return STATES - 1, np.array(
            _quantiles(left[left > 0]) if (left > 0).any() else _OUTLIVED * spent
        )

    stride, paths = (
        stride_of(sensors[0], fleet.step),
        max(min(_PATHS, _MOST_PATHS // len(lives)), 1),
    )
    models = [life.sensors[name] for name in names for life in lives]
    pasts = [tail for it in sensors for tail in [it.tail(_FILTERED, stride)] * len(lives)]
    steps = np.full(len(lives) * paths, np.inf)
    future = islice(roll_out(*switching_step(models, pasts, paths, rng)), HORIZON)
    for done, values in enumerate(future, 1):
        final = fused_state(values.reshape(len(sensors), -1).T, centres) == STATES - 1
        steps[final & (steps > done)] = done
        if np.isfinite(steps).mean() > QUANTILES[-1]:
            break
    until, after = steps * fleet.step, np.repeat(after, paths)
    left = until * (1 + after) + ages[-1] * after
    return int(fused_state(wear[-1], centres)), np.array(_quantiles(left))


def _widened(left: Array, doubt: float, step: float) -> tuple[float, ...]:
    if not np.isfinite(left[1]):
        return tuple(left.tolist())
    low, _, high = np.expm1(np.log1p(left[1] / step) + doubt * NORMAL_QUANTILES).clip(min=0) * step
    return float(min(left[0], low)), float(left[1]), float(max(left[2], high))


def _quantiles(lives: Array) -> tuple[float, ...]:
    return tuple(weighted_quantiles(lives, np.ones(len(lives)), QUANTILES).tolist())
