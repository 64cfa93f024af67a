"""The few measured values that an assessment carries, each beside what was usual."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import UNSET

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import GOOD, Finding, Reason, Value
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.quantities import quantity_of
from wearwatch.models.features.vibration import VELOCITY
from wearwatch.models.features.words import unit_of
from wearwatch.models.monitor.tracks import Tracks
from wearwatch.models.normal.learning import Normal

# By mode: what a person would ask of each channel, how many values that may make, and their digits.
# So many keep a healthy throw's message under 1,200 bytes. A reading's zero may be far away.
_ASKED = {
    "stroke": (("rms", "peak"), 6, 4),
    "window": ((VELOCITY, "rms", "kurtosis"), 6, 4),
    "row": (("",), 8, 7),
}


class Gauges:
    def __init__(self, normal: Normal, tracks: Tracks) -> None:
        self._normal, self._tracks = normal, tracks
        catalogue, bounds = normal.catalogue, tracks.bounds
        suffixes, most, digits = _ASKED[catalogue.mode]
        self._catalogue, self._form = catalogue, f".{digits}g"
        self._upper = {it.feature: it for it in bounds if it.name == it.feature}
        self._lower = {it.feature: it for it in bounds if it.name != it.feature}
        names, units = catalogue.names, catalogue.units
        times = catalogue.departing & [suffix == "duration" for _, suffix in catalogue.pairs]
        needed = [names[it] for it in np.flatnonzero(times)] + [it.feature for it in bounds]
        channels = sorted(catalogue.channels, key=lambda it: not quantity_of(it, units[it]))
        asked = (f"{it}.{suffix}" if suffix else it for suffix in suffixes for it in channels)
        chosen = list(dict.fromkeys([*needed, *(it for it in asked if it in catalogue.index)]))
        self.standing = tuple(chosen[: max(most, len(set(needed)))])
        """The features that are given whatever the findings."""

    def read(
        self, measurement: Measurement, findings: Sequence[Finding], reasons: Sequence[Reason]
    ) -> dict[str, Value]:
        """A feature that the capture could not measure is left out."""
        if measurement.quality not in (GOOD, "idle"):
            return {}
        # That is told by its `values`, before any effect is put back.
        measured = self._catalogue.measured(measurement.values) + measurement.explained
        values, short, usual = {}, self._short, self._usual(measurement)
        behind = [it.feature or "" for it in findings] + [it.feature for it in reasons]
        for name in dict.fromkeys((*self.standing, *behind)):
            place = self._catalogue.index.get(name)
            if place is not None and math.isfinite(value := measured.item(place)):
                was = math.nan if usual is None else usual.item(place)
                upper, lower = self._upper.get(name), self._lower.get(name)
                values[name] = Value(
                    short(value),
                    short(was) if math.isfinite(was) else None,
                    unit_of(self._catalogue, place),
                    upper.facing(value) if upper else UNSET,
                    lower.facing(value) if lower else UNSET,
                )
        # A duty's reasons are spans of time, and no features.
        spans = (it for it in reasons if it.feature.endswith("_seconds"))
        return {it.feature: Value(it.value, it.baseline, "s") for it in spans} | values

    def _usual(self, measurement: Measurement) -> Array | None:
        """Nothing is expected of a machine that is stopped, or of the row in which it starts."""
        track = self._tracks.by_regime.get(measurement.regime)
        if not track or measurement.quality != GOOD or measurement.ran == 1:
            return None
        scores = self._normal.scores(measurement.regime)
        return scores.usual() if scores else track.band.anchor + measurement.explained

    def _short(self, value: float) -> float:
        return float(format(value, self._form))
