"""Canonical variates of past against future rows: Li et al. 2019, equations 1 to 6 and 16 to 26.

Departures from the paper:

- The "future" is the newest rows, and a statistic belongs to the time of the newest.
- Equation 21 drops an inverse. The residual distance is r'(I - SS')^-1 r, and is left squared so
  that all three statistics grow alike.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, sliding

# The least variance of any mix of standardised channels. It is reached only through rounding.
_LEAST_VARIANCE = 1e-9


def windows(rows: Array, length: int) -> Array:
    """Each run of `length` rows laid end to end, oldest first: equations 1 to 4."""
    runs = sliding(rows, length)
    return runs.transpose(0, 2, 1).reshape(len(runs), -1)


@dataclass(frozen=True)
class Variates:
    correlations: Array
    past: Array
    """J of equation 18, with every row: the states come first, and the rest make up Q."""
    future: Array
    """L of equation 18."""

    @classmethod
    def of(cls, covariance: Array, split: int) -> "Variates":
        """From the covariance of windows whose first `split` values are the past: equation 6."""
        past, future = _whitener(covariance[:split, :split]), _whitener(covariance[split:, split:])
        left, correlations, right = np.linalg.svd(future @ covariance[split:, :split] @ past.T)
        return cls(correlations, right @ past, left.T @ future)

    def projections(self, order: int) -> tuple[Array, Array, Array]:
        """What takes a window to z, e and the whitened r. Their squares add to T2, Q and Td."""
        past = np.pad(self.past, ((0, 0), (0, len(self.future))))
        correlations = self.correlations[:order, None]
        residuals = np.hstack((-correlations * self.past[:order], self.future[:order]))
        unexplained = np.maximum(1 - correlations**2, _LEAST_VARIANCE)
        return past[:order], past[order:], residuals / np.sqrt(unexplained)

    def statistics(self, laid: Array, order: int) -> Array:
        """Windows in, and T2, Q and Td of each out."""
        squares = [np.square(laid @ it.T).sum(axis=1) for it in self.projections(order)]
        return np.column_stack(squares)


def _whitener(covariance: Array) -> Array:
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray((axes / np.sqrt(np.maximum(variances, _LEAST_VARIANCE))).T)
