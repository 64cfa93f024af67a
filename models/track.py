"""Follows one regime of one asset once its baseline is known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from wearwatch.models import methods
from wearwatch.models.arrays import Array, Indices, picked
from wearwatch.models.assessment import Basis, Grade, Reason
from wearwatch.models.baseline import Baseline
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.history import History
from wearwatch.models.indicators.departure import Departure
from wearwatch.models.indicators.vibration import Vibration, unmodelled
from wearwatch.models.limits import Limit
from wearwatch.models.recall import Recall, SavedRecall
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import (
    QUANTILES,
    Anticipating,
    Classifier,
    Comparing,
    Context,
    Evidence,
    Explaining,
    Forecast,
    Forecaster,
    Foreseeing,
    Fusing,
    Indicator,
    Projecting,
    Reading,
    Remembering,
    Weighing,
)
from wearwatch.models.states.latch import Latch
from wearwatch.models.states.limit import CRITICAL_HEALTH, grade_of_health
from wearwatch.models.zones import Zones

# By a model's indicator, an asset above this health shows none of the wear that it knows,
_UNWORN = 0.97
# and by its departure, one below this has a fault all the same.
_DEPARTED = 0.7
# A forecast is made again once this share of the life that it gave has been used,
_STALE_SHARE = 0.02
# or after this many captures,
_STALE_CAPTURES = 20
# or when health, or the wear that lives are compared by, has moved this far. In between, it
# counts down.
_STALE_HEALTH = 0.05
# A sound regime's forecast gives way to a newer one once this share of it has been used.
_LAPSED_SHARE = 0.1
# A trend that was not found is looked for again after this many captures.
_RETRY_CAPTURES = 3
# Every forecast draws the same random numbers, so that it changes only when the data do.
_SEED = 2018


@dataclass(frozen=True)
class Stages:
    """An asset's methods, which its tracks share."""

    indicator: Indicator
    classifier: Classifier
    forecaster: Forecaster
    departure: Departure | Vibration
    """What needs no training and no memory, and so can stand in for any indicator."""
    zones: Zones
    catalogue: Catalogue
    settings: AssetSettings
    series: str
    """Names the indicator's history, which means nothing under another model."""

    @classmethod
    def build(cls, context: Context) -> "Stages":
        settings, model = context.settings, context.model
        indicator, classifier, forecaster = (
            methods.build(stage, context) for stage in ("indicator", "classifier", "forecaster")
        )
        series = f"{settings.indicator}@{model.id if model else ''}"
        catalogue = context.catalogue
        checks = unmodelled(context), Zones(settings, catalogue)
        return cls(indicator, classifier, forecaster, *checks, catalogue, settings, series)

    @property
    def persistence(self) -> int:
        return self.settings.alarm.persistence


class Outlook(msgspec.Struct, frozen=True):
    """A forecast as ages of failure, which stay put while the asset grows older."""

    due: tuple[float, ...]
    basis: Basis
    method: str | None = None


class Standing(msgspec.Struct):
    """What a track has concluded so far."""

    latch: Latch = msgspec.field(default_factory=Latch)
    health: float = 1.0
    reasons: tuple[Reason, ...] = ()
    outlooks: tuple[Outlook, ...] = ()
    forecast_age: float = 0.0
    forecast_health: float = 1.0
    since_forecast: int = 0
    judged: bool = True
    """False from the end of the baseline until the next capture."""
    fault_probability: float | None = None
    conflict: float | None = None
    forecast_wear: float = 0.0


def current_outlooks(standings: Sequence[Standing], age: float) -> list[Outlook]:
    """All that still stand. A sound regime that is not in use must not count the asset down."""
    latest = max((it.forecast_age for it in standings if it.outlooks), default=age)
    return [
        outlook
        for it in standings
        for outlook in it.outlooks
        if it.latch.grade != Grade.HEALTHY
        or it.forecast_age == latest
        or age - it.forecast_age <= _LAPSED_SHARE * (outlook.due[0] - it.forecast_age)
    ]


class SavedTrack(msgspec.Struct):
    recent: list[list[float]]
    histories: dict[str, bytes]
    standing: Standing
    recall: SavedRecall | None = None


