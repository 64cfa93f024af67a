"""Chooses a blend by the forecasts for units that were left out, and fits its interval to them.

The interval is stretched until it would have held 80 % of those, as in the conformalised quantile
regression of Romano et al. 2019. A life counts once, since its errors are much alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.evaluation.metrics import pinball
from wearwatch.models.extrapolation.rollout import weighted_quantiles
from wearwatch.models.forecasters.similarity import Blend
from wearwatch.models.stages import QUANTILES

# With fewer lives, errors that happen to be small are no reason to narrow an interval.
TRUSTED_LIVES = 10
# The interval as it came counts for this many lives against the stretch that the errors ask for.
_PRIOR_LIVES = 6
# No single wild moment may set the stretch.
_MOST_HELD = 0.95
_STRETCHES = (0.5, 4.0)
# Stands in for the width of an interval that has none.
_TINY = 1e-6


@dataclass(frozen=True)
class Trials:
    """Forecasts at moments of lives that they were not trained on, as `Fleet` gives them."""

    lives: Indices
    shares: Array
    """Of its life that each moment stands for."""
    truth: Array
    forecasts: Array
    """Age, neighbours and trend x moments x quantiles."""

    def losses(self, blend: Blend) -> Array:
        """The pinball loss of each moment."""
        return np.asarray(pinball(self.truth[:, None] - self._mixed(blend)).mean(axis=1))

    def misses(self, blend: Blend) -> Array:
        """Each error, over the reach of the interval on that side."""
        low, middle, high = self._mixed(blend).T
        reach = np.where(self.truth < middle, middle - low, high - middle)
        return np.asarray(np.abs(self.truth - middle) / np.maximum(reach, _TINY))

    def by_life(self, values: Array) -> Array:
        """The mean of each life that has a moment here."""
        sums, shares = (np.bincount(self.lives, it) for it in (self.shares * values, self.shares))
        return np.asarray(sums[shares > 0] / shares[shares > 0])

    def _mixed(self, blend: Blend) -> Array:
        return np.maximum(blend.mix(*self.forecasts), 0)


def best(trials: Trials, blends: Sequence[Blend]) -> Blend:
    """The first, unless another is better by more than the standard error between lives."""
    losses = np.array([trials.by_life(trials.losses(it)) for it in blends])
    if losses.shape[1] < 2:
        return blends[0]
    gains = losses[0] - losses
    errors = gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
    return blends[int(np.argmax(np.where(gains.mean(axis=1) > errors, gains.mean(axis=1), 0)))]


def calibrated(trials: Trials, blend: Blend) -> Blend:
    lives = len(np.unique(trials.lives))
    if not lives:
        return blend
    weights = trials.shares / np.bincount(trials.lives, trials.shares)[trials.lives]
    # The next life is one more, and may be the worst of them all.
    share = min((QUANTILES[-1] - QUANTILES[0]) * (lives + 1) / lives, _MOST_HELD)
    wanted = weighted_quantiles(trials.misses(blend), weights, [share])[0]
    stretch = float(np.clip(wanted, *_STRETCHES) ** (lives / (lives + _PRIOR_LIVES)))
    return msgspec.structs.replace(
        blend, stretch=stretch if lives >= TRUSTED_LIVES else max(stretch, 1.0)
    )
