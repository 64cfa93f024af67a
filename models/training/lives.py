"""A unit's life as training sees it, and what a method's trainer takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.assessment import GOOD, Unit
from wearwatch.models.errors import ModelError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.normal.admission import admitted
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.regimes import operating_point
from wearwatch.models.settings import AssetSettings

# Captures of a regime after its baseline. Fewer cannot be cut into states and scored.
FEWEST_CAPTURES = 20
# The end of life is judged on this many captures of each regime.
END = 5
# A feature shows wear if the median life ends this many baseline spreads out.
_WORN = 3.0

UNLIKE_LIVES = "the lives do not wear alike; train on one kind of machine and fault"


@dataclass(frozen=True)
class Series:
    """The good captures of one regime in one life, its baseline's among them."""

    values: Array
    ages: Array
    baseline: Baseline
    learned_from: int
    """How many of the first captures made the baseline."""
    point: Sequence[float] = ()
    """The readings that its regime is centred on."""

    @cached_property
    def relative(self) -> Array:
        return self.baseline.relative(self.values)

    @property
    def final_departure(self) -> Array:
        return self.baseline.departure(np.median(self.values[-END:], axis=0))


@dataclass(frozen=True)
class Life:
    name: str
    measurements: Sequence[Measurement]
    series: Sequence[Series]
    """The regime that wore most is first."""
    ages: Array
    """At each measurement. The last is the age at failure, if it failed."""


def prepare_life(
    name: str,
    measurements: Sequence[Measurement],
    catalogue: Catalogue,
    settings: AssetSettings,
    unit: Unit,
    units: Mapping[str, str] = {},
    *,
    failed: bool = True,
) -> Life:
    """Learn the life's baselines exactly as a monitor would. `units` are its conditions'."""
    ages, age = np.zeros(len(measurements)), 0.0
    normal = Normal(catalogue, settings, units)
    places: dict[str, list[int]] = {}
    taught: dict[str, int] = {}
    corrected: dict[int, Array] = {}
    for place, measurement in enumerate(admitted(it, normal) for it in measurements):
        ages[place] = age = age + measurement.wears_for(unit)
        if measurement.quality != GOOD or measurement.failed:
            continue
        learning = measurement.regime not in normal.learned
        if learning and not measurement.has_conditions:
            continue
        places.setdefault(measurement.regime, []).append(place)
        corrected[place] = measurement.values
        for regime, rows in (normal.learn(measurement) if learning else {}).items():
            places[regime], taught[regime] = places[regime][-len(rows) :], len(rows)
            if measurement.conditions:
                corrected |= zip(places[regime], rows, strict=True)

    def values(own: list[int], baseline: Baseline) -> Array:
        rows = (corrected[it] for it in own)
        held = accumulate(rows, lambda last, it: catalogue.held(it, last), initial=baseline.centre)
        return np.array(list(held)[1:])

    def point(key: str) -> Sequence[float]:
        regime = normal.regimes.known.get(operating_point(key))
        return regime.centre if regime else ()

    series = [
        Series(values(own, baseline), ages[own], baseline, taught[key], point(key))
        for key, baseline in normal.learned.items()
        if len(own := places[key]) >= taught[key] + FEWEST_CAPTURES
    ]
    if not failed and not age:
        raise ModelError(f"{name}: the machine never runs in it, so it has no age; leave it out")
    if failed and not series:
        raise ModelError(
            f"{name}: {sum(map(len, places.values()))} good captures are too few for a baseline of "
            f"{normal.size} and {FEWEST_CAPTURES} more in one direction; lower --baseline, or "
            "check how it is cut with `wearwatch replay`"
        )
    whole = catalogue.watched & ~catalogue.phased
    series.sort(key=lambda it: -np.abs(it.final_departure[whole]).sum())
    return Life(name, measurements, series, ages)


@dataclass(frozen=True)
class Labelled:
    """A series with each capture's health and state."""

    life: int
    series: Series
    health: Array
    grades: Indices
    sensors: Array | None = None
    """Captures x sensors of wear, from an indicator that follows them apart."""

    @property
    def final_health(self) -> float:
        return float(np.median(self.health[-END:]))

    @property
    def wear(self) -> Array:
        """Captures x sensors, of which any other indicator is one."""
        return 1 - self.health[:, None] if self.sensors is None else self.sensors


@dataclass(frozen=True)
class Dataset:
    """What a trainer learns from. An indicator's trainer gets no `labelled` yet."""

    settings: AssetSettings
    catalogue: Catalogue
    unit: Unit
    lives: Sequence[Life]
    labelled: Sequence[Labelled] = ()
    selected: Sequence[str] = ()
    """The features that the indicator uses."""
    survivors: Sequence[Life] = ()
    """Units that had not failed when their recordings ended. One may be too short for a series."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Of the channels and the conditions."""

    @property
    def worn(self) -> list[Series]:
        """Of each life, the regime that ended farthest from its baseline."""
        return [it.series[0] for it in self.lives]


@dataclass(frozen=True)
class Trained:
    """What a trainer gives: its part of the model file, and its choices in words."""

    method: str
    parameters: Any
    files: Mapping[str, bytes] = field(default_factory=dict)
    describe: Callable[[], Mapping[str, str]] = dict
    """Called only for the final model, so it may take time."""
    selected: Sequence[str] = ()
    judge: Callable[[Labelled], Indices] | None = None
    """A classifier's verdict on each capture of a series."""
    ranking: Mapping[str, float] = field(default_factory=dict)
    """The rank of each feature that an indicator chose among, best first."""


def worn_features(dataset: Dataset, among: Sequence[int]) -> dict[int, bool]:
    """The places of those that show wear, each with whether it rises. There must be one."""
    signed = [it.final_departure * np.sign(it.baseline.yardstick) for it in dataset.worn]
    ends = np.median(signed, axis=0)
    found = {place: bool(ends[place] > 0) for place in among if abs(ends[place]) >= _WORN}
    if not found:
        raise ModelError(
            "no feature ends these recordings clear of its baseline, so there is no wear to learn; "
            "train on lives that run to failure, with a --baseline that ends before wear begins"
        )
    return found


def block_numbers(labelled: Sequence[Labelled], blocks: int) -> Indices:
    """Cut each state of each series into runs in time, and number each capture by its run."""
    numbers = []
    for item in labelled:
        for size in np.unique(item.grades, return_counts=True)[1]:
            numbers.append(np.arange(size) * blocks // size)
    return np.asarray(np.concatenate(numbers), dtype=np.intp)


def fold_numbers(labelled: Sequence[Labelled], folds: int) -> Indices:
    """A fold for each capture: by unit or else by blocks of time, so that no neighbour leaks."""
    lives = np.concatenate([np.full(len(it.grades), it.life) for it in labelled])
    if lives.min() == lives.max():
        return block_numbers(labelled, folds)
    return np.asarray(np.unique(lives, return_inverse=True)[1] % folds, dtype=np.intp)
