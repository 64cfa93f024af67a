"""Whether a day's count depends on those before it, and whether a model has left any of that.

Kim et al. 2018 read the sample ACF and PACF before they fit. The check of the residuals is that of
Ljung and Box 1978. A missing day drops the pairs that it is in.
"""

import msgspec
import numpy as np
from scipy import special

from wearwatch.models.arrays import Array
from wearwatch.models.counts.fitting.fit import CountFit
from wearwatch.models.counts.series import Series

# A correlation rests on at least three quarters of the days.
_DAYS_A_LAG = 4
# The normal distribution's 97.5 % point.
_CHANCE = 1.96


class Correlogram(msgspec.Struct, frozen=True, kw_only=True):
    acf: list[float]
    """From lag 1, as is the next."""
    pacf: list[float]
    bound: float
    """Chance keeps 95 % of them within this of 0."""


class Residuals(msgspec.Struct, frozen=True, kw_only=True):
    """Pearson's, one step ahead."""

    acf: list[float]
    ljung_box: float
    p_value: float | None
    """The chance of as much correlation if none is left. None with more terms than lags."""
    variance: float
    """About 1 if the model has the counts' scatter right."""


def correlogram(series: Series, season: int) -> Correlogram:
    acf = _acf(series.counts, _lags(series, season))
    bound = float(_CHANCE / np.sqrt(series.days))
    return Correlogram(acf=acf.tolist(), pacf=_pacf(acf), bound=bound)


def residuals_of(fit: CountFit, series: Series, season: int) -> Residuals:
    means, days = np.maximum(fit.one_step(series), np.finfo(float).tiny), series.days
    errors = (series.counts - means) / np.sqrt(means * (1 + fit.dispersion * means))
    acf = _acf(errors, _lags(series, season))
    statistic = days * (days + 2) * float(np.sum(acf * acf / (days - np.arange(1, len(acf) + 1))))
    freedom = len(acf) - len(fit.memory)
    return Residuals(
        acf=acf.tolist(),
        ljung_box=statistic,
        p_value=float(special.chdtrc(freedom, statistic)) if freedom > 0 else None,
        variance=float(np.nansum(errors * errors)) / (days - len(fit.weights) - len(fit.memory)),
    )


def _lags(series: Series, season: int) -> int:
    return min(2 * season, series.days // _DAYS_A_LAG)


def _acf(values: Array, lags: int) -> Array:
    centred = np.nan_to_num(values - np.nanmean(values))
    sums = np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)])
    return np.asarray(sums / (centred @ centred or 1.0))


def _pacf(acf: Array) -> list[float]:
    """The last coefficient of each order's Yule-Walker equations."""
    places = np.arange(len(acf))
    matrix = np.append(1.0, acf)[np.abs(np.subtract.outer(places, places))]
    return [float(np.linalg.solve(matrix[:it, :it], acf[:it])[-1]) for it in places + 1]
