"""The pages of `evaluate` and `train`: lives whose end is known."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from wearwatch.agent.desk.evaluation.showing import Showing
from wearwatch.agent.desk.evaluation.summary import verdict
from wearwatch.agent.desk.evaluation.tables import Grid, overall_grids, unit_grids
from wearwatch.agent.desk.evaluation.trial import Outcome
from wearwatch.agent.desk.playback import Measured
from wearwatch.agent.desk.reports.model_panels import model_panels, training_notes
from wearwatch.agent.pictures.fleet import fleet_picture
from wearwatch.agent.pictures.markup import (
    Html,
    beside,
    folded,
    notes,
    page,
    panel,
    section,
    table,
    tag,
)
from wearwatch.agent.pictures.panels import life_panels
from wearwatch.agent.pictures.trace import Point, Trace, extended
from wearwatch.agent.terminal.text import cleared, counted, range_of_life, span_of_life
from wearwatch.models.assessment import Unit
from wearwatch.models.evaluation.course import Course
from wearwatch.models.evaluation.results import Evaluation, UnitResult
from wearwatch.models.features.measurement import catalogue_for
from wearwatch.models.modelfile import Model

# Units drawn in full. More would make a page too long to read and too large to send.
_MOST_DRAWN = 6
# More columns than this do not fit in half the page.
_NARROW = 3

_TERMS = (
    ("Age only", "A forecast from other units' lives and this one's age. It reads no sensor."),
    ("Warning time", "From the start of the alarm that lasted until failure."),
    ("Early alarms", "Alarms that cleared again."),
    ("80 % interval", "It should hold the truth about 80 % of the time."),
    ("Pinball loss", "Rewards an interval that is both narrow and right. Lower is better."),
    ("RMSE, MAD", "The root mean square and the mean size of the median's error."),
    ("Relative accuracy (RA)", "1 less the error as a share of the life left. 1 is perfect."),
    ("Alpha-lambda (A-L)", "Halfway to failure, was the median within 30 % of the life left?"),
    ("Prognostic horizon", "For how long the median stayed within a tenth of the whole life."),
    ("PHM 2012 score", "1 is perfect. It halves for every 5 % late, or 20 % early."),
)


def evaluation_page(outcome: Outcome) -> str:
    evaluation = outcome.evaluation
    results = evaluation.forecasters[0].units
    method, *findings = verdict(evaluation)
    summary = [tag("p", it) for it in findings]
    alarms, *forecasts = overall_grids(evaluation)
    panels = list(map(_grid, forecasts))
    if len(panels) > 1 and all(len(it.head) <= _NARROW for it in forecasts):
        panels = [beside(*panels)]
    first = next(iter(outcome.courses.values()))
    scores = section(
        "Scores",
        _grid(alarms),
        *panels,
        _fleet([it.name for it in results], first, evaluation.unit),
        folded("Scores of each unit", *map(_grid, unit_grids(evaluation))),
        folded("What the measures mean", table((), _TERMS)),
    )
    drawn = _spread(results)
    if len(drawn) < len(results):
        summary.append(
            tag("p", f"{len(drawn)} units are drawn below, evenly from best forecast to worst.")
        )
    units = [
        section(
            results[at].name,
            tag("p", _unit_story(results[at], evaluation)),
            _life(outcome.units[at], [(name, it[at]) for name, it in outcome.courses.items()]),
        )
        for at in drawn
    ]
    model = Html()
    if outcome.model:
        which = "One of the models" if evaluation.folds else f"The model ({outcome.model.id})"
        model = section(which, model_panels(outcome.model))
    title = f"Evaluation on {counted(len(results), 'unit')}"
    return page(title, method, [*summary, notes(evaluation.notes)], [scores, *units, model])


def training_page(name: str, model: Model, showing: Showing) -> str:
    lives, held_out, unit = showing.lives, showing.held_out, showing.unit
    told = training_notes(model)
    lengths = sorted(course.life for _, course in lives)
    span = range_of_life(lengths[0], lengths[-1], unit)
    learned = f"The model learned from {counted(len(lives), 'unit')} that failed after {span}."
    summary = [tag("p", learned, kind="lead")]
    summary += [
        tag("p", tag("b", f"{key}: "), f"{text}.")
        for key, text in told.items()
        if key.startswith("Held-out") or key in ("Indicator", "Caution")
    ]
    fleet = _fleet([it.plan.name for it, _ in lives], [it for _, it in lives], unit)
    sections = [section("The model", fleet, model_panels(model))]
    for measured, course in held_out:
        fair = "To be fair to new units, this one is judged by a second model, trained without it."
        panels = _life(measured, [("", course)])
        sections.append(section(f"{measured.plan.name}, left out", tag("p", fair), panels))
    if not held_out:
        measured, course = lives[0]
        why = (
            "The model has seen this life, so its forecasts would prove nothing and are not drawn."
        )
        panels = life_panels(trace_of(measured, course), measured.contrast, [])
        sections.append(section(measured.plan.name, tag("p", why), panels))
    return page(f"Training of {name}", f"Model {model.id}.", summary, sections)


def _grid(grid: Grid) -> Html:
    return panel(
        grid.title, grid.caption, table(grid.head, grid.rows, range(grid.words, len(grid.head)))
    )


def _fleet(names: Sequence[str], courses: Sequence[Course], unit: Unit) -> Html:
    picture = fleet_picture(names, courses, unit) if len(courses) > 1 else ""
    return panel("States over each life", "Each bar ends at that unit's failure.", picture)


def _spread(results: Sequence[UnitResult]) -> list[int]:
    """The places of the units to draw, with the best and the worst among them."""
    if len(results) <= _MOST_DRAWN:
        return list(range(len(results)))
    order = np.argsort([it.all.forecast.pinball if it.all.forecast else np.inf for it in results])
    return [int(order[round(it)]) for it in np.linspace(0, len(order) - 1, _MOST_DRAWN)]


def _unit_story(result: UnitResult, evaluation: Evaluation) -> str:
    life, warning = (
        span_of_life(it, evaluation.unit) for it in (result.life, result.alarms.warning_time)
    )
    warned = f"{warning} of warning" if result.alarms.warned else "no warning"
    return f"It failed after {life}, with {warned}. {cleared(result.alarms.early_alarms)}"


def _life(measured: Measured, courses: Sequence[tuple[str, Course]]) -> Html:
    fans = [(name, trace_of(measured, it)) for name, it in courses]
    return life_panels(fans[0][1], measured.contrast, fans)


def trace_of(measured: Measured, course: Course) -> Trace:
    settings = measured.plan.settings
    names = catalogue_for(settings, settings.channels).names
    captures = zip(course.assessments, course.features, course.ages, strict=True)
    first, *rest = (Point(said, names, it, course.life - age) for said, it, age in captures)
    return reduce(extended, rest, Trace(first))
