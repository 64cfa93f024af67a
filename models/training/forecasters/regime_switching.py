"""Fits each life's switching autoregressions and final state ratio: Ramezani et al. 2019."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from wearwatch.models.forecasters.regime_switching import (
    HORIZON,
    FleetSwitching,
    LifeModel,
    by_fleet,
    final_entry,
)
from wearwatch.models.forecasters.regime_switching.switching import fit_best
from wearwatch.models.history import History
from wearwatch.models.states.evidence import STATES
from wearwatch.models.training.forecasters.wear import in_steps, most_worn
from wearwatch.models.training.lives import FEWEST_CAPTURES, Dataset, Labelled, Trained
from wearwatch.models.training.states.evidence import wear_states

# A life that began in the last state would give a remaining life without bound.
_MOST_RATIO = 0.9
# Moments that are tried, in all. With none in a state, a forecast there is doubted this much.
_TRIALS, _USUAL_DOUBT = 40, 0.7
_SEED = 2019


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
        entry = final_entry(item.wear, ages, states.table(names, item.series.point))
        ratio = 0.0 if entry is None else min(float(1 - entry / ages[-1]), _MOST_RATIO)
        models = (fit_best(in_steps(ages, it, step, count)) for it in item.wear.T)
        lives.append(
            LifeModel(dict(zip(names, models, strict=True)), ratio, list(item.series.point))
        )
    lags = Counter(it.lags for life in lives for it in life.sensors.values())
    ratios = [it.ratio for it in lives]
    notes = {
        "Forecaster": f"Markov switching in steps of {step:.3g} {dataset.unit}; BIC chose "
        + ", ".join(f"lag {lag} for {count}" for lag, count in sorted(lags.items()))
        + f"; final state ratios {min(ratios):.3f} to {max(ratios):.3f}"
    }
    parameters = FleetSwitching(states, lives, step, dataset.unit)
    parameters = replace(parameters, doubts=_doubts(parameters, items))
    return Trained("regime-switching", parameters, {}, lambda: notes)


def _doubts(fleet: FleetSwitching, items: Sequence[Labelled]) -> list[float]:
    """From moments of each life, forecast by the other lives' models and ratios."""
    squares, counts = np.full(STATES, _USUAL_DOUBT**2), np.ones(STATES)
    names, rng = list(fleet.states.centres), np.random.default_rng(_SEED)
    for trial in range(_TRIALS * (len(items) > 1)):
        number = trial % len(items)
        item, ages = items[number], items[number].series.ages
        first = item.series.learned_from
        # Most of them late, where the states follow each other quickly.
        end = first + 1 + int((len(ages) - first - 1) * math.sqrt((trial + 0.5) / _TRIALS))
        sensors = [History(np.ones(end), it[:end], ages[:end]) for it in item.wear.T]
        others = replace(fleet, lives=fleet.lives[:number] + fleet.lives[number + 1 :])
        state, left = by_fleet(others, names, sensors, item.series.point, rng)
        if np.isfinite(left[1]):
            given, truth = np.log1p(np.array([left[1], ages[-1] - ages[end - 1]]) / fleet.step)
            squares[state], counts[state] = squares[state] + (given - truth) ** 2, counts[state] + 1
    # The errors of a few lives understate the next one's.
    return [float(it) for it in np.sqrt(squares / counts * (1 + 2 / len(items)))]
