"""Chooses the features to fuse and freezes their bounds: Atamuradov et al. 2018, section II-A.

Departures from the paper, which has one life of 100 throws and one channel:

- Features that end a life where they began are left out first. Equation 5 rewards a feature for
  resembling the others, and channels of pure noise resemble each other very well.
- Each life is averaged down to 100 points, since equation 3 grows with a life's length, and
  ranks and consistencies are averaged over the lives.
- Of vibration it takes the bands that rise, if any do. Peak and peak to peak are always
  consistent with each other, and follow every knock.
"""

import numpy as np

from wearwatch.models.arrays import Array, running_median
from wearwatch.models.errors import ModelError
from wearwatch.models.indicators.fusion import Fusion, FusionParameters, Scale
from wearwatch.models.training.indicators.ranking import consistency, rank_features
from wearwatch.models.training.lives import END, UNLIKE_LIVES, Dataset, Trained, worn_features

_POINTS = 100


def train(dataset: Dataset) -> Trained:
    catalogue = dataset.catalogue
    worn = dataset.worn
    columns = worn_features(dataset, np.flatnonzero(catalogue.watched).tolist())
    bands = [
        at for it in catalogue.bands for at in catalogue.of_each_channel(it) if columns.get(at)
    ]
    columns = dict.fromkeys(bands, True) if bands else columns
    smooth = [running_median(it.relative) for it in worn]
    lows, highs = (np.median([f(it, axis=0) for it in smooth], axis=0) for f in (np.min, np.max))
    scales = []
    for at, rises in columns.items():
        low, high = float(lows[at]), float(highs[at])
        best, worst = (low, high) if rises else (high, low)
        ratio = bool(rises and catalogue.positive[at] and low > 0)
        decibels = ratio and at in bands
        scales.append(Scale(catalogue.names[at], best, worst, ratio and not decibels, decibels))

    lives = [
        _averaged(
            np.column_stack([s.normalise(r[:, at]) for s, at in zip(scales, columns, strict=True)])
        )
        for r in (it.relative for it in worn)
    ]
    ranks = np.mean([rank_features(life) for life in lives], axis=0)
    order = np.argsort(-ranks, kind="stable")
    consistent = {
        size: np.mean([consistency(life[:, order[:size]]) for life in lives])
        for size in range(2, len(order))
    }
    size = max(consistent, key=lambda it: consistent[it], default=len(order))
    chosen = [scales[it] for it in order[:size]]

    unscaled = Fusion(FusionParameters(chosen, 1.0, 0.0), catalogue)
    new = float(unscaled.health(np.ones((1, len(catalogue.names))))[0])
    finals = [
        min(_final(unscaled.health(it.relative)) for it in life.series) for life in dataset.lives
    ]
    failed = float(np.median(finals))
    if failed >= new:
        raise ModelError(UNLIKE_LIVES)
    selected = [it.feature for it in chosen]
    notes = {
        "Ranking": ", ".join(f"{scales[it].feature} {ranks[it]:.2f}" for it in order[:8]),
        "Indicator": f"fusion of {', '.join(selected)}"
        + (f" (consistency {consistent[size]:.3f})" if consistent else ""),
    }
    ranking = {scales[it].feature: round(float(ranks[it]), 3) for it in order}
    parameters = FusionParameters(chosen, new, failed)
    return Trained("fusion", parameters, {}, lambda: notes, selected, ranking=ranking)


def _averaged(features: Array) -> Array:
    parts = np.array_split(features, min(_POINTS, len(features)))
    return np.array([part.mean(axis=0) for part in parts])


def _final(health: Array) -> float:
    """Health at the last capture, from a line through the last few, since a median would lag."""
    last = health[-2 * END :]
    steps = np.arange(1 - len(last), 1)
    slope = float(np.median((last[END:] - last[:END]) / END))
    return float(np.median(last - min(slope, 0) * steps))
