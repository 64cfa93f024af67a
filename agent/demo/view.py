"""Shows assessments as they arrive: a live table on a terminal, plain lines elsewhere."""

import time
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.live import Live
from rich.text import Text

from wearwatch.agent.messages.status import AssetDetail
from wearwatch.agent.store.records import Spark
from wearwatch.agent.terminal.columns import Screen
from wearwatch.agent.terminal.tables import asset_table
from wearwatch.agent.terminal.text import ASSESSMENT_HEADING, assessment_line
from wearwatch.models.assessment import IMPROVED, Assessment

# Between changes of state, a worn machine gets a line this often.
_EVERY = 25


def work_for(it: Assessment) -> str:
    if not it.findings:
        return f"{it.state}{', and improved since its alarm' * (IMPROVED in it.flags)}."
    first = it.findings[0]
    return (
        ". ".join(filter(None, (f"{it.state}, {first.fault}", first.text, first.advice or None)))
        + "."
    )


def show(
    assessments: Iterable[Assessment], assets: Sequence[str], console: Console
) -> dict[str, Assessment]:
    """Returns the last of each asset."""
    latest: dict[str, Assessment] = {}
    sparks = {name: Spark() for name in assets}
    width, piped = max(map(len, assets)), not console.is_terminal
    console.print(Text(f"{'Asset':{width}}{ASSESSMENT_HEADING}", "bold"), soft_wrap=True)
    # What rich would put in the place of standard output has no encoding for `Screen` to read.
    live = Live(console=console, refresh_per_second=8, transient=piped, redirect_stdout=False)
    with live:
        for assessment in assessments:
            before, latest[assessment.asset] = latest.get(assessment.asset), assessment
            if assessment.health is not None:
                sparks[assessment.asset].add(assessment.health)
            news = not before or before.state != assessment.state
            if news or (assessment.rul and assessment.seq % _EVERY == 0):
                line = Text(f"{assessment.asset:{width}}{assessment_line(assessment)}")
                console.print(line, soft_wrap=True)
            if not piped:
                details = {
                    name: AssetDetail(life=1, spark=it.points) for name, it in sparks.items()
                }
                screen = Screen.of_stdout()
                table = asset_table(latest, details, time.time(), screen)
                live.update(Text.from_ansi("\n".join(("", *table))))
    return latest
