"""What a method must provide to be a monitor's indicator, classifier or forecaster.

A stage keeps no memory of its own. The monitor holds all that changes and passes it in, which
is why a monitor saves and restores whatever its stages are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Basis, Grade, Unit
from wearwatch.models.baseline import Baseline
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.history import History
from wearwatch.models.limits import Limit
from wearwatch.models.modelfile import Model
from wearwatch.models.settings import AssetSettings

QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class Context:
    """What a stage is built from."""

    settings: AssetSettings
    catalogue: Catalogue
    model: Model | None
    unit: Unit
    """What the asset's age is counted in."""


@dataclass(frozen=True)
class Evidence:
    """One regime's latest captures, and what they are judged against."""

    recent: Array
    """Captures x features, newest last."""
    lasting: Array
    """Their median, which one odd capture does not move."""
    baseline: Baseline
    limits: Sequence[Limit] = ()


@dataclass(frozen=True)
class Reading:
    """Health, 1 as new and 0 at failure, and not clipped to that range."""

    now: float
    lasting: float


@dataclass(frozen=True)
class Forecast:
    remaining: tuple[float, ...]
    """Age left at each of QUANTILES; infinite if past the horizon."""
    basis: Basis


class Indicator(Protocol):
    @property
    def knows_failure(self) -> bool:
        """Whether a health of 0 is a failure that was seen, and so worth forecasting."""

    def read(self, evidence: Evidence) -> Reading: ...


class Classifier(Protocol):
    def classify(self, evidence: Evidence, health: float) -> Grade: ...


class Forecaster(Protocol):
    @property
    def name(self) -> str:
        """What an assessment gives as the forecast's method."""

    def forecast(self, wear: History, trained: bool, rng: np.random.Generator) -> Forecast | None:
        """When `wear`, which is 1 - health, will reach 1. None if there is no ground to say.

        `trained` tells that it comes from the model's indicator, and not from a limit.
        """
