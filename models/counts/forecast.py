"""Forecasts the days after a series, by simulating a fitted model.

The paper forecasts one step, with that day's temperature and throws known. A real forecast does
not know them. Where they are not given, each path draws them from recent days, so their scatter
widens the interval. The doubt about the model's own coefficients does not.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting import families
from wearwatch.models.counts.fitting.fit import CountFit
from wearwatch.models.counts.series import MOST_COUNT, WEEK, Series

LEVEL = 0.9

# Enough to place the interval's ends within a third of a percent of their chance.
_PATHS = 20_000
_SEED = 2018
# A column with a weekly pattern is drawn from this many of the same weekday.
_WEEKS = 4


@dataclass(frozen=True)
class Prospect:
    """One day's count: its mean, and the ends of an interval that holds at least LEVEL of it."""

    expected: float
    low: int
    high: int
    exposure: float


def forecast(
    fit: CountFit,
    series: Series,
    first: int,
    days: int,
    *,
    usual_exposure: Array | None = None,
    capped: bool = False,
) -> list[Prospect]:
    """From day `first`, given the counts before it and any conditions known for later days.

    `usual_exposure` is what to guess the exposure from, if not the series' own. `capped` says
    that there is at most one fault to a unit of exposure.
    """
    rng = np.random.default_rng(_SEED)
    drawn: list[tuple[Array, Array]] = []

    def draw(means: Array, exposure: Array) -> Array:
        most = exposure if capped else np.full(_PATHS, float(MOST_COUNT))
        counts = np.minimum(families.draw(np.minimum(means, most), fit.dispersion, rng), most)
        drawn[:] = [(counts, exposure)]
        return counts

    usual = series.exposure if usual_exposure is None else usual_exposure
    columns = [_Column(it, first) for it in (usual, *series.regressors.T)]
    tables = (
        np.column_stack([it.draw(day, rng) for it in columns]) for day in range(first, first + days)
    )
    # A day with no exposure has no fault, but the models divide by it.
    conditions = ((it[:, 1:], np.maximum(it[:, 0], 1e-100)) for it in tables)
    prospects = []
    for means in fit.run_on(series.before(first), conditions, draw):
        ((counts, exposure),) = drawn
        expected = float(np.minimum(means, exposure if capped else MOST_COUNT).mean())
        prospects.append(Prospect(expected, *interval(counts), float(exposure.mean())))
    return prospects


def interval(counts: Array) -> tuple[int, int]:
    low, high = np.quantile(counts, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], method="inverted_cdf")
    return int(low), int(high)


class _Column:
    """Guesses a regressor or the exposure from the last week, or from the same weekday."""

    def __init__(self, values: Array, first: int) -> None:
        self._values = values
        self._known = known = np.flatnonzero(np.isfinite(values[:first]))
        # Whichever of the two would have guessed the known days better.
        weekly = np.full(first, np.nan)
        for weekday in range(WEEK):
            same = known[known % WEEK == weekday]
            weekly[same] = _trailing_means(values[same], _WEEKS)
        guesses = np.array((weekly[known], _trailing_means(values[known], WEEK)))
        errors = np.square(guesses - values[known])[:, np.isfinite(guesses).all(axis=0)].sum(axis=1)
        self._weekly = bool(errors[0] < errors[1])

    def draw(self, day: int, rng: np.random.Generator) -> Array:
        if day < len(self._values) and np.isfinite(self._values[day]):
            return np.full(_PATHS, self._values[day])
        same = self._known[self._known % WEEK == day % WEEK]
        pool = same[-_WEEKS:] if self._weekly and len(same) else self._known[-WEEK:]
        return rng.permutation(np.resize(self._values[pool], _PATHS))


def _trailing_means(values: Array, width: int) -> Array:
    """The mean of up to `width` values before each. NaN for the first."""
    sums, ends = np.append(0, np.cumsum(values)), np.arange(len(values))
    starts = np.maximum(ends - width, 0)
    return np.asarray((sums[ends] - sums[starts]) / np.where(ends, ends - starts, np.nan))
