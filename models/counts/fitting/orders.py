"""Chooses each method's lags by AIC.

Every order up to (2, 2) is fitted, and for GLARMA and INGARCH each again with a term at the
season's lag. The paper names no range. A free choice among longer lags fits chance patterns, and
forecasts worse.
"""

from collections.abc import Callable
from itertools import product
from typing import TypeVar

from wearwatch.models.counts.arma import Arma, fit_arma
from wearwatch.models.counts.fitting.families import Family
from wearwatch.models.counts.fitting.fit import Fit, Lags
from wearwatch.models.counts.glarma import Glarma, fit_glarma
from wearwatch.models.counts.ingarch import Ingarch, fit_ingarch
from wearwatch.models.counts.series import WEEK, ConvergenceError, Series

_AnyFit = TypeVar("_AnyFit", bound=Fit)

_SHORT = [Lags(*it) for it in product(((), (1,), (1, 2)), repeat=2)]
# AIC is too ready to add terms to a short or sparse series. Two or more need this many days
# each, and this many days with a fault.
_DAYS_A_TERM, _FAULT_DAYS_A_TERM = 15, 5


def best_glarma(series: Series, family: Family, season: int = WEEK) -> Glarma:
    def fit(lags: Lags, near: Glarma | None) -> Glarma:
        return fit_glarma(series, family, lags, near)

    candidates = [*_SHORT, *_seasonal(Lags(ma=(season,)))]
    return _search(fit, series, [it for it in candidates if it.terms])


def best_ingarch(series: Series, family: Family, season: int = WEEK) -> Ingarch:
    def fit(lags: Lags, near: Ingarch | None) -> Ingarch:
        return fit_ingarch(series, family, lags, near)

    # With no past count, past means would have nothing to carry.
    candidates = [*_SHORT, *_seasonal(Lags(ma=(season,))), *_seasonal(Lags(ar=(season,)))]
    return _search(fit, series, [it for it in candidates if it.ar])


def best_arma(series: Series) -> Arma:
    return _search(lambda lags, near: fit_arma(series, lags, near), series, _SHORT)


def _seasonal(term: Lags) -> list[Lags]:
    return [Lags(it.ar + term.ar, it.ma + term.ma) for it in _SHORT]


def _search(
    fit: Callable[[Lags, _AnyFit | None], _AnyFit], series: Series, candidates: list[Lags]
) -> _AnyFit:
    """Each fit starts from the best that is nested in it."""
    room = max(min(series.days // _DAYS_A_TERM, series.fault_days // _FAULT_DAYS_A_TERM), 1)
    fits: list[_AnyFit] = []
    failures = []
    for lags in (it for it in candidates if len(it.terms) <= room):
        nested = [it for it in fits if set(it.lags.terms) < set(lags.terms)]
        try:
            fits.append(fit(lags, max(nested, key=lambda it: it.log_likelihood, default=None)))
        except ConvergenceError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    return min(fits, key=lambda it: it.aic)
