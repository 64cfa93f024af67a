"""What a method must provide to be a monitor's indicator, classifier or forecaster.

A stage keeps no memory of its own. The monitor holds all that changes and passes it in, which
is why a monitor saves and restores whatever its stages are.

Each stage has one protocol that it must meet. `Remembering`, `Comparing` and `Foreseeing` are
abilities that it may add.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

import numpy as np
from msgspec import Struct

from wearwatch.models import methods
from wearwatch.models.arrays import Array, Mask, Memory
from wearwatch.models.assessment import Basis, Finding, Grade, Unit
from wearwatch.models.errors import SettingError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.history import History
from wearwatch.models.modelfile import Model
from wearwatch.models.normal.band import Band
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.expectation.scores import Scores
from wearwatch.models.normal.limits import Limit
from wearwatch.models.settings import AssetSettings

QUANTILES = (0.1, 0.5, 0.9)
# The standard normal distribution at each.
NORMAL_QUANTILES = np.array([-1.2816, 0.0, 1.2816])

_MOST_REASONS = 3
# For each stage, a method that needs no model.
_UNTRAINED = {"indicator": "fusion", "classifier": "limit", "forecaster": "trend"}


class _Counted(Protocol):
    @property
    def unit(self) -> str: ...


T = TypeVar("T")
C = TypeVar("C", bound=_Counted)


@dataclass(frozen=True)
class Context:
    """What a stage or a check is built from."""

    settings: AssetSettings
    catalogue: Catalogue
    model: Model | None
    unit: Unit
    """What the asset's age is counted in."""

    @cached_property
    def series(self) -> str:
        """Names the indicator's history, which means nothing under another model."""
        return f"{self.settings.indicator}@{self.model.id if self.model else ''}"

    def build(self, stage: str) -> Any:
        method = methods.chosen(stage, self.settings, with_model=self.model is not None)
        return methods.load(method.build)(self)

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


class Reading(Struct, frozen=True):
    """Health, 1 as new and 0 at failure, and not clipped to that range."""

    now: float
    lasting: float
    grade: Grade | None = None
    """The indicator's own verdict. The `limit` classifier takes it in place of the departure."""
    sensors: tuple[float, ...] = ()
    """The wear that each sensor shows, from an indicator that follows them apart."""
    blame: Callable[["Observation"], Array | None] | None = None
    """How far each feature is at fault, from an indicator that knows better than the departure."""
    history: History | None = None
    """Wear towards a failure, from an indicator that keeps such a series itself."""
    spreads: Array | None = None
    """How far out each of the statistics behind `grade` is, if a small departure must last."""


class Observation(Struct, frozen=True):
    """One regime's latest captures, and what they are judged against."""

    recent: Array
    """Captures x features, newest last."""
    lasting: Array
    """Their median, which one odd capture does not move."""
    baseline: Baseline
    """As it was commissioned. Limits and models measure wear from here."""
    band: Band
    """What is usual today. Departures are measured from here."""
    limits: Sequence[Limit] = ()
    age: float = 0.0
    memory: Memory = {}
    """A `Remembering` check's own, for this regime. It is empty until it has been fitted."""
    grade: Grade = Grade.HEALTHY
    """The regime's state before this capture, for a rule with hysteresis."""
    missing: Mask | None = None
    """The features of any untrusted channels. In `recent` they have stand-ins.

    Those that broke during an alarm are not among them, but keep the values that they had.
    """
    findings: Sequence[Finding] = ()
    """Those that bore `grade` out."""
    point: Sequence[float] = ()
    """The readings that tell its regime."""
    scores: Scores | None = None
    """How far each slow channel is from what was expected, where the indicator asks for that."""
    stops: bool = False
    """Whether its rows have shown it to stop and start."""
    _made: dict[str, Any] = {}

    @property
    def usual(self) -> Array:
        """What `lasting` would be on the sound machine."""
        return self.once(Observation._usual)

    def _usual(self) -> Array:
        if not self.scores:
            return self.band.anchor
        return self.lasting - self.scores.offsets(len(self.recent))

    def departures(self) -> Array:
        """How many spreads each feature has lastingly gone in a way that may be harmful."""
        return self.band.departure(self.lasting)

    def once(self, method: Callable[["Observation"], T]) -> T:
        """What a method makes of this. It is worked out once for all objects of its class."""
        if (name := method.__qualname__) not in self._made:
            self._made[name] = method(self)
        return cast(T, self._made[name])


class Target(Struct, frozen=True):
    """What a forecaster is asked about."""

    wear: History
    """0 as new and 1 at failure."""
    trained: bool = False
    """It comes from the model's indicator, and not from a limit."""
    sensors: Sequence[History] = ()
    """The same by sensor, where that indicator follows them apart."""
    point: Sequence[float] = ()


class Forecast(Struct, frozen=True):
    remaining: tuple[float, ...]
    """Age left at each of QUANTILES; infinite if past the horizon."""
    basis: Basis
    method: str | None = None
    """The one that made it, from a forecaster that has several."""


class Indicator(Protocol):
    @property
    def knows_failure(self) -> bool:
        """Whether a health of 0 is a failure that was seen, and so worth forecasting."""

    def read(self, seen: Observation) -> Reading: ...


@runtime_checkable
class Remembering(Protocol):
    """Has a memory for each regime. At a capture, `remember` comes before anything is asked."""

    @property
    def meaning(self) -> str:
        """The settings that the memory depends on. When they change, it is fitted again."""

    def fit(self, rows: Array, baseline: Baseline) -> Memory:
        """The first memory, from the baseline's captures x features, in time order."""

    def remember(self, seen: Observation) -> Memory:
        """The arrays of `seen.memory` that `seen.recent[-1]` changes. Their sizes are bounded."""

    def remarks(self, memory: Memory) -> list[str]:
        """What the user should know about the fit, a sentence each."""


class Classifier(Protocol):
    def classify(self, seen: Observation, reading: Reading) -> tuple[Grade, float | None]:
        """The state and, from one that fuses sensors, how far they disagree."""


class Forecaster(Protocol):
    name: str
    """What an assessment gives as the forecast's method."""
    early: bool = False
    """Whether it is also asked about a limit before there is an alarm."""
    lifelong: bool = False
    """Whether it is asked about the model's wear in every state, and says itself when life ends."""

    def forecast(self, target: Target, rng: np.random.Generator) -> Forecast | None:
        """When its wear will reach 1. None if there is no ground to say."""


@runtime_checkable
class Comparing(Protocol):
    """A forecaster that knows other units' lives, and so has an answer in every state.

    It takes the place of the forecast from the model's indicator.
    """

    def wear_index(self, seen: Observation) -> float:
        """The wear by which it compares lives."""

    def compare(self, wear: History, seen: Observation, rng: np.random.Generator) -> Forecast:
        """`wear` is the history of `wear_index`."""


@runtime_checkable
class Foreseeing(Protocol):
    """A forecaster that is also asked, at every capture, for the probability of a fault."""

    def fault_probability(self, target: Target, rng: np.random.Generator) -> float: ...


def leading(blame: Array) -> list[int]:
    """The places of the features that an assessment gives as its reasons."""
    return [int(it) for it in np.argsort(-blame, kind="stable")[:_MOST_REASONS] if blame[it] > 0]
