"""Fits the LS-SVR of Li et al. 2014 to the training lives' wear, and exports it with its slope.

The paper gives no kernel width or penalty. Here they are those of least leave-one-out error.
"""

from itertools import product

import numpy as np

from wearwatch.models.arrays import Array, noise_level
from wearwatch.models.extrapolation.tracking import process_noise
from wearwatch.models.forecasters.lssvr import (
    GRAPH,
    ORDER,
    SLOPE_GRAPH,
    FleetRegression,
    examples,
    fit_regressor,
)
from wearwatch.models.training.export import checked, kernel_graphs
from wearwatch.models.training.forecasters.wear import in_steps, worn_stretches
from wearwatch.models.training.lives import Dataset, Trained

# In wear, which runs from 0 to 1.
_WIDTHS = (0.25, 0.5, 1.0, 2.0)
_PENALTIES = (0.1, 1.0, 10.0, 100.0)
# Every example is a support vector, and each costs time at every step of every particle.
_MOST_EXAMPLES = 120
# Steps before the first fault that are learned too, so that it knows a sound machine to stay so.
_LEAD = 3 * ORDER


def train(dataset: Dataset) -> Trained:
    worn, step = worn_stretches(dataset)
    lives = [
        in_steps(item.series.ages, 1 - item.health, step, round(span / step) + _LEAD)
        for item, span in worn
    ]
    share = max(_MOST_EXAMPLES // len(lives), 1)
    rows = np.vstack([_thinned(_short_of_failure(examples(it)), share) for it in lives])
    fits = {pair: fit_regressor(rows, *pair) for pair in product(_WIDTHS, _PENALTIES)}
    (width, penalty), best = min(fits.items(), key=lambda it: float(np.square(it[1].errors).mean()))
    process = process_noise(best.errors, float(np.median([noise_level(it) for it in lives])))

    files = dict(zip((GRAPH, SLOPE_GRAPH), kernel_graphs(best), strict=True))
    difference = max(
        checked(name, files[name], function, best.support)
        for name, function in ((GRAPH, best.step), (SLOPE_GRAPH, best.slope))
    )
    notes = {
        "Forecaster": f"LS-SVR of order {ORDER} with width {width:g} and C = {penalty:g}, on "
        f"{len(rows)} steps of {step:.3g} {dataset.unit}",
        "Forecaster export": f"the ONNX graphs agree to {difference:.0e}",
    }
    return Trained("lssvr", FleetRegression(step, dataset.unit, process), files, lambda: notes)


def _short_of_failure(rows: Array) -> Array:
    """No forecast goes on from past failure, where wear leaps about and would pass for noise."""
    before = rows[rows[:, -2] < 1]
    return before if len(before) > ORDER else rows


def _thinned(rows: Array, count: int) -> Array:
    return np.asarray(rows[np.unique(np.linspace(len(rows) - 1, 0, count).round().astype(int))])
