"""Embeds the training lives for the indicator of Li et al. 2014.

Most of a life is one dense cloud of healthy captures, and an embedding of all of them follows
that cloud's noise. So the stored points are spread evenly over all that the lives showed, and each
feature is weighed by how far it has moved when a life ends. The ridge, which the paper does not
give, is the one under which the lives' ends stand clearest of their baselines.
"""

import numpy as np

from wearwatch.models.arrays import Array, running_median
from wearwatch.models.errors import ModelError
from wearwatch.models.indicators.lle import (
    NEIGHBOURS,
    POINTS,
    LleParameters,
    compressed,
    embed,
    inputs,
    place,
)
from wearwatch.models.modelfile import table_file
from wearwatch.models.training.lives import END, Dataset, Trained, worn_features

# The eigenproblem grows with the cube of this, and each capture's cost in step with it.
_MOST_POINTS = 300
_RIDGES = (1e-3, 1e-2, 1e-1)
# Features that show no wear keep this share of the weight of the one that shows most.
_LEAST_GAIN = 0.1


def train(dataset: Dataset) -> Trained:
    features = inputs(dataset.catalogue)
    columns = dataset.catalogue.columns(features)
    worn_features(dataset, columns)
    worn = dataset.worn
    lives = [compressed(it.relative[:, columns]) for it in worn]
    ends = np.array([np.median(it[-END:], axis=0) for it in lives])
    new = np.vstack([life[: it.learned_from] for life, it in zip(lives, worn, strict=True)])
    moved = np.abs(np.median(ends, axis=0))
    clarity = moved / np.where(new.std(axis=0) > 0, new.std(axis=0), np.inf)
    smooth = np.vstack([running_median(it) for it in lives])
    reach = np.abs(smooth).max(axis=0)
    gains = np.maximum(clarity / clarity.max(), _LEAST_GAIN) / np.where(reach > 0, reach, 1)
    points = _spread_out(smooth * gains)

    fits = []
    for ridge in _RIDGES:
        coordinates = embed(points, ridge)
        sound, failed = (place(it * gains, points, coordinates, ridge) for it in (new, ends))
        span = float(np.median(failed) - np.median(sound))
        if span:
            doubt = float(np.hypot(sound.std(), failed.std()) / abs(span))
            fits.append((doubt, ridge, (coordinates - np.median(sound)) / span))
    if not fits:
        raise ModelError("the embedding does not tell worn from new; use another indicator")
    _, ridge, wear = min(fits, key=lambda it: it[0])
    notes = {
        "Indicator": f"locally linear embedding of {len(features)} features, on {len(points)} "
        f"points with {NEIGHBOURS} neighbours and a ridge of {ridge:g}"
    }
    files = {POINTS: table_file(np.column_stack((points, wear)))}
    parameters = LleParameters(features, gains.tolist(), ridge)
    return Trained("lle", parameters, files, lambda: notes, features)


def _spread_out(rows: Array) -> Array:
    """Each next point is the row farthest from those before it, starting from the baseline."""
    chosen = [int(np.square(rows).sum(axis=1).argmin())]
    distances = np.square(rows - rows[chosen[0]]).sum(axis=1)
    while len(chosen) < _MOST_POINTS and distances.any():
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.square(rows - rows[chosen[-1]]).sum(axis=1))
    if len(chosen) <= NEIGHBOURS:
        raise ModelError("these lives have too few different captures to embed; use longer ones")
    return rows[chosen]
