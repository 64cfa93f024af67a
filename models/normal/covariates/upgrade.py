"""Takes over the broken lines in which monitor states before format 4 kept an effect."""

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, SavedArray, as_stored
from wearwatch.models.normal.covariates import Effect
from wearwatch.models.normal.covariates.readings import Plausibility
from wearwatch.models.normal.covariates.terms import steady, terms_of

# A knot stands for at most this many captures, so that new ones soon teach the lags.
_MOST_CAPTURES = 10


class Lines(msgspec.Struct, rename={"sensors": "gauges"}):
    origins: list[float]
    ranges: list[float]
    knots: list[list[float]]
    weights: SavedArray
    """The level and then the effect at each knot, x features."""
    sensors: list[Plausibility]

    def effect(self, spread: Array, baseline: int) -> Effect:
        """As if it had been seen at each knot, with no effect at the origins as before."""
        weights, origins = self.weights.array().astype(np.float64), np.array(self.origins)
        axes = zip(np.eye(len(origins)), self.knots, strict=True)
        lagged = np.array([steady(axis * (it - origins)) for axis, own in axes for it in own])
        each = min(max(self.sensors[0].readings // len(lagged), 1), _MOST_CAPTURES)
        lagged, offsets = np.repeat(lagged, each, axis=0), np.repeat(weights[1:], each, axis=0)
        effect = Effect.taught(self.sensors, origins, self.ranges, lagged, offsets, baseline)
        effect.anchor = effect.mean_terms = terms_of(steady(0 * origins), effect.reaches)
        effect.mean_offsets = effect.lately = weights[0]
        effect.variance = as_stored(np.square(spread))
        return effect
