"""A unit's life as training sees it, and what a method's trainer takes and gives."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Any

import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.assessment import GOOD, Unit
from wearwatch.models.baseline import Baseline, Baselines
from wearwatch.models.errors import ModelError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.measurement import Measurement
from wearwatch.models.settings import AssetSettings

# Captures of a regime after its baseline. Fewer cannot be cut into states and scored.
FEWEST_CAPTURES = 20
# The end of life is judged on this many captures of each regime.
END = 5


@dataclass(frozen=True)
class Series:
    """The good captures of one regime in one life, its baseline's among them."""

    values: Array
    ages: Array
    baseline: Baseline
    learned_from: int
    """How many of the first captures made the baseline."""

    @property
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
    """At each measurement. The last is the age at failure."""


def prepare_life(
    name: str, measurements: Sequence[Measurement], catalogue: Catalogue, size: int, unit: Unit
) -> Life:
    """Learn the life's baselines exactly as a monitor would."""
    ages, age = np.zeros(len(measurements)), 0.0
    baselines = Baselines(catalogue, size)
    places: dict[str, list[int]] = {}
    taught: dict[str, int] = {}
    for place, measurement in enumerate(measurements):
        quality = baselines.quality(measurement)
        ages[place] = age = age + measurement.wears_for(quality, unit)
        if quality == GOOD and not measurement.stalled:
            places.setdefault(measurement.regime, []).append(place)
            if measurement.regime not in baselines.learned:
                baselines.learn(measurement)
                taught[measurement.regime] = len(places[measurement.regime])

    def values(own: list[int], baseline: Baseline) -> Array:
        rows = (measurements[it].values for it in own)
        held = accumulate(rows, lambda last, it: catalogue.held(it, last), initial=baseline.centre)
        return np.array(list(held)[1:])

    series = [
        Series(values(own, baseline), ages[own], baseline, taught[key])
        for key, baseline in baselines.learned.items()
        if len(own := places[key]) >= taught[key] + FEWEST_CAPTURES
    ]
    if not series:
        raise ModelError(
            f"{name}: {sum(map(len, places.values()))} good captures are too few for a baseline of "
            f"{size} and {FEWEST_CAPTURES} more in one direction; lower --baseline, or check how "
            "it is cut with `wearwatch replay`"
        )
    series.sort(key=lambda it: -np.abs(it.final_departure[catalogue.watched]).sum())
    return Life(name, measurements, series, ages)


@dataclass(frozen=True)
class Labelled:
    """A series with each capture's health and state."""

    life: int
    series: Series
    health: Array
    grades: Indices


@dataclass(frozen=True)
class Lesson:
    """What a trainer learns from. An indicator's trainer gets no `labelled` yet."""

    settings: AssetSettings
    catalogue: Catalogue
    unit: Unit
    lives: Sequence[Life]
    labelled: Sequence[Labelled] = ()
    selected: Sequence[str] = ()
    """The features that the indicator uses."""


@dataclass(frozen=True)
class Trained:
    """What a trainer gives: its part of the model file, and its choices in words."""

    method: str
    parameters: Any
    files: Mapping[str, bytes] = field(default_factory=dict)
    describe: Callable[[], Mapping[str, str]] = dict
    """Called only for the final model, so it may take time."""
    selected: Sequence[str] = ()
    predict: Callable[[Array], Indices] | None = None
    """A classifier's verdict on each row of relative features, from its exported graph."""
