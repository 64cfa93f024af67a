"""Turns lives into what `similarity` compares an asset with.

Lives are log-logistic, whose tails allow for a unit unlike all the others. The survival curve is
the posterior predictive over a grid of medians and spreads, so a few lives give a wide one. A unit
that was replaced before it failed counts as having lasted at least so long.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Indices, Mask, noise_level, sliding
from wearwatch.models.forecasters.similarity.fleet import SHOWING, FleetParameters, Lifetimes
from wearwatch.models.forecasters.similarity.neighbours import WINDOWS
from wearwatch.models.forecasters.similarity.wear_index import STEADY, WearIndex
from wearwatch.models.history import MOST_BINS, History
from wearwatch.models.training.forecasters.similarity.wear_index import MANY_LIVES, fit_index
from wearwatch.models.training.lives import Dataset, Life

# The longest window, as a share of the typical life.
_LONGEST = 0.35
# Wear shows at this share of the way to failure, or at this many standard errors if that is more.
_SHOWS, _SURE = 0.1, 4.0
_LEAST_NOISE = 1e-3
# Moments kept of each life as a whole, and of the part where its wear showed.
_MOMENTS = 32
# Of a large fleet fewer are kept, which bounds a forecast's cost.
_MOST_MOMENTS, _FEWEST_MOMENTS = 4000, 4
# The prior for the standard deviation of the log of life. Wearing out has Weibull shapes of about
# 1.2 to 5, which are spreads of 1 to 0.25: this centre, within a factor of 1.6.
_USUAL_SPREAD, _SPREAD_DOUBT = 0.55, 0.5
_SPREADS = np.geomspace(0.02, 3.0, 48)
# The logistic distribution's scale for a standard deviation of 1.
_SCALE = np.sqrt(3) / np.pi
# Medians are tried this many standard errors either side of the likeliest.
_MEDIANS = np.linspace(-4, 6, 21)
# Where the curve is kept, in the posterior's spreads from its median: closest in the middle.
_KNOTS = np.sinh(np.linspace(-3.2, 3.2, 81))
_HALVINGS = 30


@dataclass(frozen=True)
class Wearing:
    """One life after its baseline, as a monitor would see it."""

    wear: Array
    ages: Array
    start: float
    end: float
    noise: float

    @classmethod
    def of(cls, life: Life, index: WearIndex, dataset: Dataset) -> "Wearing":
        series, columns = life.series[0], dataset.catalogue.columns(index.features)
        raw = index.wear(series.relative[series.learned_from :, columns])
        wear = np.median(sliding(np.pad(raw, (STEADY - 1, 0)), STEADY), axis=1)
        start = index.start(series.baseline.centre[columns])
        ages = series.ages[series.learned_from :]
        return cls(wear, ages, start, float(life.ages[-1]), noise_level(raw))

    @property
    def pace(self) -> float:
        return float(np.ptp(self.ages)) / (len(self.ages) - 1) or 1.0

    def means(self, windows: Sequence[float]) -> Array:
        """Captures x windows: `window_means` at every capture."""
        ends = np.arange(len(self.wear) + 1.0)
        totals = np.concatenate(([0.0], self.wear.cumsum()))
        captures = np.clip(np.array(windows) / self.pace, 1, ends[1:, None])
        before = np.interp(ends[1:, None] - captures, ends, totals)
        return np.asarray((totals[1:, None] - before) / captures)

    def worn(self, windows: Sequence[float], thresholds: Sequence[float]) -> Mask:
        return np.asarray((self.means(windows[:SHOWING]) > thresholds).any(axis=1))

    def slowest(self, places: Indices, least: float) -> float:
        """The most age spent over half the wear of one of these captures, up to that capture."""
        spent = ((self.wear[: it + 1] > max(self.wear[it] / 2, least)).sum() for it in places)
        return float(max(spent, default=0)) * self.pace

    def until(self, place: int) -> History:
        """Its history up to that capture, pooled all at once much as a monitor's would be."""
        back: Indices = np.arange(place + 1, 0, -1)
        if len(back) > MOST_BINS:
            back = np.unique(np.geomspace(1, place + 1, MOST_BINS).round().astype(np.intp))[::-1]
        starts = place + 1 - back
        counts = np.diff(starts, append=place + 1)
        means = np.add.reduceat(self.wear[: place + 1], starts) / counts
        return History(counts.astype(np.float64), means, self.ages[starts + counts - 1])


