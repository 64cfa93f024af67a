"""Gathers an asset's first good captures, and learns each regime's baseline from them."""

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices, picked
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.normal.activity import Activity
from wearwatch.models.normal.baseline import UNKNOWN, Baseline, fit_baseline
from wearwatch.models.normal.covariates import Effect, SavedEffect
from wearwatch.models.normal.regimes import Regimes, operating_point

# Captures behind a guess at a baseline that is still being learned.
_GUESS = 9


class SavedNormal(msgspec.Struct, rename={"activity": "habits"}):
    activity: Activity
    pending: dict[str, list[list[float]]]
    learned: dict[str, tuple[list[float], list[float]]]
    regimes: Regimes = msgspec.field(default_factory=Regimes)
    readings: dict[str, list[tuple[float, ...]]] = msgspec.field(default_factory=dict)
    effects: dict[str, SavedEffect] = msgspec.field(default_factory=dict)


class Normal:
    """All that is known of the sound asset: its activity, regimes, baselines and covariates.

    After `size` captures, every regime that had a fair part of them is learned. One that was
    rare or absent goes on until it has half as many of its own, and is not judged until then.
    """

    def __init__(self, catalogue: Catalogue, size: int) -> None:
        self.learned: dict[str, Baseline] = {}
        self.catalogue = catalogue
        self.size = size
        self.activity = Activity([0] * len(catalogue.channels), [0.0] * len(catalogue.channels))
        self._pending: dict[str, list[Array]] = {}
        self.regimes = Regimes()
        # The conditions of each pending row.
        self._readings: dict[str, list[tuple[float, ...]]] = {}
        self.effects: dict[str, Effect] = {}

    @property
    def still_channels(self) -> list[str]:
        """Channels that have not moved in any capture that was learned from."""
        if self.catalogue.mode == "row" or not self.activity.captures:
            return []
        pairs = zip(self.catalogue.channels, self.activity.moved, strict=True)
        return [channel for channel, moved in pairs if not moved]

    def unread(self, regime: str) -> list[bool]:
        """For each of the conditions, whether its last reading in that regime was not believed."""
        effect = self.effects.get(regime)
        return [it.out > 0 for it in effect.sensors] if effect else []

    def forget(self, name: str) -> None:
        """Give up an operating point, in either direction."""
        del self.regimes.known[name]
        for table in (self.learned, self._pending, self._readings, self.effects):
            for regime in [it for it in table if operating_point(it) == name]:
                del table[regime]

    def usual(self, regime: str) -> Array | None:
        """The baseline's centre, or the best guess at it so far."""
        if regime in self.learned:
            return self.learned[regime].centre
        rows = self._pending.get(regime, [])[-_GUESS:]
        return np.median(rows, axis=0) if len(rows) > 2 else None

    def learn(self, measurement: Measurement) -> dict[str, Array]:
        """Returns the rows, in time order, of each regime that this capture completes."""
        if not measurement.has_conditions:
            return {}
        if measurement.conditions:
            self._readings.setdefault(measurement.regime, []).append(measurement.conditions)
        self._pending.setdefault(measurement.regime, []).append(
            self.catalogue.measured(measurement.values)
        )
        self.activity.learn(measurement.swing)
        if self.activity.captures < self.size:
            return {}
        enough = max(2, self.size // (2 if self.learned or measurement.point else 4))
        # A learned regime's pending rows are for `catch_up`.
        waiting = {it: rows for it, rows in self._pending.items() if it not in self.learned}
        ready = [it for it, rows in waiting.items() if len(rows) >= enough]
        completed = {regime: np.array(self._pending.pop(regime)) for regime in ready}
        for regime in ready:
            if readings := self._readings.pop(regime, None):
                fitted = Effect.fit(completed[regime], np.array(readings), measurement.ranges)
                self.effects[regime], completed[regime] = fitted
            self.learned[regime] = fit_baseline(completed[regime], self.catalogue)
        return {it: _filled(rows, self.learned[it]) for it, rows in completed.items()}

    def catch_up(self, measurement: Measurement) -> bool:
        """Learn the features that a learned regime lacks. Returns whether that has changed it."""
        regime, row = measurement.regime, self.catalogue.measured(measurement.values)
        before = self.learned[regime]
        if np.isnan(row[~before.known]).all():
            return False
        self._pending.setdefault(regime, []).append(row)
        if len(self._pending[regime]) < self.size:
            return False
        late = fit_baseline(np.array(self._pending.pop(regime)), self.catalogue)
        centre = np.where(before.known, before.centre, late.centre)
        spread = np.where(before.known, before.spread, late.spread)
        self.learned[regime] = Baseline.of(centre, spread, self.catalogue)
        return True

    def save(self) -> SavedNormal:
        return SavedNormal(
            self.activity,
            {key: [row.tolist() for row in rows] for key, rows in self._pending.items()},
            {key: (it.centre.tolist(), it.spread.tolist()) for key, it in self.learned.items()},
            self.regimes,
            self._readings,
            {key: it.save() for key, it in self.effects.items()},
        )

    def restore(self, saved: SavedNormal, channels: list[int], features: Indices) -> None:
        """`channels` and `features` say where this asset's are among the saved ones, or -1."""
        activity = self.activity = saved.activity
        activity.moved = [activity.moved[it] for it in channels]
        activity.swing = [activity.swing[it] for it in channels]
        self._pending = {
            regime: list(picked(rows, features, np.nan)) for regime, rows in saved.pending.items()
        }
        self.regimes, self._readings = saved.regimes, saved.readings
        self.effects = {key: Effect.restore(it, features) for key, it in saved.effects.items()}
        for regime, (centre, spread) in saved.learned.items():
            self.learned[regime] = Baseline.of(
                picked(centre, features, 0.0), picked(spread, features, UNKNOWN), self.catalogue
            )


def _filled(rows: Array, baseline: Baseline) -> Array:
    return np.where(np.isnan(rows), baseline.centre, rows)