class Track:
    def __init__(self, stages: Stages, baseline: Baseline) -> None:
        self.standing = Standing(judged=False)
        self._stages = stages
        self.baseline = baseline
        # Starting from the baseline means that the first capture cannot raise an alarm alone.
        self._recent = np.tile(baseline.centre, (stages.persistence, 1))
        self._histories: dict[str, History] = {}
        self._recall: Recall | None = None
        forecaster = stages.forecaster
        self._anticipating = forecaster if isinstance(forecaster, Anticipating) else None
        self._comparing = forecaster if isinstance(forecaster, Comparing) else None
        if isinstance(stages.indicator, Remembering):
            settings = stages.settings
            self._recall = Recall(stages.indicator, settings.indicator, settings.baseline)

    def fit(self, rows: Array) -> None:
        """Give the indicator the rows that the baseline was learned from."""
        if self._recall:
            self._recall.fit(rows, self.baseline)

    def remarks(self) -> list[str]:
        return self._recall.remarks() if self._recall else []

    def update(self, values: Array, age: float, limits: Sequence[Limit]) -> None:
        stages, standing = self._stages, self.standing
        values = stages.catalogue.held(values, self._recent[-1])
        self._recent = np.vstack((self._recent[1:], values))
        lasting = np.median(self._recent, axis=0)
        indicator, evidence = self._recalled(
            Evidence(self._recent, lasting, self.baseline, limits, age, grade=standing.latch.grade)
        )
        reading = indicator.read(evidence)
        to_limit = min((it.health(lasting[it.index]) for it in limits), default=1.0)
        unworn = indicator.knows_failure and reading.lasting > _UNWORN
        evidence, departed = self._judge(indicator, evidence, reading, to_limit, unworn=unworn)
        self._record(indicator, evidence, reading)

        alarmed = standing.latch.grade != Grade.HEALTHY
        if alarmed:
            # While an alarm waits to clear, nothing may be out any more. Its reasons still stand.
            own = indicator.reasons(evidence) if isinstance(indicator, Explaining) else ()
            standing.reasons = own or stages.departure.reasons(evidence) or standing.reasons
        else:
            standing.reasons = ()
        targets = self._towards(limits) if alarmed else self._stirring(limits)
        # Other lives say nothing of a critical fault that none of them had.
        compared = self._comparing is not None and departed > CRITICAL_HEALTH
        if not (alarmed or targets or compared):
            standing.outlooks = ()
            return
        standing.since_forecast += 1
        # Half of a fleet outlives the health at which it typically fails, as its lives show.
        modelled = indicator.knows_failure and not self._comparing
        if alarmed and (to_limit <= 0 or (modelled and reading.lasting <= 0)):
            standing.outlooks = (Outlook((age,) * len(QUANTILES), "trend"),)
        elif self._forecast_is_stale(age, compared=compared):
            if alarmed and isinstance(indicator, Projecting) and (wear := indicator.wear(evidence)):
                targets.append(wear)
            modelled = modelled and alarmed and not unworn
            self._forecast(targets, evidence, modelled=modelled, compared=compared)

    def _judge(
        self,
        indicator: Indicator,
        evidence: Evidence,
        reading: Reading,
        to_limit: float,
        *,
        unworn: bool,
    ) -> tuple[Evidence, float]:
        """Set health and state.

        Returns the evidence with its reading, and the health by what the model cannot see.
        """
        stages, standing = self._stages, self.standing
        # No model may silence a bearing's levels: too few lives are on record to know every fault.
        levels = None
        if isinstance(stages.departure, Vibration) and not isinstance(indicator, Vibration):
            levels = stages.departure.read(evidence)
            if reading.grade is None:
                reading = replace(reading, grade=levels.grade)
        evidence = replace(evidence, reading=reading)
        # A broken rod takes the force down, where no training life went. The model sees no wear
        # in that, so the departure has to speak for it.
        departed = (levels or stages.departure.read(evidence)).lasting if unworn else 1.0
        strange = departed < _DEPARTED
        by_user = min(to_limit, 1 - stages.zones.wear(evidence.lasting).max())
        standing.health = float(min(reading.lasting, by_user, departed if strange else 1.0))

        verdict = stages.classifier.classify(evidence, reading.lasting)
        verdict = max(verdict, grade_of_health(by_user))
        if levels and levels.grade:
            verdict = max(verdict, levels.grade)
        if strange:
            verdict = max(verdict, Grade.FAULTY, grade_of_health(departed))
        standing.latch.update(verdict, standing.health, stages.persistence)
        standing.judged, standing.conflict = True, None
        if isinstance(stages.classifier, Weighing):
            standing.conflict = stages.classifier.conflict(evidence, reading.lasting)
        return evidence, departed

    def _record(self, indicator: Indicator, evidence: Evidence, reading: Reading) -> None:
        """Extend the histories that the forecaster needs, and ask it for the chance of a fault."""
        series, forecaster = self._stages.series, self._stages.forecaster
        latest = {it.feature: evidence.recent[-1, it.index] for it in evidence.limits}
        if self._comparing:
            latest[self._gauged_series] = self._comparing.gauge(evidence)
        elif indicator.knows_failure or isinstance(forecaster, Foreseeing):
            # A stand-in's health is on another scale than that of the indicator it stands in for.
            series += "" if indicator is self._stages.indicator else " stand-in"
            latest[series] = 1 - reading.now
        if isinstance(forecaster, Fusing):
            latest |= dict(zip(self._sensor_series(), reading.sensors, strict=False))
        self._histories = {
            name: self._histories.get(name, History.empty()).appended(value, evidence.age)
            for name, value in latest.items()
        }
        self.standing.fault_probability = None
        if isinstance(forecaster, Foreseeing):
            targets = [(it, False) for it in self._towards(evidence.limits)]
            targets.append((self._histories[series], indicator.knows_failure))
            self.standing.fault_probability = max(
                forecaster.fault_probability(*it, np.random.default_rng(_SEED)) for it in targets
            )

    def _sensor_series(self) -> list[str]:
        return [f"{self._stages.series} {it}" for it in self._stages.catalogue.channels]

    def _towards(self, limits: Sequence[Limit]) -> list[History]:
        """The wear by each limit."""
        return [
            self._histories[it.feature].scaled(1 / it.room, 1 - it.value / it.room) for it in limits
        ]

    def _recalled(self, evidence: Evidence) -> tuple[Indicator, Evidence]:
        """The indicator with its memory, or the departure while that has yet to be fitted."""
        recall = self._recall
        if recall is None:
            return self._stages.indicator, evidence
        if recall.memory is None:
            # An asset in alarm must not teach it what is normal.
            if self.standing.latch.grade == Grade.HEALTHY:
                recall.gather(evidence.recent[-1], self.baseline)
            return self._stages.departure, evidence
        memory = recall.advance(replace(evidence, memory=recall.memory))
        return self._stages.indicator, replace(evidence, memory=memory)

    def _stirring(self, limits: Sequence[Limit]) -> list[History]:
        """The wear by each limit that is worth a forecast before there is an alarm."""
        if not self._anticipating:
            return []
        return [
            wear
            for it, wear in zip(limits, self._towards(limits), strict=True)
            if self._anticipating.stirs(wear, self.baseline.spread[it.index] / abs(it.room))
        ]

    @property
    def _gauged_series(self) -> str:
        return f"{self._stages.series} gauged"

    def _gauged(self) -> float:
        return float(self._histories[self._gauged_series].means[-1]) if self._comparing else 0.0

    def _forecast_is_stale(self, age: float, *, compared: bool) -> bool:
        standing = self.standing
        if abs(standing.health - standing.forecast_health) >= _STALE_HEALTH:
            return True
        if not standing.outlooks:
            return compared or not self._anticipating or standing.since_forecast >= _RETRY_CAPTURES
        given = min(it.due[0] for it in standing.outlooks) - standing.forecast_age
        return (
            age - standing.forecast_age >= _STALE_SHARE * given
            or standing.since_forecast >= _STALE_CAPTURES
            or abs(self._gauged() - standing.forecast_wear) >= _STALE_HEALTH
        )

    def _forecast(
        self, targets: Sequence[History], evidence: Evidence, *, modelled: bool, compared: bool
    ) -> None:
        stages, standing, age = self._stages, self.standing, evidence.age
        forecasts = [
            stages.forecaster.forecast(it, False, np.random.default_rng(_SEED)) for it in targets
        ]
        if modelled:
            forecasts.append(self._modelled_forecast())
        if compared and self._comparing:
            wear = self._histories[self._gauged_series]
            forecasts.append(self._comparing.compare(wear, evidence, np.random.default_rng(_SEED)))
        standing.outlooks = tuple(
            Outlook(tuple(age + left for left in it.remaining), it.basis, it.method)
            for it in forecasts
            if it
        )
        standing.forecast_age, standing.forecast_health = age, standing.health
        standing.since_forecast, standing.forecast_wear = 0, self._gauged()

    def _modelled_forecast(self) -> Forecast | None:
        forecaster, rng = self._stages.forecaster, np.random.default_rng(_SEED)
        sensors = [self._histories[it] for it in self._sensor_series() if it in self._histories]
        fused = None
        if sensors and isinstance(forecaster, Fusing):
            fused = forecaster.forecast_sensors(sensors, rng)
        return fused or forecaster.forecast(self._histories[self._stages.series], True, rng)

    def save(self) -> SavedTrack:
        histories = {name: history.to_bytes() for name, history in self._histories.items()}
        recall = self._recall.save() if self._recall else None
        return SavedTrack(self._recent.tolist(), histories, self.standing, recall)

    def restore(self, saved: SavedTrack, features: Indices) -> bool:
        """Whether the indicator has all that it had. If not, it is fitted again."""
        recent = np.vstack((self._recent, picked(saved.recent, features, 0.0)))
        self._recent = recent[-self._stages.persistence :]
        self._histories = {name: History.from_bytes(raw) for name, raw in saved.histories.items()}
        self.standing = saved.standing
        same_layout = np.array_equal(features, np.arange(len(saved.recent[0])))
        return self._recall is None or self._recall.restore(saved.recall if same_layout else None)
