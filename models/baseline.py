"""What this asset looked like when it was sound, for each regime."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices, Mask, picked, robust_spread
from wearwatch.models.assessment import GOOD, NO_REGIME
from wearwatch.models.effect import Effect, SavedEffect
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.vibration import LINE_HZ
from wearwatch.models.measurement import Measurement, swing_of
from wearwatch.models.quality import Habits, is_quiet
from wearwatch.models.regimes import MOST_REGIMES, Regimes

# A baseline capture this many robust spreads out is an accident, and must not blind the monitor.
_OUTLIER = 4.0
# A spread from n captures is widened by 1 + this/n: among twenty features, some come out too
# narrow by chance, and those are the ones that raise false alarms.
_SMALL_SAMPLE = 3.0
# The spread given to a reading that never moved, as a share of its value.
_CONSTANT = 1e-3
# Relative values are kept within what a float32 graph can cube.
_FARTHEST = 1e6
# Captures behind a guess at a baseline that is still being learned.
_GUESS = 9
# The spread and yardstick of a feature with no baseline yet: no reading departs from that, and
# unlike infinity it can be divided by itself.
_UNKNOWN = 1e100
# A feature that is positive by nature keeps some of its value, for those who take its logarithm.
_MOST_EXPLAINED = 0.999
# Stands between the direction and the speed or load in a regime's key.
_AT = " at "


@dataclass(frozen=True)
class Baseline:
    centre: Array
    spread: Array
    yardstick: Array

    @classmethod
    def of(cls, centre: Array, spread: Array, catalogue: Catalogue) -> "Baseline":
        return cls(
            centre, spread, np.where(spread < _UNKNOWN, catalogue.yardsticks(centre), spread)
        )

    @cached_property
    def known(self) -> Mask:
        """A feature that is new, or could not be measured, is not judged until it is learned."""
        return self.spread < _UNKNOWN

    def departure(self, values: Array) -> Array:
        """Signed distance from the baseline, in spreads."""
        return (values - self.centre) / self.spread

    def relative(self, values: Array) -> Array:
        """Values on a scale where the baseline is 1. This is what carries between machines."""
        return np.clip(1 + (values - self.centre) / self.yardstick, -_FARTHEST, _FARTHEST)


def fit_baseline(rows: Array, catalogue: Catalogue) -> Baseline:
    """Mean and standard deviation of each feature, less the outliers. NaN is a missing value."""
    measured = ~np.isnan(rows)
    known = measured.sum(axis=0) >= max(len(rows) / 2, 2)
    rows = np.where(known, rows, 0.0)
    rough = robust_spread(rows)
    distance = np.abs(rows - np.nanmedian(rows, axis=0))
    kept = distance <= np.where(rough == 0, np.inf, _OUTLIER * rough)
    centre = np.mean(rows, axis=0, where=kept)
    spread = np.std(rows, axis=0, where=kept, ddof=1) * (1 + _SMALL_SAMPLE / len(rows))
    yardstick = catalogue.yardsticks(centre)
    spread = np.maximum(spread, catalogue.least * np.abs(yardstick))
    constant = (np.ptp(rows, axis=0) == 0) & (catalogue.least == 0) | (spread == 0)
    spread[constant] = _CONSTANT * np.where(centre == 0, 1, np.abs(centre))[constant]
    return Baseline.of(centre, np.where(known, spread, _UNKNOWN), catalogue)


def operating_point(regime: str) -> str:
    """The part of a regime's key that names its speed or load."""
    return regime.partition(_AT)[2]


class SavedBaselines(msgspec.Struct):
    habits: Habits
    pending: dict[str, list[list[float]]]
    learned: dict[str, tuple[list[float], list[float]]]
    regimes: Regimes = msgspec.field(default_factory=Regimes)
    readings: dict[str, list[tuple[float, ...]]] = msgspec.field(default_factory=dict)
    effects: dict[str, SavedEffect] = msgspec.field(default_factory=dict)


