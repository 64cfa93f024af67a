"""Least-squares support vector regression of a series on its own past: Li et al. 2014.

Equations 4 and 8 with the Gaussian kernel, and the derivative of equation 25. One departure: it
predicts the change from the newest value, and not the next value itself. Away from its data a
Gaussian kernel gives only its bias, which would pull every forecast back to the mean; as a change,
the bias carries the trend on.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearwatch.models.arrays import Array

# As in the paper.
ORDER = 4


@dataclass(frozen=True)
class Regressor:
    support: Array
    alphas: Array
    bias: float
    width: float
    errors: Array
    """What it would have missed each target by, had that one been left out."""

    def step(self, history: Array) -> Array:
        kernel = _kernel(history, self.support, self.width)
        return np.asarray(history[:, -1] + kernel @ self.alphas + self.bias)[:, None]

    def slope(self, history: Array) -> Array:
        """The derivative of `step` in the newest value."""
        towards = (self.support[:, -1] - history[:, -1:]) / self.width**2
        kernel = _kernel(history, self.support, self.width)
        return np.asarray(1 + (kernel * towards) @ self.alphas)[:, None]


def examples(series: Array) -> Array:
    """Equations 9 and 10 side by side: ORDER values in each row, and then the one that followed."""
    return np.asarray(sliding_window_view(series, ORDER + 1))


def fit(rows: Array, width: float, penalty: float) -> Regressor:
    """`rows` are as `examples` gives them, and `penalty` is the paper's C."""
    inputs, changes, count = rows[:, :-1], rows[:, -1] - rows[:, -2], len(rows)
    system = np.ones((count + 1, count + 1))
    system[:count, :count] = _kernel(inputs, inputs, width) + np.eye(count) / penalty
    system[count, count] = 0
    inverse = np.linalg.inv(system)
    solution = inverse[:, :count] @ changes
    alphas = solution[:count]
    return Regressor(
        inputs, alphas, float(solution[count]), width, alphas / inverse.diagonal()[:count]
    )


def _kernel(points: Array, support: Array, width: float) -> Array:
    squares = np.square(points).sum(axis=1)[:, None] + np.square(support).sum(axis=1)
    return np.asarray(np.exp((points @ support.T - squares / 2) / width**2))
