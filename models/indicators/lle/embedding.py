"""Locally linear embedding (Roweis and Saul 2000) in one dimension, and its out-of-sample step."""

import numpy as np

from wearwatch.models.arrays import Array, Indices

# As in Li et al. 2014.
NEIGHBOURS = 12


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
