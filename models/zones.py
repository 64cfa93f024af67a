"""The evaluation zones of ISO 20816, which judge velocity as it is and need no baseline."""

from bisect import bisect_right

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Zone
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.vibration import VELOCITY
from wearwatch.models.settings import AssetSettings
from wearwatch.models.states.limit import CRITICAL_HEALTH, FAULTY_HEALTH

_ZONES: tuple[Zone, ...] = ("A", "B", "C", "D")
# Health is 0 this far into zone D: one more step of the standard's own series of limits.
_STEP = 1.6


class Zones:
    """Zone A costs no health, C is faulty, and D is critical."""

    def __init__(self, settings: AssetSettings, catalogue: Catalogue) -> None:
        self.columns = catalogue.of_each_channel(VELOCITY) if settings.vibrates else []
        self._limits = settings.vibration.zones

    def velocity(self, values: Array) -> float:
        """That of the roughest channel; 0 if none has one."""
        return float(values[self.columns].max()) if self.columns else 0.0

    def zone(self, velocity: float) -> Zone | None:
        return _ZONES[bisect_right(self._limits, velocity)] if self._limits else None

    def wear(self, values: Array) -> Array:
        """For each feature. All but the velocities have none."""
        wear = np.zeros(len(values))
        if self._limits:
            levels = (*self._limits, _STEP * self._limits[-1])
            wears = (0, 1 - FAULTY_HEALTH, 1 - CRITICAL_HEALTH, 1)
            wear[self.columns] = np.interp(values[self.columns], levels, wears)
        return wear
