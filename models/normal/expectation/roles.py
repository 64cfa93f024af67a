"""What each column of a row is there for, going by its name, its unit and the user's settings."""

from collections.abc import Mapping

import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.quantities import (
    is_condition,
    is_setpoint,
    is_shaking,
    is_speed,
    is_unnamed,
    is_weather,
    quantity_of,
)
from wearwatch.models.normal.harm import WAYS
from wearwatch.models.settings import AssetSettings

# A temperature gains between these for each degree of the air: the less, under a thermostat.
_WARMED = (0.15, 2.0)


class Roles:
    """A row holds the asset's channels, and then its conditions. `units` are the conditions'."""

    def __init__(
        self, catalogue: Catalogue, settings: AssetSettings, units: Mapping[str, str]
    ) -> None:
        own, told = catalogue.units, {*settings.harmful, *settings.limited}
        every = own | {it: units.get(it, "") for it in settings.conditions}
        given = [
            it not in told and (is_weather(it) or is_setpoint(it) or is_speed(it, own[it]))
            for it in own
        ]
        self.judged: Mask = ~np.array(given) | all(given)
        """The weather, a setpoint and a speed explain the rest, and are never at fault."""
        self.shaking: Mask = np.array([is_shaking(*it) for it in own.items()])
        self._hot = np.array([quantity_of(*it) == "temperature" for it in own.items()])
        self._unnamed = np.array([it not in told and is_unnamed(it, own[it]) for it in own])
        self._ways = np.array([WAYS.get(settings.harmful.get(it, ""), np.nan) for it in own])
        causes = np.array([it not in own or is_condition(it, every[it]) for it in every])
        airs = [
            quantity_of(name, unit) == "temperature" and (name not in own or is_weather(name))
            for name, unit in every.items()
        ]
        self._causes, self._airs = np.flatnonzero(causes), np.flatnonzero(airs)
        self.lone: Mask = self._hot & (not any(airs) and self._hot.sum() == 1)
        """The only thermometer, in which nothing tells the weather from a fault."""

    def warmed(self, rows: Array) -> Mask:
        """The channels of no known kind that are warmer than the air, and follow it."""
        if not (self._airs.size and self._unnamed.any()):
            return np.zeros_like(self._unnamed)
        air, means, width = self._airs[0], rows.mean(axis=0), len(self._unnamed)
        centred, (least, most) = rows - means, _WARMED
        causes = np.r_[air, self._causes[self._causes != air]]
        slopes = np.linalg.lstsq(centred[:, causes], centred[:, :width], rcond=None)[0][0]
        follows = (least < slopes) & (slopes < most) & (means[:width] > means[air])
        return np.asarray(self._unnamed & follows)

    def temperatures(self, warmed: Mask) -> Mask:
        return np.asarray(self._hot | warmed)

    def ways(self, warmed: Mask) -> Array:
        """1 where a rise is harmful, -1 where a fall is, and 0 where both are."""
        return np.where(np.isnan(self._ways), self.temperatures(warmed) | self.shaking, self._ways)
