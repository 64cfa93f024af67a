"""The life left at those moments of other units' lives that were most like this one.

A moment is its mean wear over windows from one capture to a third of a life, which hold both the
level and the pace. Among many lives it is also the unit's age, and how worn its baseline was.

Each neighbour's life is corrected for how it differs, by a local linear fit (Cleveland 1979), so
that a few lives can speak for a unit that lies between them. Units that did not fail count by the
product-limit estimate of Kaplan and Meier 1958.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.history import History
from wearwatch.models.stages import NORMAL_QUANTILES, QUANTILES

WINDOWS = 6
# The windows, the log of age, and the wear of the baseline.
TRAITS = WINDOWS + 2
# The share of all moments that are neighbours is this over the root of the number of lives.
_NEAR = 1.7
# The local fit's ridge, as a share of the neighbours' variance, is this over the number of lives.
_RIDGE = 1.5
# Keeps the fit solvable where all the neighbours are alike.
_TINY = 1e-9
# A few lives cannot show how far the next may differ. This doubt, in the log of the life left,
# is added to their own scatter, and is shared among them and the next.
_DOUBT = 1.0


def window_means(wear: History, windows: Array) -> Array:
    """The mean over each of the latest spans of age, or over all there is if that is less."""
    ends = np.concatenate(([0.0], wear.counts.cumsum()))
    totals = np.concatenate(([0.0], (wear.counts * wear.means).cumsum()))
    captures = np.clip(windows / wear.pace(len(wear)), 1, ends[-1])
    return np.asarray((totals[-1] - np.interp(ends[-1] - captures, ends, totals)) / captures)


@dataclass(frozen=True)
class Moments:
    traits: Array
    """Moments x TRAITS, scaled so that a step in any counts alike."""
    left: Array
    """The log of one more than the captures that were left."""
    failed: Mask
    """If not, at least so many were left."""
    weights: Array
    lives: int

    def remaining(self, traits: Array) -> Array:
        """Quantiles of `left` for a moment with these traits, of which NaN is one not known."""
        known = ~np.isnan(traits)
        own = self.traits[:, known]
        # The fit knows nothing of what lies beyond every life.
        offsets = own - np.clip(traits[known], own.min(axis=0), own.max(axis=0))
        distances = np.einsum("ij,ij->i", offsets, offsets)
        order = np.argsort(distances, kind="stable")
        # Only failures fill the neighbourhood, so that it always has some.
        gathered = (self.weights * self.failed)[order].cumsum()
        share = min(_NEAR / np.sqrt(self.lives), 1.0)
        near = order[: np.searchsorted(gathered, share * gathered[-1]) + 1]
        closeness = 1 - distances[near] / (distances[near[-1]] + _TINY)
        weights, failed = self.weights[near] * (closeness**2 + _TINY), self.failed[near]
        offsets, left = offsets[near], self.left[near]
        corrected = left - offsets @ self._slopes(offsets, left, weights * failed)
        found = censored_quantiles(corrected, failed, weights)
        doubt = NORMAL_QUANTILES * _DOUBT / (self.lives + 1)
        return np.asarray(found[1] + np.sign(NORMAL_QUANTILES) * np.hypot(found - found[1], doubt))

    def _slopes(self, offsets: Array, left: Array, weights: Array) -> Array:
        weights = weights / weights.sum()
        centred = offsets - weights @ offsets
        weighted = centred.T * weights
        scatter = weighted @ centred
        ridge = _RIDGE / self.lives * np.trace(scatter) / len(scatter) + _TINY
        slopes = np.linalg.solve(scatter + ridge * np.eye(len(scatter)), weighted @ left)
        return np.asarray(slopes, dtype=np.float64)


def censored_quantiles(values: Array, failed: Mask, weights: Array) -> Array:
    """Of the weighted product-limit estimate. One that it does not reach is the largest value."""
    order = np.lexsort((~failed, values))
    at_risk = weights[order][::-1].cumsum()[::-1]
    ended = 1 - np.cumprod(1 - (weights * failed)[order] / at_risk)
    return np.asarray(values[order][np.minimum(np.searchsorted(ended, QUANTILES), len(values) - 1)])
