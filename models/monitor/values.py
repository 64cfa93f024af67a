"""The few measured values that an assessment carries, each beside what was usual."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import UNSET

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Finding, Reason, Value
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.quantities import quantity_of
from wearwatch.models.features.vibration import VELOCITY
from wearwatch.models.features.words import unit_of
from wearwatch.models.normal.limits import Bound

# By mode: what a person would ask of each channel, how many values that may make, and their digits.
# So many keep a healthy throw's message under 1,200 bytes. A reading's zero may be far away.
_ASKED = {
    "stroke": (("rms", "peak"), 6, 4),
    "window": ((VELOCITY, "rms", "kurtosis"), 6, 4),
    "row": (("",), 8, 7),
}


class Gauges:
    def __init__(self, catalogue: Catalogue, bounds: Sequence[Bound]) -> None:
        self._catalogue, self._bounds = catalogue, bounds
        suffixes, most, self._digits = _ASKED[catalogue.mode]
        names, units = catalogue.names, catalogue.units
        times = catalogue.departing & [suffix == "duration" for _, suffix in catalogue.pairs]
        needed = [names[it] for it in np.flatnonzero(times)] + [it.feature for it in bounds]
        channels = sorted(catalogue.channels, key=lambda it: not quantity_of(it, units[it]))
        asked = (f"{it}.{suffix}" if suffix else it for suffix in suffixes for it in channels)
        chosen = list(dict.fromkeys([*needed, *(it for it in asked if it in catalogue.index)]))
        self.standing = tuple(chosen[: max(most, len(set(needed)))])
        """The features that are given whatever the findings."""

    def read(
        self,
        measured: Array,
        usual: Array | None,
        findings: Sequence[Finding],
        reasons: Sequence[Reason],
    ) -> dict[str, Value]:
        """A feature that is NaN in `measured` is left out."""
        catalogue, values = self._catalogue, {}
        behind = [it.feature or "" for it in findings] + [it.feature for it in reasons]
        for name in dict.fromkeys((*self.standing, *behind)):
            place = catalogue.index.get(name)
            if place is not None and math.isfinite(value := float(measured[place])):
                was = math.nan if usual is None else float(usual[place])
                limits = {
                    "limit" if it.name == name else "lower_limit": it.facing(value)
                    for it in self._bounds
                    if it.index == place
                }
                values[name] = Value(
                    self._short(value),
                    self._short(was) if math.isfinite(was) else None,
                    unit_of(catalogue, place),
                    limits.get("limit", UNSET),
                    limits.get("lower_limit", UNSET),
                )
        # A duty's reasons are spans of time, and no features.
        spans = (it for it in reasons if it.feature.endswith("_seconds"))
        return {it.feature: Value(it.value, it.baseline, "s") for it in spans} | values

    def _short(self, value: float) -> float:
        return float(f"{value:.{self._digits}g}")
