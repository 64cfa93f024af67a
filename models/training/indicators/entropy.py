"""Finds how far the entropy index of Ramezani et al. 2019 has moved when a life ends."""

import numpy as np

from wearwatch.models.errors import ModelError
from wearwatch.models.indicators.entropy import EntropyIndex, EntropyParameters
from wearwatch.models.training.lives import Dataset, Series, Trained, worn_features


def train(dataset: Dataset) -> Trained:
    name, catalogue = dataset.settings.indicator, dataset.catalogue
    index = EntropyIndex.named(name, catalogue)
    worn_features(dataset, np.flatnonzero(catalogue.watched).tolist())
    failed = float(np.median([_final(index, it) for it in dataset.worn]))
    if not failed:
        raise ModelError(f"{name} does not move in these lives; use another indicator")
    notes = {"Indicator": f"{name} of each sensor; the median life moves it by {failed:.3g}"}
    selected = [catalogue.names[it] for it in index.columns]
    return Trained(name, EntropyParameters(failed), {}, lambda: notes, selected)


def _final(index: EntropyIndex, series: Series) -> float:
    """The last value of the sensor that moved most."""
    memory = index.start(series.values[: series.learned_from], series.baseline)
    for row in series.values[series.learned_from :]:
        memory = index.advance(memory, row, series.baseline)
    return float(max(index.value(memory), key=abs))
