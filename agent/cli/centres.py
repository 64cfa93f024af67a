"""The options of the commands that run a centre or look after one."""

from pathlib import Path

import click
from click.core import ParameterSource

from wearwatch.agent.errors import AgentError, needs_centre


def _unshown(ctx: click.Context, param: click.Parameter, database: str) -> str:
    with needs_centre():
        from wearwatch.agent.centre.historian.postgres import has_password

        typed = ctx.get_parameter_source("database") == ParameterSource.COMMANDLINE
        if typed and has_password(database):
            raise AgentError(
                "--database holds a password, which every user can see in `ps`; put it in "
                "~/.pgpass or $PGPASSWORD, or the whole URL in $WEARWATCH_DATABASE"
            )
    return database


def _hidden(ctx: click.Context, param: click.Parameter, urls: tuple[str, ...]) -> tuple[str, ...]:
    """Any part of such a URL may be a secret, so the arguments are taken out of `ps`."""
    if urls:
        with needs_centre():
            from setproctitle import setproctitle

        setproctitle(ctx.command_path)
    return urls


database_option = click.option(
    "--database",
    metavar="FILE-OR-URL",
    default="centre.db",
    envvar="WEARWATCH_DATABASE",
    callback=_unshown,
    help="An SQLite file, or postgresql://USER@HOST/NAME. Default: $WEARWATCH_DATABASE, then "
    "centre.db.",
)

notify_option = click.option(
    "--notify",
    "urls",
    metavar="URL",
    multiple=True,
    is_eager=True,
    callback=_hidden,
    help="An Apprise URL that gets every notice. Repeatable. Put one with a secret in the -c file.",
)


def if_named(path: Path) -> Path | None:
    """The config, unless it is only the default."""
    source = click.get_current_context().get_parameter_source("path")
    return None if source == ParameterSource.DEFAULT else path
