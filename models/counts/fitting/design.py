"""Turns regressors into columns that a fit can handle, and its weights back into their units."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.counts.series import Series

INTERCEPT = "intercept"

# A column is redundant if the others leave less than this share of its spread unexplained.
_REDUNDANT = 1e-5


@dataclass(frozen=True)
class Design:
    """A column of ones, then (regressor - origin) / unit for each one that is of use."""

    names: tuple[str, ...]
    intercept: str
    kept: Indices
    origin: Array
    unit: Array

    @classmethod
    def of(cls, series: Series) -> "Design":
        """Standardise each regressor, and leave out those that are constant or repeat others."""
        table = series.regressors[series.seen]
        origin, unit = table.mean(axis=0), table.std(axis=0)
        basis, kept = np.empty((len(table), 0)), []
        for place in np.flatnonzero((np.ptp(table, axis=0) > 0) & (unit > 0)):
            column = (table[:, place] - origin[place]) / unit[place]
            rest = column - basis @ (basis.T @ column)
            if rest.std() > _REDUNDANT:
                basis = np.column_stack((basis, rest / np.linalg.norm(rest)))
                kept.append(place)
        # Files made for other software bring their own column of ones.
        ones = (name for name, it in zip(series.names, table.T, strict=True) if (it == 1).all())
        places = np.array(kept, np.intp)
        names = tuple(series.names[it] for it in places)
        return cls(names, next(ones, INTERCEPT), places, origin[places], unit[places])

    def matrix(self, regressors: Array) -> Array:
        scaled = (regressors[:, self.kept] - self.origin) / self.unit
        return np.column_stack((np.ones(len(regressors)), scaled))

    def coefficients(self, weights: Array) -> dict[str, float]:
        slopes = weights[1:] / self.unit
        named = dict(zip(self.names, slopes.tolist(), strict=True))
        return {self.intercept: float(weights[0] - slopes @ self.origin), **named}
