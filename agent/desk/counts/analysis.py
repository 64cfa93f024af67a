"""What `counts` finds in a series. It is also what `counts --json` prints."""

import numpy as np
from msgspec import Struct, field

from wearwatch.agent.desk.counts.table import Daily
from wearwatch.agent.messages.faults import date_of
from wearwatch.models.counts.comparison import (
    Kind,
    Scores,
    best_of,
    fit_models,
    held_out_scores,
    score,
)
from wearwatch.models.counts.dependence import Correlogram, Residuals, correlogram, residuals_of
from wearwatch.models.counts.fitting.families import Family
from wearwatch.models.counts.fitting.fit import Fit
from wearwatch.models.counts.forecast import LEVEL, forecast
from wearwatch.models.counts.series import CountError, Series


class Order(Struct, frozen=True):
    ar: tuple[int, ...]
    ma: tuple[int, ...]


class Compared(Struct, frozen=True, kw_only=True):
    """A model that did not converge has only its name, its family and the error."""

    name: str
    family: Family
    aic: float | None = None
    mape: float | None = None
    coefficients: dict[str, float] = field(default_factory=dict)
    lags: Order | None = None
    dispersion: float | None = None
    log_likelihood: float | None = None
    in_sample: Scores | None = None
    held_out: Scores | None = None
    best: bool = False
    error: str | None = None


class Ahead(Struct, frozen=True, kw_only=True):
    step: int
    date: str | None
    expected: float
    low: int
    high: int


class Analysis(Struct, frozen=True, kw_only=True):
    days: int
    missing: int
    faults: int
    first: str | None
    last: str | None
    models: list[Compared]
    level: float
    forecast: list[Ahead]
    notes: list[str]
    dependence: Correlogram
    residuals: Residuals
    """Of the best model."""


def analyse(daily: Daily, days: int, season: int) -> Analysis:
    def dated(place: int) -> str | None:
        return None if daily.first_day is None else date_of(daily.first_day + place)

    past = daily.series.before(daily.end)
    fits = fit_models(past, season=season)
    best, held_out = best_of(fits), held_out_scores(past, season)
    notes = [*daily.notes]
    if idle := [it for it in past.names if it not in best.coefficients]:
        notes.append(f"Left out, as constant or a sum of other regressors: {', '.join(idle)}.")
    if not held_out:
        notes.append("There are too few days or faults to hold any out.")
    if not _conditions_given(daily, days):
        notes.append(
            "The forecast takes regressors and exposure from recent days. To give them, add rows "
            "with an empty count."
        )
    return Analysis(
        days=past.days,
        missing=len(past) - past.days,
        faults=int(np.nansum(past.counts)),
        first=dated(0),
        last=dated(daily.end - 1),
        models=[
            _compared(kind, fit, past, held_out.get(kind), best=fit is best)
            for kind, fit in fits.items()
        ],
        level=LEVEL,
        forecast=[
            Ahead(
                step=step + 1,
                date=dated(daily.end + step),
                expected=round(it.expected, 6),
                low=it.low,
                high=it.high,
            )
            for step, it in enumerate(forecast(best, daily.series, daily.end, days))
        ],
        notes=notes,
        dependence=correlogram(past, season),
        residuals=residuals_of(best, past, season),
    )


def _conditions_given(daily: Daily, days: int) -> bool:
    series = daily.series
    if not series.names and (series.exposure == 1).all():
        return True
    ahead = np.column_stack((series.regressors, series.exposure))[daily.end : daily.end + days]
    return len(ahead) == days and bool(np.isfinite(ahead).all())


def _compared(
    kind: Kind, fit: Fit | CountError, series: Series, held_out: Scores | None, *, best: bool
) -> Compared:
    name, family = kind
    if not isinstance(fit, Fit):
        return Compared(name=name, family=family, error=str(fit))
    in_sample = score(fit, series)
    return Compared(
        name=name,
        family=family,
        aic=fit.aic,
        mape=in_sample.mape,
        coefficients=fit.coefficients,
        lags=Order(*fit.lags),
        dispersion=fit.dispersion,
        log_likelihood=fit.log_likelihood,
        in_sample=in_sample,
        held_out=held_out,
        best=best,
    )
