"""Singular spectrum analysis: Atamuradov et al. 2018, equations 20 to 23, for a batch of series.

One addition: polynomials can be put into the signal subspace before the leading eigenvectors
are taken from what is left. Wear starts from an arbitrary level and often runs straight, and on
a short, noisy series the eigenvectors alone turn that into a slow wave that never arrives.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearwatch.models.arrays import Array

# Equation 22 divides by 1 - v^2. Beyond this the recurrence only amplifies noise.
_MOST_VERTICAL = 0.99


@dataclass(frozen=True)
class Shape:
    window: int
    """L in the paper."""
    rank: int
    """r in the paper: how many eigenvectors are signal."""
    fixed: int = 0
    """Polynomials taken as given: 1 a constant, 2 a straight line as well."""


def embed(series: Array, window: int) -> Array:
    """Equation 20: batch x n in, batch x window x (n - window + 1) out."""
    return np.swapaxes(sliding_window_view(series, window, axis=-1), -1, -2)


def subspace(trajectory: Array, shape: Shape) -> Array:
    """An orthonormal basis of each series' signal: batch x window x (fixed + rank)."""
    given = _polynomials(shape.window, shape.fixed)
    basis = np.broadcast_to(given, (len(trajectory), *given.shape))
    if not shape.rank:
        return basis
    rest = trajectory - given @ (given.T @ trajectory)
    # Pushing the given directions to the bottom keeps them out where the rest is all zero.
    _, vectors = np.linalg.eigh(rest @ np.swapaxes(rest, 1, 2) - given @ given.T)
    return np.concatenate((basis, vectors[:, :, -shape.rank :]), axis=2)


def reconstruct(trajectory: Array, basis: Array) -> Array:
    """Equation 21 and diagonal averaging: each series less its noise, batch x n."""
    signal = basis @ (np.swapaxes(basis, 1, 2) @ trajectory)
    batch, window, columns = signal.shape
    sums = np.zeros((batch, window + columns - 1))
    for lag in range(window):
        sums[:, lag : lag + columns] += signal[:, lag]
    return np.asarray(sums / np.convolve(np.ones(window), np.ones(columns)))


def recurrence(basis: Array) -> Array:
    """Equation 22: weights on the last window - 1 values, oldest first.

    Where v^2 nears 1 there is no recurrence, and the weights repeat the last value.
    """
    last = basis[:, -1, :]
    verticality = np.square(last).sum(axis=1)
    usable = verticality < _MOST_VERTICAL
    weights = np.einsum("blr,br->bl", basis[:, :-1, :], last)
    weights[usable] /= 1 - verticality[usable, None]
    weights[~usable] = np.eye(weights.shape[1])[-1]
    return np.asarray(weights)


def fit(series: Array, shape: Shape) -> tuple[Array, Array]:
    """Each series' reconstruction, and the weights that continue it by equation 23."""
    trajectory = embed(series, shape.window)
    basis = subspace(trajectory, shape)
    return reconstruct(trajectory, basis), recurrence(basis)


@cache
def _polynomials(window: int, count: int) -> Array:
    powers = np.vander(np.linspace(-1, 1, window), count, increasing=True)
    return np.asarray(np.linalg.qr(powers)[0], dtype=np.float64)
