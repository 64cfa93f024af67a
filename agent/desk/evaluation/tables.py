"""An evaluation as tables of text, for the terminal and the page alike."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from wearwatch.agent.terminal.columns import columns
from wearwatch.agent.terminal.text import percent, span_of_life
from wearwatch.models.assessment import Unit
from wearwatch.models.evaluation.alarms import Alarms
from wearwatch.models.evaluation.results import Evaluation
from wearwatch.models.evaluation.scores import Scores

AGE_ONLY = "age only"


@dataclass(frozen=True)
class Grid:
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int = 1
    """How many of the first columns hold words. The rest hold numbers."""
    caption: str = ""

    def lines(self) -> Iterator[str]:
        yield f"{self.title}. {self.caption}" if self.caption else self.title
        yield from columns([self.head, *self.rows], words=self.words)


def _plain(show: Callable[[float], str]) -> Callable[[float, Unit], str]:
    return lambda value, _: show(value)


_SHARE, _TWO, _THREE = _plain(percent), _plain("{:.2f}".format), _plain("{:.3f}".format)
# Each field of Scores: its name, a shorter one to head a column, and how it is written.
_MEASURES = {
    "given": ("Captures with a forecast", "Given", _SHARE),
    "coverage": ("80 % interval holds the truth", "Covers", _SHARE),
    "pinball": ("Pinball loss", "Pinball", _THREE),
    "pinball_last_tenth": ("Pinball loss, last tenth of life", "Last tenth", _THREE),
    "rmse": ("RMSE", "RMSE", span_of_life),
    "mad": ("MAD", "MAD", span_of_life),
    "relative_accuracy": ("Relative accuracy", "RA", _TWO),
    "cumulative_relative_accuracy": ("Cumulative relative accuracy", "CRA", _TWO),
    "accuracy": ("Accuracy", "Acc.", _TWO),
    "alpha_lambda": ("Alpha-lambda passed", "A-L", _SHARE),
    "horizon": ("Prognostic horizon", "Horizon", span_of_life),
    "phm_score": ("PHM 2012 score", "PHM", _TWO),
}
_ALARM_HEAD = ("Warned", "Warning time", "Critical for", "Early alarms", "In alarm, first half")


def overall_grids(evaluation: Evaluation) -> list[Grid]:
    results, unit = evaluation.forecasters, evaluation.unit
    count = len(results[0].units)
    alarms = [[it.name, *_alarm_cells(it.overall.alarms, count, unit)] for it in results]
    whole = [(it.name, it.overall.all.forecast) for it in results]
    whole.append((AGE_ONLY, results[0].overall.all.age_only))
    grids = [
        Grid(
            "Alarms", ("Forecaster", *_ALARM_HEAD), alarms, caption="Times are medians over units."
        ),
        Grid(
            "Forecasts at every capture",
            *_by_measure(whole, evaluation),
            caption="A missing one counts as the worst it could have been.",
        ),
    ]
    partial = [
        column
        for it in results
        if it.overall.where_given.forecast and it.overall.where_given != it.overall.all
        for column in (
            (it.name, it.overall.where_given.forecast),
            (AGE_ONLY, it.overall.where_given.age_only),
        )
    ]
    if partial:
        head, rows = _by_measure(partial, evaluation)
        caption = "Age only is scored on the same captures."
        grids.append(Grid("Only where a forecast was given", head, rows[1:], caption=caption))
    return grids


def unit_grids(evaluation: Evaluation) -> list[Grid]:
    results, unit = evaluation.forecasters, evaluation.unit
    alarms, forecasts = [], []
    for each in zip(*(it.units for it in results), strict=True):
        name, life = each[0].name, span_of_life(each[0].life, unit)
        for result, own in zip(results, each, strict=True):
            alarms.append([name, result.name, life, *_alarm_cells(own.alarms, 1, unit)])
            forecasts.append([name, result.name, *_score_cells(own.all.forecast, unit)])
        forecasts.append([name, AGE_ONLY, *_score_cells(each[0].all.age_only, unit)])
    short = [it[1] for it in _MEASURES.values()]
    return [
        Grid("Alarms by unit", ("Unit", "Forecaster", "Life", *_ALARM_HEAD), alarms, 2),
        Grid("Forecasts by unit, at every capture", ("Unit", "Forecaster", *short), forecasts, 2),
    ]


def _by_measure(
    columns: Sequence[tuple[str, Scores | None]], evaluation: Evaluation
) -> tuple[Sequence[str], Sequence[Sequence[str]]]:
    cap = evaluation.cap
    capped = f", life capped at {span_of_life(cap, evaluation.unit)}" if cap else ""
    names = [it[0] + capped * (key in ("rmse", "mad")) for key, it in _MEASURES.items()]
    cells = [_score_cells(scores, evaluation.unit) for _, scores in columns]
    return ("", *(name for name, _ in columns)), list(zip(names, *cells, strict=True))


def _score_cells(scores: Scores | None, unit: Unit) -> list[str]:
    values = ((getattr(scores, key, None), show) for key, (_, _, show) in _MEASURES.items())
    return ["-" if value is None else show(value, unit) for value, show in values]


def _alarm_cells(alarms: Alarms, units: int, unit: Unit) -> list[str]:
    return [
        f"{alarms.warned} of {units}" if units > 1 else ("no", "yes")[alarms.warned],
        span_of_life(alarms.warning_time, unit),
        span_of_life(alarms.critical_time, unit),
        str(alarms.early_alarms),
        "-" if alarms.early_share is None else percent(alarms.early_share),
    ]
