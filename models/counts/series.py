"""A run of daily counts, and what makes one unfit to model. Nothing here needs scipy."""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.errors import ModelError

WEEK = 7
# Two weeks show each weekday twice. Fewer say next to nothing about how counts scatter.
FEWEST_DAYS = 2 * WEEK
# Beyond this, the likelihood's terms are too large to be compared to the digits that a fit needs.
MOST_COUNT = 10**6
# With fewer days than this for each coefficient, a regression only copies its data.
_DAYS_A_COEFFICIENT = 4


class CountError(ModelError):
    """The counts cannot be modelled. The caller adds where they came from."""


class ConvergenceError(CountError):
    """A fit found no maximum of its likelihood."""


@dataclass(frozen=True)
class Series:
    """One entry a day, with no day left out. What is not known is NaN."""

    counts: Array
    regressors: Array
    """Days x names."""
    names: tuple[str, ...]
    exposure: Array
    """All 1 where there is none."""

    @classmethod
    def of(
        cls,
        counts: Array,
        regressors: dict[str, Array] | None = None,
        exposure: Array | None = None,
    ) -> "Series":
        """A day with no exposure, or that lacks a regressor, tells nothing: it is missing."""
        columns = regressors or {}
        table = np.array(list(columns.values()), float).reshape(len(columns), len(counts)).T
        exposure = np.ones(len(counts)) if exposure is None else np.asarray(exposure, float)
        usable = (exposure > 0) & np.isfinite(table).all(axis=1)
        return cls(np.where(usable, counts, np.nan), table, tuple(columns), exposure)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def seen(self) -> Mask:
        return ~np.isnan(self.counts)

    @property
    def days(self) -> int:
        """Those with a count."""
        return int(self.seen.sum())

    @property
    def fault_days(self) -> int:
        return int((self.counts > 0).sum())

    def before(self, day: int) -> "Series":
        return Series(self.counts[:day], self.regressors[:day], self.names, self.exposure[:day])

    def filled(self) -> tuple[Array, Array]:
        """Regressors and exposure with no hole, so that a recursion can cross a missing day."""
        regressors = np.array([carried(it) for it in self.regressors.T]).reshape(-1, len(self)).T
        return regressors, np.where(self.seen, self.exposure, 1.0)

    def check(self) -> None:
        for day in np.flatnonzero(self.seen):
            if problem := count_problem(self.counts[day]):
                raise CountError(f"day {day + 1}: {self.counts[day]:g} {problem}")
        needed = max(FEWEST_DAYS, _DAYS_A_COEFFICIENT * (len(self.names) + 1))
        if self.days < needed:
            cure = "give more days" + (", or fewer regressors" if needed > FEWEST_DAYS else "")
            raise CountError(
                f"too few days: {self.days} with a count, and a fit needs {needed}; {cure}"
            )
        if not self.fault_days:
            raise CountError(
                f"all {self.days} counts are zero, so there is nothing to fit; give days with "
                "faults, or another column"
            )


def count_problem(count: float) -> str | None:
    if count < 0:
        return "is negative; give each day's number of faults, and leave an unknown one empty"
    if count > MOST_COUNT:
        return f"is over {MOST_COUNT:,}; give each day's number of faults"
    if count != round(count):
        return "is fractional; give a whole number of faults, not a rate or a mean"
    return None


def carried(values: Array) -> Array:
    """Each NaN becomes the last value before it. At the start, it becomes the first there is."""
    known = np.isfinite(values)
    places = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
    return np.asarray(values[places])
