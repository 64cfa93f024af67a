"""Health with no failure on record: how far the worst feature has left its usual band."""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import CRITICAL_HEALTH
from wearwatch.models.normal.band import OUT
from wearwatch.models.stages import Context, Observation, Reading

# Departures within this many spreads are noise, and cost no health.
NOISE = 1.0
# However steady the baseline, critical also takes this many least spreads: a quarter more RMS.
_CRITICAL_LEAST = 25.0
# And a quarter more at any point of a stroke's curve.
_LEAST_SHARE = 0.01
# A limit says how far this machine can go. Other features then set the health only if they go
# this many times as far, which takes another kind of fault than the one that the limit is for.
BEYOND_LIMIT = 2.0


class Departure:
    """Health falls in a straight line with the departure, to CRITICAL_HEALTH at a critical one.

    Nothing says where this asset fails, so its 0 is a convention and is never forecast.
    """

    knows_failure = False

    def __init__(self, context: Context) -> None:
        self._alarm, self._curve = context.settings.alarm, context.catalogue.curve

    def read(self, seen: Observation) -> Reading:
        return Reading(*(1 - seen.once(self._wear).max(axis=1)).tolist())

    def blame(self, seen: Observation, others: Array | float = 0.0) -> Array:
        """How far each feature is at fault, given the wear that `others` have found in it."""
        wear, at_fault = seen.once(self._wear)[1], seen.once(Observation.departures)
        # A point of the curve explains less than a whole stroke that is as good as out too.
        if (at_fault[~self._curve] >= OUT * self._alarm.faulty).any():
            wear = wear * ~self._curve
        return np.asarray(np.maximum(wear, others))

    def _wear(self, seen: Observation) -> Array:
        """Of each feature, now and lasting."""
        band = seen.band
        departures = band.departure(np.array((seen.recent[-1], seen.lasting)))
        least = np.maximum(band.least, _LEAST_SHARE * np.abs(band.usual) * self._curve)
        critical = np.maximum(self._alarm.critical, _CRITICAL_LEAST * least / band.spread)
        if seen.limits:
            reach = min(
                abs(it.room) / band.spread[it.index] / critical[it.index] for it in seen.limits
            )
            critical = critical * max(1, BEYOND_LIMIT * reach)
        beyond = np.maximum(departures - NOISE, 0)
        return np.asarray((1 - CRITICAL_HEALTH) * beyond / (critical - NOISE))
