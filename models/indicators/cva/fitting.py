"""Fits a chart to healthy rows: its lags, order and limits (Li et al. 2019, section 3.2.2.1).

Departures from the paper:

- Limits come from rows that the variates were not fitted to, block by block. Those from fitted
  rows are far too tight. The combined limit is then widened for its own sampling error.
- The covariance is shrunk as far as held-out rows ask, which is what makes duplicated channels
  and a short baseline harmless.
- Each channel may carry an offset that is common to a whole window, as `drift` allows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.indicators.cva import drift
from wearwatch.models.indicators.cva.canonical import Variates, windows
from wearwatch.models.indicators.cva.chart import Chart, chi_square_limit, window_length
from wearwatch.models.settings import CvaSettings

# Fewer rows leave no block to hold out.
FEWEST_ROWS = 20
# The chart of more channels than this would take over 130 kB of every commit.
MOST_CHANNELS = 128
# A covariance takes this many rows for each value in a window. With fewer it is mostly shrinkage.
ROWS_A_VALUE = 3

_BLOCKS = 5
# Values in a window, whatever is set. Their covariance takes 2.4 MB to save.
_WIDEST = 1100
# With three lags a window is five rows, so one wild row cannot be out six times running.
_MOST_LAGS = 3
# Lags are not added beyond this many values in a window, whose covariance takes 40 kB to save.
_MOST_VALUES = 140
# Variances to add to each standardised value.
_RIDGES = np.geomspace(1e-4, 1, 9)
# A correlation counts at this many standard errors.
_SIGNIFICANT = 2.0
# A 99 % point rests on few rows, so it is raised by this many over their number: a tenth for 400.
# Any more costs the faults that hover about the limit.
_MARGIN = 40.0
# A kernel has no weight worth counting beyond this many bandwidths.
_REACH = 6.0
# This many halvings find the limit to a millionth of the values' range.
_HALVINGS = 20


@dataclass(frozen=True)
class _Block:
    held: Array
    """Its own windows."""
    covariance: Array
    """Of the windows that share no row with those."""


def obstacle(rows: int, channels: int, settings: CvaSettings) -> tuple[str, str] | None:
    """Why no chart can be fitted to such a baseline, and the cure."""
    if channels > MOST_CHANNELS:
        cause = f"{channels} channels are too many for cva, which takes {MOST_CHANNELS}"
        return cause, "share them among several assets with `channels`"
    length = longest_window(settings)
    if length * channels > _WIDEST:
        cause = f"a window of {length} rows of {channels} channels is over cva's {_WIDEST} values"
        return cause, "lower cva.lags or cva.future, or use fewer channels"
    if rows < (fewest := max(FEWEST_ROWS, 2 * length + _BLOCKS)):
        cause = f"a baseline of {rows} is too short for cva, which takes {fewest}"
        return cause, "raise `baseline`"
    return None


def longest_window(settings: CvaSettings) -> int:
    return window_length(settings.lags or _MOST_LAGS, settings.future)


def fit_chart(rows: Array, least: Array, settings: CvaSettings) -> Chart:
    """`rows` are centred. `least` is the smallest variance to believe of each channel."""
    scale = np.sqrt(np.maximum(rows.var(axis=0), least))
    rows = rows / scale
    count, width = rows.shape
    lags = settings.lags or choose_lags(rows)
    length, split = window_length(lags, settings.future), lags * width
    laid = windows(rows, length)

    hidden = np.maximum(least / np.square(scale) - rows.var(axis=0), 0)
    seen = np.maximum(drift.levels(rows).var(axis=0), rows.var(axis=0) / drift.LEVEL_ROWS)
    widening = drift.widening(rows)
    # An offset of one channel alone blurs how it moves with the others. So it is allowed only as
    # far as it goes past what was seen, which the held-out limits answer for.
    offsets = seen * np.maximum(widening - 1, 0) + hidden
    allowance = np.kron(np.ones((length, length)), np.diag(offsets))
    allowance += np.diag(np.tile(hidden, length))
    blocks = list(_blocks(laid, length))
    allowance += _ridge(blocks, allowance) * np.eye(len(allowance))

    fits = [(Variates.of(it.covariance + allowance, split), it.held) for it in blocks]
    order = min(settings.order or _order(fits, split), len(allowance) - split, split)
    held_out = np.vstack([variates.statistics(held, order) for variates, held in fits])
    # Channels that never moved give statistics of zero, and no limit may be that.
    lowest = chi_square_limit(np.ones(1))
    limits = np.maximum([density_limit(it, settings.confidence) for it in held_out.T], lowest)
    combined = max(density_limit((held_out / limits).sum(axis=1), settings.confidence), 1.0)
    combined *= 1 + min(_MARGIN / count, 1)
    triangle = (_moments(laid) + allowance)[np.tril_indices(len(allowance))]
    level_variance = seen * (1 + widening) + hidden
    return Chart(lags, order, scale, triangle, np.append(limits, combined), level_variance)


def choose_lags(rows: Array) -> int:
    """As many as the rows' root summed squares stay correlated for, and the rows can bear."""
    count, width = rows.shape
    following = drift.autocorrelation(np.linalg.norm(rows, axis=1, keepdims=True))[1:, 0]
    lasting = int(np.cumprod(following[:_MOST_LAGS] > _SIGNIFICANT / np.sqrt(count)).sum())
    room = min(count / ROWS_A_VALUE, _MOST_VALUES) / width
    return max((it for it in range(1, lasting + 1) if window_length(it) <= room), default=1)


def _moments(laid: Array) -> Array:
    return laid.T @ laid / max(len(laid) - 1, 1)


def _blocks(laid: Array, length: int) -> Iterator[_Block]:
    places = np.arange(len(laid))
    for own in np.array_split(places, _BLOCKS):
        apart = (places <= own[0] - length) | (places >= own[-1] + length)
        yield _Block(laid[own], _moments(laid[apart]))


def _ridge(blocks: list[_Block], allowance: Array) -> float:
    """The one under which the held-out windows are likeliest."""
    misfit = np.zeros(len(_RIDGES))
    for block in blocks:
        variances, axes = np.linalg.eigh(block.covariance + allowance)
        tried = variances + _RIDGES[:, None]
        misfit += (np.log(tried) + np.square(block.held @ axes).mean(axis=0) / tried).sum(axis=1)
    return float(_RIDGES[np.argmin(misfit)])


def _order(fits: list[tuple[Variates, Array]], split: int) -> int:
    """How many of the leading pairs of variates are still correlated on held-out windows."""
    future = np.vstack([held[:, split:] @ it.future[:split].T for it, held in fits])
    past = np.vstack([held[:, :split] @ it.past[: future.shape[1]].T for it, held in fits])
    sizes = np.linalg.norm(past, axis=0) * np.linalg.norm(future, axis=0)
    correlated = (past * future).sum(axis=0) > sizes * _SIGNIFICANT / np.sqrt(len(past))
    return max(int(np.cumprod(correlated).sum()), 1)


def density_limit(values: Array, confidence: float) -> float:
    """The level that has this share of the density under it: normal kernels, Silverman's width."""
    width = float(values.std(ddof=1)) * (4 / (3 * len(values))) ** 0.2
    low, high = float(values.min()), float(values.max() + _REACH * width)
    for _ in range(_HALVINGS if width else 0):
        middle = (low + high) / 2
        distances = (middle - values) / width
        above = sum(map(math.erfc, distances[distances < _REACH] / np.sqrt(2))) / (2 * len(values))
        low, high = (middle, high) if above > 1 - confidence else (low, middle)
    return high
