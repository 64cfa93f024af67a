"""Gathers an asset's first good captures, and learns each regime's baseline from them."""

from collections.abc import Mapping
from itertools import compress

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices, Mask, picked, short_median
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.methods import RESIDUALS
from wearwatch.models.normal.activity import Activity
from wearwatch.models.normal.baseline import UNKNOWN, Baseline, fit_baseline
from wearwatch.models.normal.covariates import Effect, SavedEffect
from wearwatch.models.normal.duty import Duty
from wearwatch.models.normal.expectation import Expectation, SavedExpectation
from wearwatch.models.normal.expectation.roles import Roles
from wearwatch.models.normal.expectation.scores import Scores
from wearwatch.models.normal.onset import FIRST, before_wear
from wearwatch.models.normal.regimes import Regimes, operating_point
from wearwatch.models.normal.running import Levels, Running
from wearwatch.models.normal.sensors import SavedSensors, Sensors
from wearwatch.models.normal.throws import SavedThrows, Throws
from wearwatch.models.settings import AssetSettings

# Captures behind a guess at a baseline that is still being learned.
_GUESS = 9


class SavedNormal(msgspec.Struct, rename={"activity": "habits"}, omit_defaults=True):
    activity: Activity
    pending: dict[str, list[list[float]]]
    learned: dict[str, tuple[list[float], list[float]]]
    regimes: Regimes = msgspec.field(default_factory=Regimes)
    readings: dict[str, list[tuple[float, ...]]] = msgspec.field(default_factory=dict)
    effects: dict[str, SavedEffect] = msgspec.field(default_factory=dict)
    clock: float = 0.0
    throws: SavedThrows = msgspec.field(default_factory=SavedThrows)
    late: dict[str, list[tuple[list[bool], SavedEffect]]] = msgspec.field(default_factory=dict)
    captures: int = 0
    sensors: SavedSensors = msgspec.field(default_factory=SavedSensors)
    expectations: dict[str, SavedExpectation] = msgspec.field(default_factory=dict)
    running: Levels = msgspec.field(default_factory=Levels)
    duty: Duty = msgspec.field(default_factory=Duty)


