import gc
import logging
import math
import signal
from contextlib import suppress
from pathlib import Path

import click

from wearwatch.agent.centre.broker import access_for
from wearwatch.agent.cli.centres import database_option, if_named, notify_option
from wearwatch.agent.cli.options import (
    agents_option,
    broker_option,
    config_option,
    listen_option,
    stale_option,
)
from wearwatch.agent.config.centre import read_centre, with_register
from wearwatch.agent.durable import keep_private
from wearwatch.agent.errors import needs_centre
from wearwatch.agent.messages.keys import read_private
from wearwatch.agent.terminal.logs import start_logging

_log = logging.getLogger(__name__)


@click.command("centre")
@broker_option
@config_option
@database_option
@notify_option
@click.option(
    "--key",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    help="From `keygen`. With it, the page can send `accept` and `reset`.",
)
@click.option(
    "--register",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    help="A CSV with each asset's place, type, owner, criticality and reference.",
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
    urls: tuple[str, ...],
    key: Path | None,
    register: Path | None,
    listen: tuple[str, int],
    host: tuple[str, ...],
    keep_days: float | None,
    stale: float,
    listed: tuple[str, ...],
) -> None:
    """Keep all that a fleet publishes, tell people of alarms, and show what needs doing."""
    if math.isnan(keep_days or 0):
        raise click.UsageError("--keep-days must be a number of days.")
    access = access_for(broker, path)
    config = read_centre(if_named(path) if broker else path, urls)
    config = with_register(config, register) if register else config
    sign = read_private(key).sign if key else None
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        with needs_centre():
            from wearwatch.agent.centre.service import Options, serving

        start_logging()
        keep_private()
        options = Options(database, listen, host, listed, keep_days, stale, config, sign)
        with serving(access, options) as service:
            # The collector would otherwise go through every library's objects about once a second.
            gc.freeze()
            _log.info("the page is at %s", service.url)
            service.wait()
