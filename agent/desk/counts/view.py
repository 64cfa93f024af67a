"""An analysis as lines of plain text."""

from collections.abc import Iterator, Sequence

from wearwatch.agent.desk.counts.analysis import Analysis, Compared
from wearwatch.agent.terminal.columns import columns
from wearwatch.agent.terminal.text import percent

_UNLIKELY = 0.05
_GROUPS = ("", "", "", "", "In-sample", "Held-out", "Held-out", "Held-out", "Held-out")
_TITLES = ("Model", "Family", "Lags", "AIC", "MAPE", "MAPE", "MAE", "log score", "coverage")


def analysis_lines(title: str, found: Analysis) -> Iterator[str]:
    span = f", {found.first} to {found.last}" if found.first else ""
    missing = f" ({found.missing} more are missing)" if found.missing else ""
    yield f"{title}: {found.faults} faults in {found.days} days{missing}{span}"
    yield ""
    yield from columns([_GROUPS, _TITLES, *map(_row, found.models)], words=3)
    yield ""
    yield "Scores are one step ahead. MAPE leaves out days with no fault."
    if held := next((it.held_out for it in found.models if it.held_out), None):
        yield f"Held out: the last {held.days} days, forecast by fits to the days before them."
    yield from (f"{it.name.upper()}, {it.family}: {it.error}." for it in found.models if it.error)
    best = next(it for it in found.models if it.best)
    yield ""
    yield f"* Least AIC of the count models: {best.name.upper()}, {best.family}"
    values = [
        *best.coefficients.items(),
        *[("dispersion", best.dispersion)] * bool(best.dispersion),
    ]
    yield from columns([(f"  {name}", f"{value:.4g}") for name, value in values], words=1)
    yield ""
    yield from _dependence(found)
    yield ""
    days = [
        (it.date or f"+{it.step}", f"{it.expected:.2f}", f"{it.low}-{it.high}")
        for it in found.forecast
    ]
    yield from columns([("Day", "Expected", f"{percent(found.level)} interval"), *days], words=1)
    if found.notes:
        yield from ("", *found.notes)


def _dependence(found: Analysis) -> Iterator[str]:
    counts, left = found.dependence, found.residuals
    rows = [
        (str(lag), *(f"{it:.2f}{' *' if abs(it) > counts.bound else '  '}" for it in row))
        for lag, row in enumerate(zip(counts.acf, counts.pacf, left.acf, strict=True), 1)
    ]
    yield from columns([("Lag", "ACF  ", "PACF  ", "Residual ACF  "), *rows], words=0)
    yield f"Chance takes one in twenty past {counts.bound:.2f}, which * marks."
    if left.p_value is not None:
        verdict = "some" if left.p_value < _UNLIKELY else "no"
        yield f"Its residuals show {verdict} dependence (Ljung-Box p = {left.p_value:.3f})."
    yield f"Their variance is {left.variance:.2f}. Well over 1 would mean too narrow intervals."


def _row(model: Compared) -> Sequence[str]:
    label = model.name.upper() + " *" * model.best
    if not model.lags:
        return (label, model.family, "no fit", *"-" * 6)
    lags = (("ar", model.lags.ar), ("ma", model.lags.ma))
    order = " ".join(f"{name} {','.join(map(str, days))}" for name, days in lags if days) or "-"
    scores: Sequence[str] = "----"
    if held := model.held_out:
        scores = (
            _share(held.mape),
            f"{held.mae:.2f}",
            f"{held.log_score:.3f}",
            _share(held.coverage),
        )
    return (label, model.family, order, f"{model.aic:.1f}", _share(model.mape), *scores)


def _share(value: float | None) -> str:
    return "-" if value is None else percent(value)
