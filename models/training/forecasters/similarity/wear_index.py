"""Weighs the features by Fisher's discriminant between the baseline and the end of life.

A feature counts for less the noisier it is, and the more it differs between the lives' ends. A few
bearings cannot show in which band the next will fail, so there every band's rise counts alike.
"""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError
from wearwatch.models.forecasters.similarity.wear_index import STEADY, WearIndex, changes
from wearwatch.models.training.lives import UNLIKE_LIVES, Dataset, worn_features

# What is the same all through one life, such as its baseline, takes this many lives to learn from.
MANY_LIVES = 12
# The lives' ends differ in proportion to their wear. A forecast is typically made at under a
# quarter of the way, where this share of that variance has come.
_ENDS = 0.05
# A feature is never taken to be steadier than this share of its change over a life.
_LEAST_NOISE = 1e-3


def indexed_features(dataset: Dataset) -> tuple[list[int], bool]:
    """Their places, and whether they are the bands of vibration, which serve if any has risen."""
    catalogue = dataset.catalogue
    # A throw's phases add nothing to its other features, unless the indicator chose one.
    wanted = ~catalogue.phased | np.isin(catalogue.names, list(dataset.selected))
    watched = np.flatnonzero(catalogue.watched & wanted).tolist()
    rises = worn_features(dataset, np.flatnonzero(catalogue.watched).tolist())
    bands = [at for it in catalogue.bands for at in catalogue.of_each_channel(it)]
    return (bands, True) if any(map(rises.get, bands)) else (watched, False)


def fit_index(dataset: Dataset, places: list[int], *, bands: bool) -> WearIndex:
    lives = [changes(it.relative[:, places], logarithmic=bands) for it in dataset.worn]
    ends = np.array([np.median(it[-STEADY:], axis=0) for it in lives])
    if bands and len(lives) < MANY_LIVES:
        if not (risen := float(np.median(np.maximum(ends, 0).sum(axis=1)))):
            raise ModelError(UNLIKE_LIVES)
        names = [dataset.catalogue.names[it] for it in places]
        return WearIndex(names, [1 / risen] * len(places), logarithmic=True, rises=True)
    end = ends.mean(axis=0)
    used = np.flatnonzero((ends != 0).any(axis=0) & np.any([np.ptp(it, axis=0) for it in lives], 0))
    if not end[used].any():
        raise ModelError(UNLIKE_LIVES)
    noise = np.mean([_covariance(np.diff(it[:, used], axis=0)) / 2 for it in lives], axis=0)
    scatter = noise + _ENDS * _covariance((ends - end)[:, used])
    # Correlations are trusted as far as there are more lives than features.
    trust = len(lives) / (len(lives) + len(used))
    variances = np.diag(scatter) + (_LEAST_NOISE * end[used]) ** 2
    scatter = trust * scatter + np.diag(variances - trust * np.diag(scatter))
    sizes = np.sqrt(variances)
    weights = np.linalg.solve(scatter / np.outer(sizes, sizes), end[used] / sizes) / sizes
    weights /= weights @ end[used]

    columns = np.array(places)[used]
    features = [dataset.catalogue.names[it] for it in columns]
    # A waveform's size depends on its sensor and mounting, but a reading means the same anywhere.
    if dataset.catalogue.mode != "row" or len(lives) < MANY_LIVES:
        return WearIndex(features, weights.tolist(), bands)
    centres = np.array([it.baseline.centre[columns] for it in dataset.worn])
    spreads = np.hypot(centres.std(axis=0), np.sqrt(np.diag(noise)))
    return WearIndex(
        features, weights.tolist(), bands, centres.mean(axis=0).tolist(), spreads.tolist()
    )


def _covariance(rows: Array) -> Array:
    return rows.T @ rows / len(rows)
