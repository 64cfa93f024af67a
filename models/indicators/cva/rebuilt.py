"""The index rebuilt on the channels at fault, as wear: Li et al. 2019, sections 2.2.2 and 2.2.3.

Departures from the paper:

- Wear is the root of the index, so that it grows as the channels do, and not as their square.
- The paper takes the failure level from earlier failures, and so does a model. With none, it is
  where the index will stand when a channel at fault reaches the user's limit.
"""

from typing import Annotated

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.history import History
from wearwatch.models.indicators.cva.chart import STATISTICS, Chart, length_of
from wearwatch.models.indicators.cva.drift import LEVEL_ROWS
from wearwatch.models.settings import MOST_LAGS, Positive

# The index begins at the alarm. Until it has grown this many times, it says less about the
# future than the limited channel's own longer past.
_GROWN = 2.0


class CvaParameters(msgspec.Struct, frozen=True):
    """The chart of the channels that failed in the training lives, fitted to their baselines."""

    features: Annotated[list[str], msgspec.Meta(min_length=1)]
    lags: Annotated[int, msgspec.Meta(ge=1, le=MOST_LAGS)]
    order: Annotated[int, msgspec.Meta(ge=1)]
    scale: list[Positive]
    triangle: list[float]
    limits: list[Positive]
    level_variance: list[Positive]
    new: float
    """The root of the index over those baselines."""
    failed: float
    """And at the end of the lives."""

    def __post_init__(self) -> None:
        width = len(self.features)
        length = length_of(len(self.triangle), width)
        sizes = (self.scale, self.level_variance, self.triangle, self.limits)
        expected = [width, width, width * length * (width * length + 1) // 2, len(STATISTICS)]
        future = length - self.lags
        if list(map(len, sizes)) != expected or future > MOST_LAGS or self.order > width * future:
            raise ValueError("the chart does not fit its features")
        if self.failed <= self.new:
            raise ValueError("the index does not rise")

    def chart(self) -> Chart:
        return Chart.unpack({k: np.array(v) for k, v in msgspec.structs.asdict(self).items()})


def amplitude(chart: Chart, rows: Array) -> Array:
    """The root of the combined index of each window of centred rows."""
    return np.sqrt(chart.statistics(rows)[:, -1])


def towards_limit(amplitudes: History, used: float) -> History | None:
    """The index as wear, given the share of the way to a limit that its channels have `used`."""
    if used <= 0 or len(amplitudes) < 2 * LEVEL_ROWS:
        return None
    latest = amplitudes.tail(1, LEVEL_ROWS)[0]
    first = np.average(amplitudes.means[:LEVEL_ROWS], weights=amplitudes.counts[:LEVEL_ROWS])
    return amplitudes.scaled(used / latest, 0.0) if latest > _GROWN * first else None
