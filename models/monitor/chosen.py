"""The methods that an asset's settings and model choose."""

from dataclasses import dataclass

from wearwatch.models import methods
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.indicators.departure import Departure
from wearwatch.models.indicators.vibration import Vibration, unmodelled
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import Classifier, Context, Forecaster, Indicator
from wearwatch.models.zones import Zones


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