class Baselines:
    """Learns a baseline for each regime from an asset's first good captures.

    After `size` captures, every regime that had a fair part of them is learned. One that was
    rare or absent goes on until it has half as many of its own, and is not judged until then.
    """

    def __init__(self, catalogue: Catalogue, size: int) -> None:
        self.learned: dict[str, Baseline] = {}
        self._catalogue = catalogue
        self._size = size
        self._habits = Habits([0] * len(catalogue.channels), [0.0] * len(catalogue.channels))
        self._pending: dict[str, list[Array]] = {}
        self.regimes = Regimes()
        # The conditions of each pending row.
        self._readings: dict[str, list[tuple[float, ...]]] = {}
        self._effects: dict[str, Effect] = {}
        # A line's frequency names the part at fault, and must stay what it was.
        self._as_read = np.array([it.endswith(LINE_HZ) for it in catalogue.names])

    @property
    def still_channels(self) -> list[str]:
        """Channels that have not moved in any capture that was learned from."""
        if self._catalogue.mode == "row" or not self._habits.captures:
            return []
        pairs = zip(self._catalogue.channels, self._habits.moved, strict=True)
        return [channel for channel, moved in pairs if not moved]

    def admit(self, measurement: Measurement) -> Measurement:
        """The capture with its final quality and regime, and its covariates' effect taken out.

        Call it once for each, in order.
        """
        placeable = measurement.point and measurement.quality == GOOD
        measurement = replace(measurement, quality=self._quality(measurement))
        if placeable:
            measurement = self._placed(measurement)
        effect = self._effects.get(measurement.regime)
        if effect is None or measurement.quality != GOOD or measurement.stalled:
            return measurement
        baseline, catalogue = self.learned[measurement.regime], self._catalogue
        offsets = np.where(baseline.known, self._row(measurement) - baseline.centre, np.nan)
        readings, judged = np.array(measurement.conditions), catalogue.alarming & baseline.known
        explained = effect.take(offsets, readings, baseline.spread, judged)
        if (spread := effect.widened(baseline.spread)) is not baseline.spread:
            self.learned[measurement.regime] = replace(baseline, spread=spread)
        values, despiked = measurement.values, measurement.despiked
        most = np.where(catalogue.positive, _MOST_EXPLAINED * values, np.inf)
        explained = np.where(np.isnan(offsets) | self._as_read, 0.0, np.minimum(explained, most))
        return replace(
            measurement,
            values=values - explained,
            despiked=despiked - explained,
            explained=explained,
        )

    def unread(self, regime: str) -> list[bool]:
        """For each of the conditions, whether its last reading in that regime was not believed."""
        effect = self._effects.get(regime)
        return [it.out > 0 for it in effect.gauges] if effect else []

    def _placed(self, measurement: Measurement) -> Measurement:
        regimes, point = self.regimes, measurement.point
        if measurement.quality not in (GOOD, "idle"):
            return measurement
        if any(math.isnan(it.reading) for it in point):
            idle = measurement.quality == "idle"
            return measurement if idle else replace(measurement, quality=NO_REGIME)
        name = regimes.find(point)
        if measurement.quality == "idle" and self._is_stopped(measurement, name):
            return measurement
        learned = set(map(operating_point, self.learned))
        full = name is None and len(regimes.known) >= MOST_REGIMES
        if full and (spare := regimes.spare(learned, self._size)):
            self._forget(spare)
        if name is None and len(regimes.known) < MOST_REGIMES:
            name = regimes.open(point)
        regimes.visit(name, point, settling=name not in learned)
        if name is None:
            return replace(measurement, quality=NO_REGIME)
        return replace(measurement, quality=GOOD, regime=f"{measurement.regime}{_AT}{name}")

    def _is_stopped(self, measurement: Measurement, name: str | None) -> bool:
        """A slow regime is as quiet, beside a fast one, as a machine at rest."""
        usual = self.usual(f"{measurement.regime}{_AT}{name}")
        if usual is None:
            return self.regimes.at_rest(measurement.point)
        return is_quiet(measurement.swing, swing_of(usual, self._catalogue))

    def _forget(self, name: str) -> None:
        del self.regimes.known[name]
        for table in (self.learned, self._pending, self._readings, self._effects):
            for regime in [it for it in table if operating_point(it) == name]:
                del table[regime]

    def _quality(self, measurement: Measurement) -> str:
        """Judge a capture against the asset's habits."""
        if measurement.quality != GOOD:
            return measurement.quality
        if self._catalogue.mode == "row":
            return self._habits.judge_row(measurement.values)
        return self._habits.judge_waveform(measurement.swing)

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
        self._pending.setdefault(measurement.regime, []).append(self._row(measurement))
        self._habits.learn(measurement.swing)
        if self._habits.captures < self._size:
            return {}
        enough = max(2, self._size // (2 if self.learned or measurement.point else 4))
        # A learned regime's pending rows are for `catch_up`.
        waiting = {it: rows for it, rows in self._pending.items() if it not in self.learned}
        ready = [it for it, rows in waiting.items() if len(rows) >= enough]
        completed = {regime: np.array(self._pending.pop(regime)) for regime in ready}
        for regime in ready:
            if readings := self._readings.pop(regime, None):
                fitted = Effect.fit(completed[regime], np.array(readings), measurement.ranges)
                self._effects[regime], completed[regime] = fitted
            self.learned[regime] = fit_baseline(completed[regime], self._catalogue)
        return {it: _filled(rows, self.learned[it]) for it, rows in completed.items()}

    def catch_up(self, measurement: Measurement) -> bool:
        """Learn the features that a learned regime lacks. Returns whether that has changed it."""
        regime = measurement.regime
        before = self.learned[regime]
        if before.known.all() or np.isnan((row := self._row(measurement))[~before.known]).all():
            return False
        self._pending.setdefault(regime, []).append(row)
        if len(self._pending[regime]) < self._size:
            return False
        late = fit_baseline(np.array(self._pending.pop(regime)), self._catalogue)
        centre = np.where(before.known, before.centre, late.centre)
        spread = np.where(before.known, before.spread, late.spread)
        self.learned[regime] = Baseline.of(centre, spread, self._catalogue)
        return True

    def _row(self, measurement: Measurement) -> Array:
        return self._catalogue.held(measurement.values, np.array(np.nan))

    def save(self) -> SavedBaselines:
        return SavedBaselines(
            self._habits,
            {key: [row.tolist() for row in rows] for key, rows in self._pending.items()},
            {key: (it.centre.tolist(), it.spread.tolist()) for key, it in self.learned.items()},
            self.regimes,
            self._readings,
            {key: it.save() for key, it in self._effects.items()},
        )

    def restore(self, saved: SavedBaselines, channels: list[int], features: Indices) -> None:
        """`channels` and `features` say where this asset's are among the saved ones, or -1."""
        habits = self._habits = saved.habits
        habits.moved = [habits.moved[it] for it in channels]
        habits.swing = [habits.swing[it] for it in channels]
        self._pending = {
            regime: list(picked(rows, features, np.nan)) for regime, rows in saved.pending.items()
        }
        self.regimes, self._readings = saved.regimes, saved.readings
        self._effects = {key: Effect.restore(it, features) for key, it in saved.effects.items()}
        for regime, (centre, spread) in saved.learned.items():
            self.learned[regime] = Baseline.of(
                picked(centre, features, 0.0), picked(spread, features, _UNKNOWN), self._catalogue
            )


def _filled(rows: Array, baseline: Baseline) -> Array:
    return np.where(np.isnan(rows), baseline.centre, rows)
