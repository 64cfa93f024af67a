import gc
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from wearwatch.agent.cli.options import output_option
from wearwatch.agent.cli.recordings import (
    Recordings,
    blamed_on_flags,
    recording_options,
    report_option,
    save_report,
    survivor_option,
    warn,
)
from wearwatch.agent.config.asset import spelled_alike
from wearwatch.agent.desk.playback import (
    copies,
    measure_lives,
    require_censoring,
    require_training,
    train_on,
)
from wearwatch.agent.desk.reports.output import check_page
from wearwatch.agent.errors import AgentError
from wearwatch.agent.terminal.columns import columns
from wearwatch.models.errors import ModelError
from wearwatch.models.modelfile import read_model, write_model
from wearwatch.models.profiles import merged


@click.command("train")
@recording_options
@output_option("MODEL", "The model file to write, such as points.wwm.", dir_okay=False)
@survivor_option
@report_option
def command(output: Path, survivors: Sequence[Path], report: Path | None, **options: Any) -> None:
    """Train a model on lives that ran to failure.

    Each recording is one unit's life, from sound to failed. With --model, its settings are used.
    """
    recordings = Recordings(**options)
    paths, failures = [*recordings.paths, *survivors], len(recordings.paths)
    _check_output(output, paths)
    if report:
        check_page(report, "--report", [*paths, recordings.model, output])
    brought = recordings.model_file.model.settings if recordings.model_file else {}
    with blamed_on_flags(recordings.paths[0]):
        given = merged(brought, spelled_alike(recordings.given))
        playbacks = [recordings.playback(path, given, None) for path in paths]
        _load_libraries()
        if survivors:
            require_censoring(playbacks[0].plan)
        units = measure_lives(playbacks, waveforms=bool(report))
        for place, problem in copies(units):
            label = units[place].label
            if place >= failures:
                raise AgentError(f"{label}: {problem}, after --survivor only if it had not failed")
            warn(label, f"{problem}, or the held-out figures flatter the model")
        lives = units[:failures]
        model = train_on(lives, given, units[failures:])
    write_model(model, output)
    notes = {**model.training["notes"], "Model": f"{model.id}, written to {output}"}
    click.echo("\n".join(columns(list(notes.items()))))
    if report:
        from wearwatch.agent.desk.evaluation.showing import show_model
        from wearwatch.agent.desk.reports.lives_pages import training_page

        showing = show_model(model, lives, units[failures:])
        save_report(report, training_page(output.name, model, showing))


def _load_libraries() -> None:
    """They hold no garbage. Searching them for it, now and on the way out, takes half a second."""
    gc.disable()
    try:
        require_training()
    finally:
        gc.freeze()
        gc.enable()


def _check_output(output: Path, recordings: Sequence[Path]) -> None:
    if not output.parent.is_dir():
        raise AgentError(f"{output}: its folder does not exist; create it, or choose another")
    if output.exists() and any(it.exists() and output.samefile(it) for it in recordings):
        raise AgentError(f"{output}: it is one of the recordings; choose another -o")
    # `-o *.csv` with the model's name forgotten would take the first recording for it.
    if output.is_file() and output.stat().st_size and output.suffix.lower() != ".wwm":
        try:
            read_model(output)
        except ModelError:
            raise AgentError(f"{output}: it is there, and is no model; choose another -o") from None
