import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from wearwatch.agent.cli.centres import database_option
from wearwatch.agent.config.centre import Role
from wearwatch.agent.durable import keep_private
from wearwatch.agent.errors import AgentError, needs_centre

if TYPE_CHECKING:
    from wearwatch.agent.centre.accounts import Accounts


@click.group("user")
def command() -> None:
    """Say who may use the centre's page and its API. It takes effect at once."""


@command.command("add")
@click.argument("name")
@click.option(
    "--role",
    type=click.Choice(get_args(Role)),
    help="Only an operator can act on alarms. Default: the one that they have, or viewer.",
)
@click.option("--no-password", is_flag=True, help="For one who comes only by a proxy or a token.")
@database_option
def add(name: str, role: str | None, no_password: bool, database: str) -> None:
    """Add NAME, or give them a new password and end their sessions and token.

    The password is asked for, or read from standard input.
    """
    with _accounts(database, may_be_new=True) as accounts:
        role = role or {it.name: it.role for it in accounts.everyone()}.get(name.lower(), "viewer")
        accounts.add(name, role, None if no_password else _password())
    click.echo(f"{name.lower()} is {'an' if role == 'operator' else 'a'} {role}")


@command.command("remove")
@click.argument("name")
@database_option
def remove(name: str, database: str) -> None:
    """Remove NAME. What they did stays on record."""
    with _accounts(database) as accounts:
        accounts.remove(name)


@command.command("token")
@click.argument("name")
@database_option
def token(name: str, database: str) -> None:
    """Print a token by which a program acts as NAME. Their last one no longer works."""
    with _accounts(database) as accounts:
        click.echo(accounts.issue(name))


@command.command("list")
@database_option
def everyone(database: str) -> None:
    """List the users, each with their role."""
    with _accounts(database) as accounts:
        for it in accounts.everyone():
            click.echo(f"{it.name}  {it.role}")


def _password() -> str:
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.buffer.readline(2**16).decode("utf-8-sig", errors="replace").rstrip("\r\n")


@contextmanager
def _accounts(given: str, *, may_be_new: bool = False) -> Iterator["Accounts"]:
    with needs_centre():
        from wearwatch.agent.centre.accounts import Accounts
        from wearwatch.agent.centre.historian.database import Database

    if "://" not in given and not Path(given).exists():
        if not may_be_new:
            raise AgentError(f"{given}: there is no such file; give the centre's --database")
        click.echo(f"{given} is a new database. The centre must be given the same one.", err=True)
    keep_private()
    database = Database(given)
    try:
        with database.blamed():
            yield Accounts(database)
    finally:
        database.engine.dispose()
