"""Keeps one regime's histories of wear, and decides when and what its forecaster is asked."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.history import History
from wearwatch.models.monitor.chosen import Stages
from wearwatch.models.monitor.verdict import Outlook, Standing
from wearwatch.models.normal.limits import Limit
from wearwatch.models.stages import (
    QUANTILES,
    Anticipating,
    Comparing,
    Evidence,
    Forecast,
    Foreseeing,
    Fusing,
    Indicator,
    Projecting,
    Reading,
)
from wearwatch.models.states.limit import CRITICAL_HEALTH

# A forecast is made again once this share of the life that it gave has been used,
_STALE_SHARE = 0.02
# or after this many captures,
_STALE_CAPTURES = 20
# or when health, or the wear that lives are compared by, has moved this far. In between, it
# counts down.
_STALE_HEALTH = 0.05
# A trend that was not found is looked for again after this many captures.
_RETRY_CAPTURES = 3
_SEED = 2018


@dataclass(frozen=True)
class Finding:
    """What a track made of one capture."""

    indicator: Indicator
    """The asset's own, or the one that stands in for it."""
    evidence: Evidence
    reading: Reading
    to_limit: float
    """Health by the nearest of the user's limits."""
    unworn: bool
    """A model's indicator sees none of the wear that it knows."""
    departed: float
    """Health by what it then cannot see. Otherwise 1."""


class Prognosis:
    def __init__(self, stages: Stages) -> None:
        self.histories: dict[str, History] = {}
        self._stages = stages
        forecaster = self._forecaster = stages.forecaster
        self._anticipating = forecaster if isinstance(forecaster, Anticipating) else None
        self._comparing = forecaster if isinstance(forecaster, Comparing) else None
        self._foreseeing = forecaster if isinstance(forecaster, Foreseeing) else None
        self._fusing = forecaster if isinstance(forecaster, Fusing) else None
        self._gauged_series = f"{stages.series} gauged"
        self._sensor_series = [f"{stages.series} {it}" for it in stages.catalogue.channels]

    def update(self, standing: Standing, finding: Finding) -> None:
        """Set the outlooks and the chance of a fault, once the capture has set the state."""
        indicator, evidence, alarmed = finding.indicator, finding.evidence, standing.alarmed
        self._record(finding)
        standing.fault_probability = self._fault_probability(finding)
        targets = list(map(self._towards, evidence.limits)) if alarmed else self._stirring(evidence)
        # Other lives say nothing of a critical fault that none of them had.
        compared = self._comparing is not None and finding.departed > CRITICAL_HEALTH
        if not (alarmed or targets or compared):
            standing.outlooks = ()
            return
        standing.since_forecast += 1
        # Half of a fleet outlives the health at which it typically fails, as its lives show.
        modelled = indicator.knows_failure and not self._comparing
        if alarmed and (finding.to_limit <= 0 or (modelled and finding.reading.lasting <= 0)):
            standing.outlooks = (Outlook((evidence.age,) * len(QUANTILES), "trend"),)
        elif self._is_stale(standing, evidence.age, compared=compared):
            if alarmed and isinstance(indicator, Projecting) and (wear := indicator.wear(evidence)):
                targets.append(wear)
            forecasts = [self._forecaster.forecast(it, False, _rng()) for it in targets]
            if modelled and alarmed and not finding.unworn:
                forecasts.append(self._modelled_forecast())
            if compared and self._comparing:
                gauged = self.histories[self._gauged_series]
                forecasts.append(self._comparing.compare(gauged, evidence, _rng()))
            self._renew(standing, [it for it in forecasts if it], evidence.age)

    def _record(self, finding: Finding) -> None:
        """Extend the histories that the forecaster needs, and drop any others."""
        evidence, reading = finding.evidence, finding.reading
        latest = {it.feature: evidence.recent[-1, it.index] for it in evidence.limits}
        if self._comparing:
            latest[self._gauged_series] = self._comparing.gauge(evidence)
        elif finding.indicator.knows_failure or self._foreseeing:
            latest[self._series(finding.indicator)] = 1 - reading.now
        if self._fusing:
            latest |= dict(zip(self._sensor_series, reading.sensors, strict=False))
        self.histories = {
            name: self.histories.get(name, History.empty()).appended(value, evidence.age)
            for name, value in latest.items()
        }

    def _series(self, indicator: Indicator) -> str:
        """A stand-in's health is on another scale than that of the indicator it stands in for."""
        return self._stages.series + ("" if indicator is self._stages.indicator else " stand-in")

    def _towards(self, limit: Limit) -> History:
        """The wear by that limit."""
        return self.histories[limit.feature].scaled(1 / limit.room, 1 - limit.value / limit.room)

    def _stirring(self, evidence: Evidence) -> list[History]:
        """The wear by each limit that is worth a forecast before there is an alarm."""
        if not self._anticipating:
            return []
        spread = evidence.baseline.spread
        return [
            wear
            for it in evidence.limits
            if self._anticipating.stirs(wear := self._towards(it), spread[it.index] / abs(it.room))
        ]

    def _fault_probability(self, finding: Finding) -> float | None:
        if not self._foreseeing:
            return None
        indicator = finding.indicator
        targets = [(self._towards(it), False) for it in finding.evidence.limits]
        targets.append((self.histories[self._series(indicator)], indicator.knows_failure))
        return float(max(self._foreseeing.fault_probability(*it, _rng()) for it in targets))

    def _gauged(self) -> float:
        return float(self.histories[self._gauged_series].means[-1]) if self._comparing else 0.0

    def _is_stale(self, standing: Standing, age: float, *, compared: bool) -> bool:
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

    def _modelled_forecast(self) -> Forecast | None:
        sensors = [self.histories[it] for it in self._sensor_series if it in self.histories]
        rng = _rng()
        fused = self._fusing.forecast_sensors(sensors, rng) if sensors and self._fusing else None
        return fused or self._forecaster.forecast(self.histories[self._stages.series], True, rng)

    def _renew(self, standing: Standing, forecasts: list[Forecast], age: float) -> None:
        # A forecaster may well give numpy's floats, which cannot be saved.
        standing.outlooks = tuple(
            Outlook(tuple(age + float(left) for left in it.remaining), it.basis, it.method)
            for it in forecasts
        )
        standing.forecast_age, standing.forecast_health = age, standing.health
        standing.since_forecast, standing.forecast_wear = 0, self._gauged()


def _rng() -> np.random.Generator:
    """Every forecast draws the same random numbers, so that it changes only when the data do."""
    return np.random.default_rng(_SEED)
