"""`auto`: the best that the asset's model allows."""

from wearwatch.models.forecasters.similarity import (
    METHOD,
    SimilarityForecaster,
    SimilarityParameters,
)
from wearwatch.models.forecasters.trend import TrendForecaster
from wearwatch.models.stages import Context, Forecaster


def build(context: Context) -> Forecaster:
    learned = context.learned(METHOD, SimilarityParameters)
    # Lives counted in cycles say nothing about seconds, nor the other way round.
    if learned and learned.fleet.unit == context.unit:
        return SimilarityForecaster(context)
    return TrendForecaster(context)
