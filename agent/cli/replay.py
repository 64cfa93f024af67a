import sys
from collections import Counter
from typing import Any

import click
import msgspec

from wearwatch.agent.cli.recordings import Recordings, blamed_on_flags, recording_options
from wearwatch.agent.offline import Playback
from wearwatch.agent.terminal.text import ASSESSMENT_HEADING, assessment_line, printable
from wearwatch.models.assessment import GOOD
from wearwatch.models.monitor import Monitor

# Between changes of state, a line is printed whenever health has moved this far.
_NEWS = 0.1


@click.command("replay")
@recording_options
@click.option("--json", "as_json", is_flag=True, help="Print every assessment, one a line.")
def command(as_json: bool, **options: Any) -> None:
    """Show what the agent would have said of recordings.

    Each recording, a CSV or .npz file, is one asset, named by its file's stem.
    """
    recordings = Recordings(**options)
    assets = []
    for path in recordings.paths:
        playback = recordings.playback(path, recordings.given, recordings.model_file)
        with blamed_on_flags(path):
            assets.append((playback, playback.plan.monitor("replay")))
    for playback, monitor in assets:
        if as_json:
            for capture in playback.captures():
                sys.stdout.buffer.write(msgspec.json.encode(monitor.assess(capture)) + b"\n")
            sys.stdout.buffer.flush()
        else:
            _summarise(playback, monitor)
        remarks = monitor.remarks()
        if monitor.seq <= (baseline := playback.plan.settings.baseline):
            remarks.append(f"it ends within the baseline of {baseline} captures; lower --baseline")
        for remark in remarks:
            click.echo(printable(f"wearwatch: {playback.label}: {remark}"), err=True)


def _summarise(playback: Playback, monitor: Monitor) -> None:
    settings = playback.plan.settings
    counts: Counter[str] = Counter()
    shown = assessment = None
    for capture in playback.captures():
        assessment = monitor.assess(capture)
        counts[assessment.state if assessment.quality == GOOD else assessment.quality] += 1
        if shown is None:
            title = f"{monitor.asset}: {settings.profile} on {', '.join(settings.channels)}"
            click.echo(f"{printable(title)}\n{ASSESSMENT_HEADING}")
        elif (
            assessment.state == shown.state
            and abs((assessment.health or 0) - (shown.health or 0)) < _NEWS
        ):
            continue
        shown = assessment
        click.echo(assessment_line(shown))
    if assessment and assessment is not shown:
        click.echo(assessment_line(assessment))
    tally = ", ".join(f"{count} {name}" for name, count in counts.items())
    click.echo(f"{monitor.seq} captures: {tally}\n")
