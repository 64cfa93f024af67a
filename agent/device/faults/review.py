"""Completes a report: judges the day that ended, and forecasts the next. It loads scipy."""

import numpy as np
from msgspec.structs import replace

from wearwatch.agent.device.faults.job import Job
from wearwatch.agent.messages.faults import (
    FaultReport,
    ModelUsed,
    Outcome,
    Today,
    Tomorrow,
    date_of,
)
from wearwatch.agent.store.records import Tally
from wearwatch.models.arrays import Array
from wearwatch.models.assessment import significant
from wearwatch.models.counts.comparison import COUNT_MODELS, best_of, fit_models
from wearwatch.models.counts.fitting.fit import CountFit
from wearwatch.models.counts.forecast import LEVEL, forecast
from wearwatch.models.counts.series import FEWEST_DAYS, WEEK, CountError, Series, carried
from wearwatch.models.counts.steady import fit_steady

# A count is out of line if as many or more had less than this chance. By a true model, that is
# a day or two in a year.
OUT_OF_LINE = 0.005

# Fewer faults than this show neither their scatter nor their order.
_FEWEST_FAULTS = 5
# The usual rule for a regression on events: ten of them for a coefficient.
_FAULT_DAYS_A_REGRESSOR = 10
# Temperature is a regressor if this share of the days has one, and one of the last week does.
_MEASURED = 0.8


def review(job: Job) -> FaultReport:
    today = job.draft.today
    if today and len(job.days) > FEWEST_DAYS:
        today = _judged(today, job.days)
    series = _series(job.days, job.day + 1)
    fit, status, message = _fitted(series)
    usual = _usual_exposure(job.days, series)
    (ahead,) = forecast(fit, series, len(series) - 1, 1, usual_exposure=usual, capped=True)
    tomorrow = Tomorrow(
        date=date_of(job.day),
        expected=significant(ahead.expected),
        low=ahead.low,
        high=ahead.high,
        level=LEVEL,
        exposure=round(ahead.exposure, 1),
    )
    coefficients = {name: significant(it) for name, it in fit.coefficients.items()}
    model = ModelUsed(name=fit.name, family=fit.family, coefficients=coefficients)
    return replace(
        job.draft, status=status, message=message, today=today, tomorrow=tomorrow, model=model
    )


def _judged(today: Today, days: list[Tally]) -> Today:
    """By a fit that has not seen it, but with its own exposure and temperature."""
    series = _series(days, days[-1].day + 1)
    fit, _, _ = _fitted(series.before(len(series) - 1))
    expected, chance = min(fit.one_step(series)[-1], today.exposure), fit.chances(series)[1][-1]
    return replace(
        today,
        expected=significant(expected),
        chance=significant(chance),
        out_of_line=bool(chance < OUT_OF_LINE),
    )


def _series(days: list[Tally], end: int) -> Series:
    """Up to day `end`. A day with no tally is missing."""
    places = [it.day - days[0].day for it in days]
    counts, exposure, temperature = np.full((3, end - days[0].day), np.nan)
    counts[places], exposure[places] = [it.faults for it in days], [it.captures for it in days]
    readings = np.array([it.temperature for it in days], float)
    known = np.isfinite(readings)
    enough = sum(it.faults > 0 for it in days) >= _FAULT_DAYS_A_REGRESSOR
    if not (enough and known.mean() >= _MEASURED and known[-WEEK:].any()):
        return Series.of(counts, {}, exposure)
    temperature[places] = carried(readings)
    return Series.of(counts, {"temperature": temperature}, exposure)


def _usual_exposure(days: list[Tally], series: Series) -> Array:
    """A partial day is as good as any for the rate, but understates how busy a day is."""
    exposure = series.exposure.copy()
    # Unless being off for part of the day is what this agent usually does.
    if sum(not it.partial for it in days[-2 * WEEK :]) >= WEEK:
        exposure[[it.day - days[0].day for it in days if it.partial]] = np.nan
    return exposure


def _fitted(series: Series) -> tuple[CountFit, Outcome, str | None]:
    faults, instead = int(np.nansum(series.counts)), "so the forecast is a steady rate"
    if faults < _FEWEST_FAULTS:
        found = f"only {faults} of the {_FEWEST_FAULTS} faults that a fit needs have come"
        found = found if faults else f"all {series.days} counts are zero"
        return fit_steady(series), "too-few-faults", f"{found}, {instead}"
    try:
        return best_of(fit_models(series, COUNT_MODELS)), "ok", None
    except CountError:
        return fit_steady(series), "not-converged", f"no fit converged, {instead}"
