"""The curves that wear may follow, each from each onset.

Time is 0 now and -1 at the start of the history. A curve is 0 until its onset, and 1 now.
"""

from itertools import product

import numpy as np

from wearwatch.models.arrays import Array, Indices

# Times since the onset: close together in ratio for a late one, and evenly for an early one. Over
# 1, wear had begun before the history did.
_SINCE = np.concatenate((np.geomspace(0.004, 0.25, 20)[:-1], np.linspace(0.25, 1, 21), (1.2, 1.6)))
# Each is a power, a bend and a prior weight. The curve is u**power, or else exp(bend u) - 1, of the
# share u of the time since the onset. A straight line is as likely as all the exponentials.
_WEARING = (
    (1.0, 0.0, 8.0),
    *((power, 0.0, 0.2) for power in (0.5, 0.75)),
    *((power, 0.0, 1.0) for power in (1.25, 1.5, 2.0, 2.5, 3.0, 4.0)),
    *((1.0, bend, 1.0) for bend in (0.4, 0.8, 1.3, 2.0, 2.8, 3.8, 5.0, 7.0)),
)
# A rise that ended at one of these shares of the time since its onset is no trend any more.
_ENDED = (0.03, 0.2, 0.5)
_ENDED_WEIGHT = 0.7
# Before a recovery a curve stood higher than now, but it is not followed past this share.
_FURTHEST = 3.0


class Shapes:
    def __init__(self) -> None:
        forms = [(*it, 1.0) for it in _WEARING] + [(1.0, 0.0, _ENDED_WEIGHT, it) for it in _ENDED]
        onsets = zip(_SINCE, np.gradient(_SINCE), strict=True)
        table = np.array([(*onset, *form) for onset, form in product(onsets, forms)])
        self.since, width, self._power, self._bend, weight, self._end = table.T
        # A little towards early onsets, since an asset is looked at more often in a long wear.
        self.log_prior = np.log(weight * width * np.sqrt(self.since))
        self.wearing = self._end == 1

    def curves(self, times: Array) -> Array:
        """Shapes x times."""
        furthest = np.where(self.wearing, _FURTHEST, 1.0)[:, None]
        shares = np.clip((1 + times / self.since[:, None]) / self._end[:, None], 0, furthest)
        bent, raised = self._bend > 0, self._power != 1
        bend = self._bend[bent, None]
        shares[bent] = np.expm1(bend * shares[bent]) / np.expm1(bend)
        shares[raised] **= self._power[raised, None]
        return np.asarray(shares)

    def time_to(self, shapes: Indices, growth: Array) -> Array:
        """From now until each of these has grown to so many times its height."""
        growth, bend = np.maximum(growth, 1), self._bend[shapes]
        bent = np.log1p(growth * np.expm1(bend)) / np.where(bend > 0, bend, 1)
        shares = np.where(bend > 0, bent, growth ** (1 / self._power[shapes]))
        return np.asarray(np.maximum(shares - 1, 0) * self.since[shapes])


SHAPES = Shapes()