class Normal:
    """All that is known of the sound asset: activity, sensors, regimes, baselines, effects, throws.

    After `size` captures, every regime that had a fair part of them is learned. One that was
    rare or absent goes on until it has half as many of its own, and is not judged until then.
    """

    def __init__(
        self, catalogue: Catalogue, settings: AssetSettings, units: Mapping[str, str] = {}
    ) -> None:
        """`units` are those of its conditions."""
        self.catalogue, self._settings, self.size = catalogue, settings, settings.baseline
        expects = settings.indicator == RESIDUALS and catalogue.mode == "row"
        self._roles = Roles(catalogue, settings, units) if expects else None
        # The seconds for which it has been watched, and the captures that it has had.
        self.clock, self.captures = 0.0, 0
        self.know_nothing()
        self.running = Running(catalogue, settings, units, self.sensors.minded.falls)

    def know_nothing(self) -> None:
        """As at first, or when all that it has learned proves to be of a machine at rest."""
        self.learned: dict[str, Baseline] = {}
        self.sensors, self.duty = Sensors(self.catalogue, self._settings), Duty()
        self.activity = self._no_activity()
        self._pending: dict[str, list[Array]] = {}
        self.regimes, self.throws = Regimes(), Throws(self.catalogue)
        # The clock and the conditions of each pending row.
        self._readings: dict[str, list[tuple[float, ...]]] = {}
        self.effects: dict[str, Effect] = {}
        # Features that were learned later were so in another season, and have their own effect.
        self._late: dict[str, list[tuple[Mask, Effect]]] = {}
        self.expectations: dict[str, Expectation] = {}

    def expectation(self, regime: str) -> Expectation | None:
        """That regime's, if the asset's indicator reads one."""
        if self._roles and regime not in self.expectations:
            self.expectations[regime] = Expectation(self._roles, self._settings)
        return self.expectations.get(regime)

    def scores(self, regime: str) -> Scores | None:
        return it.scores if (it := self.expectations.get(regime)) else None

    @property
    def lacks_expectations(self) -> bool:
        """Whether a regime has a baseline, and has not begun on the one that it needs."""
        return bool(self._roles and self.learned.keys() - self.expectations.keys())

    @property
    def still_channels(self) -> list[str]:
        """Channels that did not move in most of the captures that were learned from."""
        if self.catalogue.mode == "row":
            return []
        return list(compress(self.catalogue.channels, self.activity.still))

    def effects_in(self, regime: str) -> list[tuple[Mask, Effect]]:
        """Each with the features that it is for."""
        late, first = self._late.get(regime, []), self.learned[regime].known
        for features, _ in late:
            first = first & ~features
        return [(first, self.effects[regime]), *late]

    def unread(self, regime: str) -> list[bool]:
        """For each of the conditions, whether its last reading in that regime was not believed."""
        effect = self.effects.get(regime)
        return [it.out > 0 for it in effect.sensors] if effect else []

    def forget(self, name: str) -> None:
        """Give up an operating point, in either direction."""
        del self.regimes.known[name]
        tables = self.learned, self._pending, self._readings, self.effects, self._late
        for table in (*tables, self.expectations, self.throws.references):
            for regime in [it for it in table if operating_point(it) == name]:
                del table[regime]

    def usual(self, regime: str) -> Array | None:
        """The baseline's centre, or the best guess at it so far."""
        if regime in self.learned:
            return self.learned[regime].centre
        rows = self.gathered(regime)[-_GUESS:]
        return np.median(rows, axis=0) if len(rows) > 2 else None

    def first(self, regime: str) -> Array | None:
        """The baseline's centre, or what the first captures showed. NaN was not measured."""
        if regime in self.learned:
            return self.learned[regime].usual
        rows = self.gathered(regime)[:FIRST]
        return short_median(np.array(rows)) if len(rows) > 2 else None

    def firsts(self) -> list[Array]:
        """Likewise, of every regime that has any."""
        return [it for it in map(self.first, self.learned | self._pending) if it is not None]

    def take_as_sound(self, regime: str, values: Array) -> None:
        """Move its baseline to these."""
        old = self.learned[regime]
        centre = np.where(old.known, values, old.centre)
        self.learned[regime] = Baseline.of(centre, old.spread, self.catalogue)

    def start_over(self) -> None:
        """Drop the captures that wait for a baseline."""
        for regime in self._pending.keys() - self.learned.keys():
            del self._pending[regime]
            self._readings.pop(regime, None)
            self.expectations.pop(regime, None)
        self.activity = self.activity if self.learned else self._no_activity()

    def _no_activity(self) -> Activity:
        return Activity([0] * len(self.catalogue.channels), [0.0] * len(self.catalogue.channels))

    def give_up_broken(self) -> None:
        """Do without the channels that are left out, and learn each anew once it can be read."""
        lost = self.sensors.give_up()
        own = self.catalogue.own_to(lost)
        for regime, it in self.learned.items() if lost else ():
            self.learned[regime] = Baseline.of(
                it.centre, np.where(own, UNKNOWN, it.spread), self.catalogue
            )
        for regime, rows in self._pending.items():
            self._pending[regime] = [np.where(own, np.nan, it) for it in rows]
        self.throws.forget(lost)
        for expectation in self.expectations.values():
            if expectation.scores:
                expectation.scores.known = expectation.scores.known & ~own

    def gathered(self, regime: str) -> list[Array]:
        """The captures that wait for its baseline. NaN was not measured."""
        return self._pending.get(regime, [])

    def learn(self, measurement: Measurement) -> dict[str, Array]:
        """Returns the rows, in time order, of each regime that this capture completes."""
        if not measurement.has_conditions:
            return {}
        self._gather(measurement)
        self.activity.learn(measurement.swing)
        if expectation := self.expectation(measurement.regime):
            expectation.take(measurement)
            expectation.learn(measurement.clock)
        if self.activity.captures < self.size:
            return {}
        enough = max(2, self.size // (2 if self.learned or measurement.point else 4))
        # A learned regime's pending rows are for `catch_up`.
        waiting = {it: rows for it, rows in self._pending.items() if it not in self.learned}
        ready = [it for it, rows in waiting.items() if len(rows) >= enough]
        completed = {regime: np.array(self._pending.pop(regime)) for regime in ready}
        for regime in ready:
            # Over months, wear and the season rise together, so the effect would explain it away.
            sound = before_wear(completed[regime], self.catalogue)
            if readings := self._readings.pop(regime, [])[: len(sound)]:
                self.effects[regime], sound = Effect.fit(
                    sound, np.array(readings), measurement.ranges
                )
                completed[regime][: len(sound)] = sound
            self.learned[regime] = fit_baseline(sound, self.catalogue)
            if expectation := self.expectation(regime):
                expectation.fit(measurement.clock)
        return {it: _filled(rows, self.learned[it]) for it, rows in completed.items()}

    def _gather(self, measurement: Measurement) -> None:
        regime, timed = measurement.regime, (measurement.clock, *measurement.conditions)
        self._pending.setdefault(regime, []).append(self.catalogue.measured(measurement.values))
        if measurement.conditions:
            self._readings.setdefault(regime, []).append(timed)

    def catch_up(self, measurement: Measurement) -> bool:
        """Learn the features that a learned regime lacks. Returns whether that has changed it."""
        regime, before = measurement.regime, self.learned[measurement.regime]
        if before.whole or not measurement.has_conditions:
            return False
        if np.isnan(self.catalogue.measured(measurement.values)[~before.known]).all():
            return False
        self._gather(measurement)
        self.activity.meet(measurement.swing)
        # Rows that an earlier release gathered have no readings.
        if (count := len(self._readings.get(regime, self._pending[regime]))) < self.size:
            return False
        rows, effect = np.array(self._pending.pop(regime)[-count:]), None
        if readings := self._readings.pop(regime, None):
            effect, rows = Effect.fit(rows, np.array(readings), measurement.ranges)
        late = fit_baseline(rows, self.catalogue)
        if effect and (gained := late.known & ~before.known).any():
            self._late.setdefault(regime, []).append((gained, effect))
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
            self.clock,
            self.throws.save(),
            {
                key: [(it.tolist(), effect.save()) for it, effect in each]
                for key, each in self._late.items()
            },
            self.captures,
            self.sensors.save(),
            {key: it.save() for key, it in self.expectations.items()},
            self.running.levels,
            self.duty,
        )

    def restore(self, saved: SavedNormal, channels: list[int], features: Indices) -> None:
        """`channels` and `features` say where this asset's are among the saved ones, or -1."""
        activity = self.activity = saved.activity
        for regime, it in saved.expectations.items():
            if expectation := self.expectation(regime):
                expectation.restore(it, features, len(activity.moved))
        self.running.restore(saved.running)
        self.duty = saved.duty
        activity.moved = [activity.moved[it] if it >= 0 else -1 for it in channels]
        activity.swing = [activity.swing[it] if it >= 0 else 0.0 for it in channels]
        self._pending = {
            regime: list(picked(rows, features, np.nan)) for regime, rows in saved.pending.items()
        }
        self.regimes, self._readings, self.clock = saved.regimes, saved.readings, saved.clock
        self.throws.restore(saved.throws)
        self.effects = {key: Effect.restore(it, features) for key, it in saved.effects.items()}
        for regime, each in saved.late.items():
            kept = ((picked(it, features, 0.0) > 0, effect) for it, effect in each)
            self._late[regime] = [
                (it, Effect.restore(effect, features)) for it, effect in kept if it.any()
            ]
        for regime, (centre, spread) in saved.learned.items():
            self.learned[regime] = Baseline.of(
                picked(centre, features, 0.0), picked(spread, features, UNKNOWN), self.catalogue
            )
        self.captures = saved.captures
        self.sensors.restore(saved.sensors)


def _filled(rows: Array, baseline: Baseline) -> Array:
    return np.where(np.isnan(rows), baseline.centre, rows)
