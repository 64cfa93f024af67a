import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click
import msgspec

from wearwatch.agent.cli.recordings import (
    Recordings,
    blamed_on_flags,
    recording_options,
    report_option,
    save_report,
    survivor_option,
)
from wearwatch.agent.desk.evaluation.summary import verdict
from wearwatch.agent.desk.evaluation.tables import overall_grids, unit_grids
from wearwatch.agent.desk.evaluation.trial import Trial, evaluate
from wearwatch.agent.desk.evaluation.workers import cores
from wearwatch.agent.desk.reports.output import check_page
from wearwatch.agent.errors import AgentError
from wearwatch.models.errors import SettingError
from wearwatch.models.evaluation.results import Evaluation


@click.command("evaluate")
@recording_options
@survivor_option
@click.option(
    "--forecaster", "forecasters", metavar="NAME", multiple=True, help="Repeat it to compare."
)
@click.option(
    "--no-train", is_flag=True, help="Score the agent with no model, as on its first day."
)
@click.option(
    "--folds",
    metavar="K",
    type=click.IntRange(min=2),
    help="Groups to leave out in turn. Default: each unit alone, or 5 for over 10 units.",
)
@click.option(
    "--cap",
    metavar="LIFE",
    type=click.FloatRange(min=0, min_open=True),
    help="For RMSE and MAD, a longer life counts as this, in cycles or seconds.",
)
@click.option(
    "--jobs", metavar="N", type=click.IntRange(min=1), help="Processes. Default: one a core."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@report_option
def command(
    survivors: Sequence[Path],
    forecasters: Sequence[str],
    no_train: bool,
    folds: int | None,
    cap: float | None,
    jobs: int | None,
    as_json: bool,
    report: Path | None,
    **options: Any,
) -> None:
    """Score alarms and forecasts on lives that ran to failure.

    Each recording is one unit's life, and is scored by a model trained on the others. With
    --model, --no-train or one recording, nothing is trained.
    """
    recordings = Recordings(**options)
    train = not (no_train or recordings.model or len(recordings.paths) == 1)
    if (folds or survivors) and not train:
        flag = "--folds" if folds else "--survivor"
        raise click.UsageError(f"{flag} needs several recordings, and no --model or --no-train.")
    if cap is not None and not math.isfinite(cap):
        raise click.UsageError(f"--cap {cap} must be a length of life, such as 125.")
    if report:
        check_page(report, "--report", [*recordings.paths, *survivors, recordings.model])
    given = recordings.given | ({"forecaster": forecasters[0]} if forecasters else {})
    playbacks = [recordings.playback(it, given, recordings.model_file) for it in recordings.paths]
    names = list(dict.fromkeys(forecasters)) or [playbacks[0].plan.settings.forecaster]
    working = [recordings.playback(it, given, None) for it in survivors]
    trial = Trial(names, train, folds, cap, jobs or cores(), bool(report), working)
    with blamed_on_flags(recordings.paths[0]):
        try:
            outcome = evaluate(playbacks, given, trial)
        except SettingError as error:
            if forecasters and error.key == "forecaster":
                raise AgentError(f"--forecaster: {error.problem}") from None
            raise
    click.echo(msgspec.json.encode(outcome.evaluation) if as_json else _text(outcome.evaluation))
    if report:
        from wearwatch.agent.desk.reports.lives_pages import evaluation_page

        save_report(report, evaluation_page(outcome))


def _text(evaluation: Evaluation) -> str:
    """The conclusion comes last, where a terminal leaves it in sight."""
    grids = unit_grids(evaluation) if len(evaluation.forecasters[0].units) > 1 else []
    blocks = ["\n".join(it.lines()) for it in (*grids, *overall_grids(evaluation))]
    return "\n\n".join([*blocks, "\n".join([*verdict(evaluation), *evaluation.notes])])
