"""The grey model learns nothing from other lives but how unlike their ends were."""

import numpy as np

from wearwatch.models.arrays import robust_spread
from wearwatch.models.forecasters.grey import FailureScatter
from wearwatch.models.training.forecasters.wear import most_worn
from wearwatch.models.training.lives import Dataset, Trained

# Lives that end further apart than this have no failure level in common.
_MOST_SCATTER = 1.0


def train(dataset: Dataset) -> Trained:
    ends = np.array([it.final_health for it in most_worn(dataset)])
    scatter = min(float(robust_spread(ends)), _MOST_SCATTER)
    notes = {"Forecaster": f"rolling grey model, to a failure level of 1 ± {scatter:.2f}"}
    return Trained("grey", FailureScatter(scatter), {}, lambda: notes)
