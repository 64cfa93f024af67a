"""An evaluation in a few plain sentences."""

from wearwatch.agent.terminal.text import cleared, counted, percent, span_of_life
from wearwatch.models.evaluation.results import Evaluation, ForecasterResult, Pair


def verdict(evaluation: Evaluation) -> list[str]:
    results = evaluation.forecasters
    sentences = [_method(evaluation), _alarms(evaluation), *map(_forecasts, results)]
    losses = {it.name: own.pinball for it in results if (own := it.overall.all.forecast)}
    if len(set(losses.values())) > 1:
        best = min(losses, key=lambda it: losses[it])
        sentences.append(
            f"Of these forecasters, {best} has the least pinball loss over all of life."
        )
    return sentences


def _method(evaluation: Evaluation) -> str:
    count = len(evaluation.forecasters[0].units)
    scored = (
        f"{counted(count, 'unit')} that ran to failure {'was' if count == 1 else 'were'} scored"
    )
    if evaluation.folds == count:
        return f"{scored}, each by a model trained on the others."
    if evaluation.folds:
        return (
            f"{scored} in {evaluation.folds} groups, each by a model trained on the other groups."
        )
    return f"{scored} with {f'the model {evaluation.model}' if evaluation.model else 'no model'}."


def _alarms(evaluation: Evaluation) -> str:
    first = evaluation.forecasters[0]
    alarms, count = first.overall.alarms, len(first.units)
    median, least = (
        span_of_life(it, evaluation.unit) for it in (alarms.warning_time, alarms.least_warning_time)
    )
    if count == 1:
        warned = (
            f"The alarm came {median} before failure" if alarms.warned else "It failed unwarned"
        )
    else:
        warned = (
            f"{alarms.warned} of {count} were in alarm when they failed, with a median warning of "
            f"{median} (least {least})"
        )
    return f"{warned}. {cleared(alarms.early_alarms)}"


def _forecasts(result: ForecasterResult) -> str:
    whole, given = result.overall.all, result.overall.where_given
    if whole.forecast is None or given.forecast is None:
        return f"The forecaster {result.name} never gave a whole interval for the life left."
    held = f"80 % interval held the truth {percent(given.forecast.coverage)} of the time"
    if whole.forecast.given == 1:
        return f"The forecaster {result.name} always answered. Its {held}{_against(whole)}."
    text = (
        f"The forecaster {result.name} answered at {percent(whole.forecast.given)} of captures. "
        f"There, its {held}{_against(given)}."
    )
    if whole.age_only and whole.age_only.pinball < whole.forecast.pinball:
        text += " Over the whole life, with its silences counted, age alone does better."
    return text


def _against(pair: Pair) -> str:
    if pair.forecast is None or pair.age_only is None:
        return ""
    own, other = pair.forecast.pinball, pair.age_only.pinball
    return (
        f", and it {'beat' if own < other else 'did not beat'} a forecast from age alone "
        f"(pinball loss {own:.3f} against {other:.3f})"
    )
