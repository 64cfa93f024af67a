"""The monitoring index of Li et al. 2014: seven features, embedded in one dimension.

The embedding is the locally linear one of Roweis and Saul 2000, with its out-of-sample step.
Departures from the paper, which embeds one channel of one finished life:

- The embedding is made at training, and a new capture is placed among its stored points.
- Features are relative to the asset's own baseline, and compressed by asinh, since one knock can
  multiply kurtosis by fifty. All channels are embedded together. A row's features are its readings.
- The coordinate's sign and scale are arbitrary, so it is set to 0 at the baseline and 1 where the
  training lives ended.
"""

from collections.abc import Mapping
from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.capture import Capture
from wearwatch.models.errors import ModelError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.kind import Kind
from wearwatch.models.stages import Context, Observation, Reading

# As in Li et al. 2014.
NEIGHBOURS = 12
POINTS = "lle.npy"

_SEVEN = ("mean", "median", "std", "skewness", "rms", "sem", "kurtosis")


class CentreFeatures:
    """The two of the seven that other assets lack: the median, and the mean's standard error."""

    kinds: Mapping[str, Kind] = {
        "median": Kind("rms", 0.01, signed=True),
        "sem": Kind("sem", 0.015),
    }

    def extract(self, samples: Array, capture: Capture) -> Array:
        error = samples.std(axis=1) / np.sqrt(max(samples.shape[1] - 1, 1))
        return np.column_stack((np.median(samples, axis=1), error))


def nearest(points: Array, stored: Array, count: int) -> Indices:
    """For each point, where the `count` closest of `stored` are, closest first."""
    distances = np.square(stored).sum(axis=1) - 2 * points @ stored.T
    return np.argsort(distances, axis=1, kind="stable")[:, :count]


def barycentric(points: Array, neighbours: Array, ridge: float) -> Array:
    """Weights that add up to 1 and best rebuild each point from its own neighbours.

    With more neighbours than features many weights do, and `ridge` picks the most even.
    """
    offsets = neighbours - points[:, None]
    gram = offsets @ np.swapaxes(offsets, 1, 2)
    trace = np.trace(gram, axis1=1, axis2=2)
    gram += (ridge * np.where(trace > 0, trace, 1))[:, None, None] * np.eye(gram.shape[1])
    weights = np.linalg.solve(gram, np.ones((*gram.shape[:2], 1)))[:, :, 0]
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def embed(points: Array, ridge: float) -> Array:
    """The coordinate of each point, of unit length and of either sign."""
    places = nearest(points, points, NEIGHBOURS + 1)[:, 1:]
    residual = np.eye(len(points))
    residual[np.arange(len(points))[:, None], places] -= barycentric(points, points[places], ridge)
    # The lowest eigenvector is the constant, which adding one to every entry lifts out of the way.
    return np.asarray(np.linalg.eigh(residual.T @ residual + 1)[1][:, 0])


def place(points: Array, stored: Array, coordinates: Array, ridge: float) -> Array:
    """A new point takes the weights that rebuild it, and applies them to the coordinates."""
    places = nearest(points, stored, NEIGHBOURS)
    return np.asarray(
        (barycentric(points, stored[places], ridge) * coordinates[places]).sum(axis=1)
    )


class LleParameters(msgspec.Struct, frozen=True):
    """How to read POINTS, each row of which is a point and then its wear."""

    features: list[str]
    gains: list[float]
    ridge: Annotated[float, msgspec.Meta(gt=0)]


def inputs(catalogue: Catalogue) -> list[str]:
    if catalogue.mode == "row":
        return list(catalogue.names)
    return [f"{channel}.{it}" for channel in catalogue.channels for it in _SEVEN]


def compressed(relative: Array) -> Array:
    return np.asarray(np.arcsinh(relative - 1))


class Lle:
    knows_failure = True

    def __init__(self, context: Context) -> None:
        model, parameters = context.trained("indicator", "lle", LleParameters)
        self._parameters = parameters
        self._columns = context.catalogue.columns(parameters.features)
        table = model.table(POINTS, len(parameters.features) + 1)
        if len(table) < NEIGHBOURS or len(parameters.gains) != len(parameters.features):
            raise ModelError(f"its {POINTS} does not fit its parameters; train the model again")
        self._points, self._wear = table[:, :-1], table[:, -1]

    def read(self, seen: Observation) -> Reading:
        relative = seen.baseline.relative(np.array((seen.recent[-1], seen.lasting)))
        points = compressed(relative[:, self._columns]) * self._parameters.gains
        now, lasting = 1 - place(points, self._points, self._wear, self._parameters.ridge)
        return Reading(float(now), float(lasting))
