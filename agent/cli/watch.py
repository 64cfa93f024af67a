import time
from functools import partial
from pathlib import Path
from typing import get_args

import click

from wearwatch.agent.centre import watcher
from wearwatch.agent.centre.broker import access_for, joined, unreachable
from wearwatch.agent.centre.feed import COLUMNS, csv_line, csv_row, json_line
from wearwatch.agent.centre.fleet import DOUBTS, PARTIAL, Choice, Fleet, exit_code
from wearwatch.agent.centre.survey import survey
from wearwatch.agent.centre.view import summary, table
from wearwatch.agent.cli.options import agents_option, broker_option, config_option, stale_option
from wearwatch.agent.messages.status import UNKNOWN
from wearwatch.agent.terminal.live import open_console
from wearwatch.drivers.link_errors import LinkError
from wearwatch.models.assessment import State


@click.command("watch")
@broker_option
@config_option
@click.option(
    "--agent", metavar="NAME", multiple=True, help="Only these; * is a wildcard. Repeatable."
)
@agents_option
@click.option(
    "--state",
    type=click.Choice(list(dict.fromkeys([*get_args(State), "waiting", "reset", *DOUBTS]))),
    multiple=True,
    help="Only assets in this state, or whose agent is. Repeatable.",
)
@stale_option
@click.option(
    "--once", is_flag=True, help="Print the fleet as it stands, and exit as `status` does."
)
@click.option(
    "--json", "as_json", is_flag=True, help="Print each assessment once, as a line of JSON."
)
@click.option("--csv", "as_csv", is_flag=True, help="The same, as a row of CSV.")
def command(
    broker: tuple[str, int] | None,
    path: Path,
    agent: tuple[str, ...],
    listed: tuple[str, ...],
    state: tuple[str, ...],
    stale: float,
    once: bool,
    as_json: bool,
    as_csv: bool,
) -> int:
    """Show the fleet on a broker, live and worst first."""
    if as_json and as_csv:
        raise click.UsageError("Give --json or --csv, not both.")
    if (as_json or as_csv) and not once and set(state) - set(get_args(State)):
        raise click.UsageError("A stream has only assets' states; add --once to filter by link.")
    access, choice = access_for(broker, path), Choice.among(listed, agent, state)
    fresh = partial(Fleet, choice, stale, access.settings.topic_prefix)
    line = json_line if as_json else csv_line if as_csv else None
    if as_csv:
        click.echo(csv_row(COLUMNS))
    if not once:
        if line:
            watcher.stream(access, choice, line)
        else:
            watcher.show(access, fresh, open_console())
        return UNKNOWN
    fleet = fresh()
    try:
        with joined(access) as connection:
            survey(connection, fleet)
    except LinkError as error:
        raise unreachable(access, error) from None
    rows = fleet.rows(now := time.time())
    if line:
        click.echo("".join(f"{line(it.assessment)}\n" for it in rows if it.assessment), nl=False)
    else:
        click.echo("\n".join([*(table(rows, now) if rows else ()), summary(rows, fleet)]))
    if not any(it.status or it.assets for it in fleet.agents.values()):
        such, cure = (
            "such " * bool(choice.agents),
            "; a cloud broker may need --agents" * (not listed),
        )
        watcher.report(f"no {such}agent is known to {access.address}, or its ACL hides it{cure}")
        return UNKNOWN
    if fleet.partial and line:
        watcher.report(PARTIAL)
    return exit_code(rows) or UNKNOWN * fleet.partial