def fit_fleet(dataset: Dataset, places: list[int], *, bands: bool) -> tuple[FleetParameters, Array]:
    """With the table of moments. `places` are the features to weigh."""
    index = fit_index(dataset, places, bands=bands)
    failures = [Wearing.of(it, index, dataset) for it in dataset.lives]
    survivors = [Wearing.of(it, index, dataset) for it in dataset.survivors if it.series]
    ends = np.array([it.end for it in failures])
    pace = float(np.median([it.pace for it in failures]))
    step = float(np.median([it.ages[-1] / len(it.ages) for it in dataset.lives]))
    noise = max(float(np.median([it.noise for it in failures])), _LEAST_NOISE)
    windows = np.geomspace(pace, max(_LONGEST * np.median(ends), pace), WINDOWS).tolist()
    # The median of a few captures is about as steady as the mean of one fewer.
    errors = noise / np.sqrt(np.maximum(np.array(windows[:SHOWING]) / pace, STEADY - 1))
    thresholds = np.maximum(_SHOWS, _SURE * errors).tolist()

    each = failures + survivors
    count = int(np.clip(_MOST_MOMENTS // len(each), _FEWEST_MOMENTS, _MOMENTS))
    tables, slowest = [], pace
    for number, life in enumerate(each):
        failed, worn = number < len(failures), life.worn(windows, thresholds)
        # A life whose wear never showed still says that failure can follow its last capture.
        worn[-1] |= failed
        slowest = max(
            slowest, life.slowest(thinned(np.flatnonzero(worn), count)[0], thresholds[-1])
        )
        ages = np.log1p(life.ages / step)
        traits = (life.means(windows), ages, np.full(len(ages), np.nan_to_num(life.start)))
        left = np.log1p((life.end - life.ages) / step)
        rows = np.column_stack((*traits, left, np.full(len(left), failed)))
        for phase, among in enumerate((np.arange(len(rows)), np.flatnonzero(worn))):
            kept, weights = thinned(among, count, finer=2 if phase else 1)
            tables.append(np.column_stack((rows[kept], weights, np.full(len(kept), phase))))
    table = np.vstack(tables)
    scales = _scales(table, len(failures))
    table[:, : len(scales)] *= scales
    lifetimes = fit_lifetimes(ends, np.array([it.ages[-1] for it in dataset.survivors]))
    learned = index, noise, windows, thresholds, scales.tolist(), lifetimes, slowest
    return FleetParameters(dataset.unit, step, len(failures), *learned), table


def thinned(
    places: Indices, count: int, finer: float = 1, within: float = 0.5
) -> tuple[Indices, Array]:
    """One from `within` each of up to `count` runs, with its share. `finer` favours the end."""
    edges = np.unique((len(places) * (1 - np.linspace(0, 1, count + 1) ** finer)).round())
    runs = np.diff(edges)
    return places[(edges[:-1] + within * runs).astype(np.intp)], runs / max(len(places), 1)


def _scales(table: Array, lives: int) -> Array:
    """Age and the baseline's wear are made to vary as much as wear does, if they are used."""
    spreads = table[table[:, -1] == 0, : WINDOWS + 2].std(axis=0)
    used = (lives >= MANY_LIVES) & (spreads[WINDOWS:] > 0)
    return np.append(np.ones(WINDOWS), spreads[0] / np.where(used, spreads[WINDOWS:], np.inf))


def fit_lifetimes(failures: Array, survivals: Array) -> Lifetimes:
    """The ages at which units failed, of which there must be one, and at which others had not."""
    logs = np.log(np.concatenate((failures, survivals)))
    failed = np.arange(len(logs)) < len(failures)
    scales = _SCALE * _SPREADS[:, None]
    errors = _SPREADS[:, None] / np.sqrt(len(failures))
    medians = _likeliest(logs, failed, scales) + errors * _MEDIANS
    places = (logs - medians[..., None]) / scales[..., None]
    likelihood = (failed * places - (1 + failed) * np.logaddexp(0, places)).sum(axis=-1)
    likelihood -= len(failures) * np.log(scales)
    # The median's prior is flat, and its grid is as wide as the spread.
    prior = np.log(errors) - (np.log(_SPREADS[:, None] / _USUAL_SPREAD) / _SPREAD_DOUBT) ** 2 / 2
    weights = np.exp(likelihood + prior - (likelihood + prior).max())
    weights /= weights.sum()

    log_ages = (weights * medians).sum() + (weights * _SPREADS[:, None]).sum() * _KNOTS
    surviving = np.exp(-np.logaddexp(0, (log_ages - medians[..., None]) / scales[..., None]))
    hazards = -np.log(np.tensordot(weights, surviving, 2))
    # Where hardly any unit has failed, rounding leaves the curve level.
    kept = np.diff(hazards, append=np.inf) > np.finfo(np.float32).eps
    return Lifetimes(log_ages[kept].tolist(), hazards[kept].tolist())


def _likeliest(logs: Array, failed: Mask, scales: Array) -> Array:
    """The median for each scale, by bisection on the likelihood's slope."""
    low, high = logs.min() - scales, logs.max() + scales * np.log(len(logs) + 1)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        ended = (1 + np.tanh((logs - middle) / (2 * scales))) / 2
        longer = ((1 + failed) * ended - failed).sum(axis=1, keepdims=True) > 0
        low, high = np.where(longer, middle, low), np.where(longer, high, middle)
    return np.asarray(low)
