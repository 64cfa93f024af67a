"""Scores each forecaster's courses beside the age-only forecast. This is `evaluate --json`."""

from collections.abc import Mapping, Sequence

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.assessment import Unit
from wearwatch.models.evaluation.age_only import age_only
from wearwatch.models.evaluation.alarms import Alarms, pooled_alarms, score_alarms
from wearwatch.models.evaluation.course import Course
from wearwatch.models.evaluation.scores import Scores, Yardstick, pooled_scores

# A forecast with no end is charged as this many times the longest life.
_FAR = 2


class Pair(msgspec.Struct, frozen=True):
    """On the same captures. One is None if there are none, or no other life to take an age from."""

    forecast: Scores | None
    age_only: Scores | None


class Result(msgspec.Struct, frozen=True, kw_only=True):
    alarms: Alarms
    all: Pair
    """Over every capture after the baseline."""
    where_given: Pair
    """Over those at which the forecaster gave all three quantiles."""


class UnitResult(Result, frozen=True, kw_only=True):
    name: str
    life: float


class ForecasterResult(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    overall: Result
    units: list[UnitResult]


class Evaluation(msgspec.Struct, frozen=True, kw_only=True):
    schema: int = 1
    unit: Unit
    """Of every life, time and error."""
    folds: int
    """How many models were trained for each forecaster. 0 if none was."""
    model: str | None
    cap: float | None
    notes: list[str]
    forecasters: list[ForecasterResult]


def compare(
    names: Sequence[str], courses: Mapping[str, Sequence[Course]], cap: float | None
) -> list[ForecasterResult]:
    """`courses` are by forecaster, and then one for each of the units that `names` names."""
    lives = [it.life for it in next(iter(courses.values()))]
    results = []
    for forecaster, each in courses.items():
        units = [
            _unit(name, course, lives[:place] + lives[place + 1 :], cap)
            for place, (name, course) in enumerate(zip(names, each, strict=True))
        ]
        overall = Result(
            alarms=pooled_alarms([it.alarms for it in units]),
            all=_pooled([it.all for it in units]),
            where_given=_pooled([it.where_given for it in units]),
        )
        results.append(ForecasterResult(name=forecaster, overall=overall, units=units))
    return results


def _unit(name: str, course: Course, others: Sequence[float], cap: float | None) -> UnitResult:
    scored = course.scored
    ages, forecasts = course.ages[scored], course.forecasts[scored]
    truth, by_age = course.life - ages, age_only(others, ages) if others else None

    def pair(kept: Mask) -> Pair:
        def score(quantiles: Array | None) -> Scores | None:
            if quantiles is None or not kept.any():
                return None
            longest = quantiles[np.isfinite(quantiles)].max(initial=0)
            far = max(_FAR * max([course.life, *others]), longest)
            return Yardstick(course.life, course.step, far, cap).score(truth[kept], quantiles[kept])

        return Pair(score(forecasts), score(by_age))

    return UnitResult(
        name=name,
        life=course.life,
        alarms=score_alarms(course.ages, course.alarmed, course.among("critical"), course.baseline),
        all=pair(np.ones(len(ages), dtype=bool)),
        where_given=pair(np.isfinite(forecasts.sum(axis=1))),
    )


def _pooled(pairs: Sequence[Pair]) -> Pair:
    return Pair(
        pooled_scores([it.forecast for it in pairs]), pooled_scores([it.age_only for it in pairs])
    )
