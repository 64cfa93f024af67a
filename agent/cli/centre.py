import logging
import math
import signal
from contextlib import suppress
from pathlib import Path

import click
from click.core import ParameterSource

from wearwatch.agent.centre.broker import access_for
from wearwatch.agent.cli.options import (
    agents_option,
    broker_option,
    config_option,
    listen_option,
    stale_option,
)
from wearwatch.agent.durable import keep_private
from wearwatch.agent.errors import AgentError, needs_centre
from wearwatch.agent.terminal.logs import start_logging

_log = logging.getLogger(__name__)


@click.command("centre")
@broker_option
@config_option
@click.option(
    "--database",
    metavar="FILE-OR-URL",
    default="centre.db",
    envvar="WEARWATCH_DATABASE",
    help="An SQLite file, or postgresql://USER@HOST/NAME. Default: $WEARWATCH_DATABASE, then "
    "centre.db.",
)
@listen_option
@click.option(
    "--host",
    metavar="NAME",
    multiple=True,
    help="Another name that the page answers to. Repeatable.",
)
@click.option(
    "--keep-days",
    metavar="DAYS",
    type=click.FloatRange(0, 36_600, min_open=True),
    help="Remove history this long after it came. Default: keep it all.",
)
@stale_option
@agents_option
def command(
    broker: tuple[str, int] | None,
    path: Path,
    database: str,
    listen: tuple[str, int],
    host: tuple[str, ...],
    keep_days: float | None,
    stale: float,
    listed: tuple[str, ...],
) -> None:
    """Keep all that a fleet publishes, and show what needs doing on a web page."""
    if math.isnan(keep_days or 0):
        raise click.UsageError("--keep-days must be a number of days.")
    access = access_for(broker, path)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        with needs_centre():
            from wearwatch.agent.centre.historian.postgres import has_password
            from wearwatch.agent.centre.service import Options, serving

            source = click.get_current_context().get_parameter_source("database")
            shown = source == ParameterSource.COMMANDLINE and has_password(database)
        if shown:
            raise AgentError(
                "--database holds a password, which every user can see in `ps`; put it in "
                "~/.pgpass or $PGPASSWORD, or the whole URL in $WEARWATCH_DATABASE"
            )
        start_logging()
        keep_private()
        with serving(access, Options(database, listen, host, listed, keep_days, stale)) as service:
            _log.info("the page is at %s", service.url)
            service.wait()
