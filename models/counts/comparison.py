"""Fits the seven models of Kim et al. 2018, and scores their one-step forecasts.

The paper's MAPE is in-sample, and is undefined on a day with no fault. So those days are left out
of it, and each model is also scored on days that neither its lags nor its coefficients have seen.

Each model's lags are chosen by AIC: every order up to (2, 2), and for GLARMA and INGARCH each again
with a term at the season's lag. A free choice among longer lags fits chance, and forecasts worse.
"""

from collections.abc import Callable, Iterable, Mapping
from itertools import product
from typing import TypeAlias, TypeVar

import msgspec
import numpy as np

from wearwatch.models.counts.arma import Arma, fit_arma
from wearwatch.models.counts.fitting.families import COUNT_FAMILIES, Family
from wearwatch.models.counts.fitting.fit import CountFit, Fit, Lags
from wearwatch.models.counts.forecast import LEVEL
from wearwatch.models.counts.glarma import Glarma, fit_glarma
from wearwatch.models.counts.glm import fit_glm
from wearwatch.models.counts.ingarch import Ingarch, fit_ingarch
from wearwatch.models.counts.series import WEEK, ConvergenceError, CountError, Series

Kind: TypeAlias = tuple[str, Family]
COUNT_MODELS = [(name, it) for name in ("glm", "glarma", "ingarch") for it in COUNT_FAMILIES]
MODELS: list[Kind] = [*COUNT_MODELS, ("arma", "normal")]

_AnyFit = TypeVar("_AnyFit", bound=Fit)
_SHORT = [Lags(*it) for it in product(((), (1,), (1, 2)), repeat=2)]
# AIC is too ready to add terms to a short or sparse series. Two or more need this many days
# each, and this many days with a fault.
_DAYS_A_TERM, _FAULT_DAYS_A_TERM = 15, 5
_HELD_OUT = 0.25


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


class Scores(msgspec.Struct, frozen=True, kw_only=True):
    days: int
    mape: float | None
    """As a fraction, over the days that had a fault."""
    mae: float
    log_score: float
    """The mean of -log(the chance given to the count that came). It is a proper score."""
    coverage: float
    """The share of counts inside the interval."""


def fit_models(
    series: Series, kinds: Iterable[Kind] = MODELS, season: int = WEEK
) -> dict[Kind, Fit | ConvergenceError]:
    series.check()
    fits: dict[Kind, Fit | ConvergenceError] = {}
    for name, family in kinds:
        try:
            if name == "glm":
                fits[name, family] = fit_glm(series, family)
            elif name == "arma":
                fits[name, family] = best_arma(series)
            else:
                choose = best_glarma if name == "glarma" else best_ingarch
                fits[name, family] = choose(series, family, season)
        except ConvergenceError as error:
            fits[name, family] = ConvergenceError(f"it did not converge: {error}")
    return fits


def best_of(fits: Mapping[Kind, Fit | ConvergenceError]) -> CountFit:
    """The count model of least AIC.

    ARMA's AIC is of a density and theirs of chances. Where most days have no fault, a narrow
    normal would win on that alone.
    """
    converged = [it for it in fits.values() if isinstance(it, CountFit)]
    if not converged:
        raise ConvergenceError(
            "the fit did not converge for any count model; give more days with faults, or fewer "
            "regressors"
        )
    return min(converged, key=lambda it: it.aic)


def score(fit: Fit, series: Series, first: int = 0) -> Scores:
    """Of the one-step forecasts from day `first` on."""
    scored = series.seen & (np.arange(len(series)) >= first)
    counts = series.counts[scored]
    errors = np.abs(counts - fit.one_step(series)[scored])
    log_chance, at_least = (it[scored] for it in fit.chances(series))
    at_most, tail = 1 - at_least + np.exp(log_chance), (1 - LEVEL) / 2
    return Scores(
        days=len(counts),
        mape=float(np.mean(errors[counts > 0] / counts[counts > 0])) if counts.any() else None,
        mae=float(errors.mean()),
        log_score=float(-log_chance.mean()),
        coverage=float(np.mean((at_least > tail) & (at_most >= tail))),
    )


def held_out_scores(series: Series, season: int = WEEK) -> dict[Kind, Scores]:
    """Fit on the first three quarters of the days, and forecast the rest one day at a time."""
    first = int(np.flatnonzero(series.seen)[-max(round(_HELD_OUT * series.days), 1)])
    try:
        fits = fit_models(series.before(first), MODELS, season)
    except CountError:
        return {}
    return {kind: score(it, series, first) for kind, it in fits.items() if isinstance(it, Fit)}
