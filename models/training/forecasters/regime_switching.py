"""Fits each life's switching autoregressions and final state ratio: Ramezani et al. 2019."""

from collections import Counter

import numpy as np

from wearwatch.models.forecasters.regime_switching import (
    HORIZON,
    FleetSwitching,
    LifeModel,
    final_entry,
)
from wearwatch.models.forecasters.regime_switching.switching import fit_best
from wearwatch.models.training.forecasters.wear import in_steps, most_worn
from wearwatch.models.training.lives import FEWEST_CAPTURES, Dataset, Trained
from wearwatch.models.training.states.evidence import wear_states

# A life that began in the last state would give a remaining life without bound.
_MOST_RATIO = 0.9


def train(dataset: Dataset) -> Trained:
    states = wear_states(dataset)
    names = list(states.centres)
    items = most_worn(dataset)
    spans = [float(np.ptp(it.series.ages)) for it in items]
    captures = float(np.median([len(it.health) - 1 for it in items]))
    step = float(np.median(spans)) / captures * float(np.ceil(captures / HORIZON))
    lives = []
    for item, span in zip(items, spans, strict=True):
        ages, count = item.series.ages, max(int(span / step), FEWEST_CAPTURES)
        entry = final_entry(item.wear, ages, states.table(names))
        ratio = 0.0 if entry is None else min(float(1 - entry / ages[-1]), _MOST_RATIO)
        models = (fit_best(in_steps(ages, it, step, count)) for it in item.wear.T)
        lives.append(LifeModel(dict(zip(names, models, strict=True)), ratio))
    lags = Counter(it.lags for life in lives for it in life.sensors.values())
    ratios = [it.ratio for it in lives]
    notes = {
        "Forecaster": f"Markov switching in steps of {step:.3g} {dataset.unit}; BIC chose "
        + ", ".join(f"lag {lag} for {count}" for lag, count in sorted(lags.items()))
        + f"; final state ratios {min(ratios):.3f} to {max(ratios):.3f}"
    }
    parameters = FleetSwitching(states, lives, step, dataset.unit)
    return Trained("regime-switching", parameters, {}, lambda: notes)
