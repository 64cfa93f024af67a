import math
import shlex
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

import click
import numpy as np

from wearwatch.agent.cli.options import config_option, output_option
from wearwatch.agent.config.plan import Plan, load_plan
from wearwatch.agent.config.reference import toml_value
from wearwatch.agent.device.commissioning.recorder import Recorder
from wearwatch.agent.device.signals import Signals
from wearwatch.agent.errors import AgentError
from wearwatch.agent.terminal.logs import start_logging
from wearwatch.agent.terminal.text import counted, printable
from wearwatch.drivers.base import Block
from wearwatch.drivers.recordings.writer import save_recording
from wearwatch.models.errors import unknown

# Rows can come many to a second, and need not each have a line.
_QUIET_SECONDS = 1.0


@click.command("record")
@config_option
@click.argument("asset")
@output_option("OUT", "The file to write: .npz, or .csv for a table.")
@click.option("--count", metavar="N", type=click.IntRange(1), help="Stop after so many captures.")
@click.option("--seconds", metavar="S", type=click.FloatRange(0), help="Stop after so long.")
def command(path: Path, asset: str, output: Path, count: int | None, seconds: float | None) -> None:
    """Save ASSET's captures as a recording, for `replay` and `train`.

    It runs until Ctrl-C, --count, --seconds or the end of its source.
    """
    if output.suffix.lower() in (".wav", ".xlsx", ".txt", ".tsv"):
        raise click.UsageError("-o must name an .npz or a .csv file.")
    signals = Signals()
    plan = load_plan(path)
    if asset not in plan.assets:
        raise AgentError(f"{path}: {unknown('asset', asset, plan.assets)}")
    recorder = Recorder(plan, plan.assets[asset])
    start_logging()
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)

    def stopping() -> bool:
        # SIGHUP is a dropped SSH session, and what was captured must outlive that.
        return signals.stop or signals.reload or time.monotonic() >= deadline

    with closing(recorder.captures(stopping)) as captures:
        saved = save_recording(output, recorder.signal, _announced(islice(captures, count)))
    if not saved:
        raise AgentError(
            f"{asset}: no capture came, so nothing is saved; try `wearwatch check --live`"
        )
    lost = f"; {recorder.lost} more came too fast to save" if recorder.lost else ""
    click.echo(printable(f"Saved {saved} captures of {asset} to {output}{lost}"))
    click.echo(printable(f"To assess them: {_replay_command(plan, asset, output)}"))


def _announced(captures: Iterable[Block]) -> Iterator[Block]:
    click.echo("Recording; Ctrl-C stops it", err=True)
    said = -math.inf
    for number, block in enumerate(captures, 1):
        yield block
        if time.monotonic() - said >= _QUIET_SECONDS:
            said = time.monotonic()
            flaws = (
                ", with a gap" * bool(block.gap or np.isnan(block.samples[0]).any())
                + ", stalled" * block.stalled
            )
            size = counted(block.samples.shape[1], "sample")
            click.echo(f"Capture {number}: {size}{flaws}", err=True)


def _replay_command(plan: Plan, name: str, output: Path) -> str:
    """With the asset's own settings, less those that say how its captures were cut."""
    asset = plan.assets[name]
    given = {**plan.given(name), "slow": list(asset.settings.slow)}
    # The recording holds what the feeds made, and a lent channel under its bare name.
    given |= {"feeds": [], "direction": asset.settings.direction or []}
    words = ["wearwatch", "replay", str(output), "--profile", asset.settings.profile]
    if asset.model:
        words += ["--model", str(asset.model.path)]
    if "mode" in given.get("capture", {}):
        words += ["--set", f"capture.mode={asset.settings.capture.mode}"]
    for key, value in given.items():
        if key not in ("source", "model", "profile", "capture", "channels") and value != []:
            words += ["--set", f"{key}={toml_value(value)}"]
    return shlex.join(words)
