"""What a method must provide to be a monitor's indicator, classifier or forecaster.

A stage keeps no memory of its own. The monitor holds all that changes and passes it in, which
is why a monitor saves and restores whatever its stages are.

Each stage has one protocol that it must meet. The others here are abilities that it may add.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeVar, runtime_checkable

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Basis, Grade, Reason, Unit
from wearwatch.models.errors import SettingError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.history import History
from wearwatch.models.memory import Memory
from wearwatch.models.modelfile import Model
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.limits import Limit
from wearwatch.models.settings import AssetSettings

QUANTILES = (0.1, 0.5, 0.9)

# For each stage, a method that needs no model.
_UNTRAINED = {"indicator": "fusion", "classifier": "limit", "forecaster": "trend"}


class _Counted(Protocol):
    @property
    def unit(self) -> str: ...


T = TypeVar("T")
C = TypeVar("C", bound=_Counted)


@dataclass(frozen=True)
class Context:
    """What a stage is built from."""

    settings: AssetSettings
    catalogue: Catalogue
    model: Model | None
    unit: Unit
    """What the asset's age is counted in."""

    def learned(self, method: str, kind: type[T]) -> T | None:
        """A method's parameters, if there is a model and it holds them."""
        return self.model.learned(method, kind) if self.model else None

    def fleet(self, method: str, kind: type[C]) -> C | None:
        """Likewise, if they are in this asset's unit: lives in cycles say nothing of seconds."""
        parameters = self.learned(method, kind)
        return parameters if parameters and parameters.unit == self.unit else None

    def trained(self, stage: str, method: str, kind: type[T]) -> tuple[Model, T]:
        """The model and its parameters, for a method that cannot do without them."""
        parameters = self.learned(method, kind)
        if self.model is None or parameters is None:
            raise SettingError(
                stage,
                f"{method!r} needs a model that holds one; train one with --set {stage}={method}, "
                f"or use {_UNTRAINED[stage]!r}",
            )
        return self.model, parameters


@dataclass(frozen=True)
class Reading:
    """Health, 1 as new and 0 at failure, and not clipped to that range."""

    now: float
    lasting: float
    grade: Grade | None = None
    """The indicator's own verdict. The `limit` classifier takes it in place of the departure."""
    sensors: tuple[float, ...] = ()
    """The wear that each sensor shows, from an indicator that follows them apart."""


@dataclass(frozen=True)
class Evidence:
    """One regime's latest captures, and what they are judged against."""

    recent: Array
    """Captures x features, newest last."""
    lasting: Array
    """Their median, which one odd capture does not move."""
    baseline: Baseline
    limits: Sequence[Limit] = ()
    age: float = 0.0
    memory: Memory = field(default_factory=dict)
    """A `Remembering` indicator's own, for this regime."""
    grade: Grade = Grade.HEALTHY
    """The regime's state before this capture, for a rule with hysteresis."""
    reading: Reading | None = None
    """What the indicator made of all this, once it has read it."""


@dataclass(frozen=True)
class Forecast:
    remaining: tuple[float, ...]
    """Age left at each of QUANTILES; infinite if past the horizon."""
    basis: Basis
    method: str | None = None
    """The one that made it, from a forecaster that has several."""


class Indicator(Protocol):
    @property
    def knows_failure(self) -> bool:
        """Whether a health of 0 is a failure that was seen, and so worth forecasting."""

    def read(self, evidence: Evidence) -> Reading: ...


@runtime_checkable
class Remembering(Protocol):
    """An indicator with a memory for each regime. At a capture, `remember` comes before `read`."""

    @property
    def meaning(self) -> str:
        """The settings that the memory depends on. When they change, it is fitted again."""

    def fit(self, rows: Array, baseline: Baseline) -> Memory:
        """The first memory, from the baseline's captures x features, in time order."""

    def remember(self, evidence: Evidence) -> Memory:
        """`evidence.memory` once it has taken in `evidence.recent[-1]`. Its size is bounded."""

    def remarks(self, memory: Memory) -> list[str]:
        """What the user should know about the fit, a sentence each."""


@runtime_checkable
class Explaining(Protocol):
    """An indicator that gives its own reasons. Where it has none, the departure's stand in."""

    def reasons(self, evidence: Evidence) -> tuple[Reason, ...]: ...


@runtime_checkable
class Projecting(Protocol):
    """An indicator with a series of its own to forecast, beside those of the limits."""

    def wear(self, evidence: Evidence) -> History | None:
        """0 as new and 1 at failure, up to this capture. It is asked for at each forecast."""


class Classifier(Protocol):
    def classify(self, evidence: Evidence, health: float) -> Grade: ...


@runtime_checkable
class Weighing(Protocol):
    """A classifier that fuses sensors, and can say how far they disagree."""

    def conflict(self, evidence: Evidence, health: float) -> float: ...


class Forecaster(Protocol):
    @property
    def name(self) -> str:
        """What an assessment gives as the forecast's method."""

    def forecast(self, wear: History, trained: bool, rng: np.random.Generator) -> Forecast | None:
        """When `wear`, which is 1 - health, will reach 1. None if there is no ground to say.

        `trained` tells that it comes from the model's indicator, and not from a limit.
        """


@runtime_checkable
class Anticipating(Protocol):
    """A forecaster that is also asked about a limit before there is an alarm."""

    def stirs(self, wear: History, spread: float) -> bool:
        """Whether there is enough to ask about. `spread` is the baseline's, as wear."""


@runtime_checkable
class Comparing(Protocol):
    """A forecaster that knows other units' lives, and so has an answer in every state.

    It takes the place of the forecast from the model's indicator.
    """

    def gauge(self, evidence: Evidence) -> float:
        """The wear by which it compares lives."""

    def compare(self, wear: History, evidence: Evidence, rng: np.random.Generator) -> Forecast:
        """`wear` is the history of `gauge`."""


@runtime_checkable
class Foreseeing(Protocol):
    """A forecaster that is also asked, at every capture, for the probability of a fault."""

    def fault_probability(
        self, wear: History, trained: bool, rng: np.random.Generator
    ) -> float: ...


@runtime_checkable
class Fusing(Protocol):
    """A forecaster that takes each sensor's wear, where the model's indicator gives it."""

    def forecast_sensors(
        self, sensors: Sequence[History], rng: np.random.Generator
    ) -> Forecast | None:
        """With None, `forecast` is asked in its place."""
