from pathlib import Path

import click

from wearwatch.agent.cli.centres import if_named, notify_option
from wearwatch.agent.cli.options import config_option
from wearwatch.agent.config.centre import read_centre
from wearwatch.agent.errors import AgentError, needs_centre
from wearwatch.agent.terminal.text import printable


@click.command("notify")
@click.argument("names", metavar="[ROUTE]...", nargs=-1)
@notify_option
@config_option
def command(names: tuple[str, ...], urls: tuple[str, ...], path: Path) -> int:
    """Send a test notice by each of a centre's routes, or by those named.

    Exits 1 if one fails.
    """
    config = read_centre(if_named(path) if urls else path, urls)
    if missing := [it for it in names if it not in config.notify]:
        raise AgentError(f"{path}: it has no [notify.{missing[0][:70]}]; check the route's name")
    if not config.notify:
        raise AgentError(f"{path}: it has no [notify.NAME] table; add one, or give --notify")
    with needs_centre():
        from wearwatch.agent.centre.notices.routes import open_routes
        from wearwatch.agent.centre.notices.wording import trial

    failed = False
    for route in open_routes({it: config.notify[it] for it in names or config.notify}):
        trouble = route.send(trial(route.name, config.centre.url or ""))
        click.echo(printable(f"{route.name}: {f'FAILED: {trouble}' if trouble else 'sent'}"))
        failed |= bool(trouble)
    return int(failed)
