import time
from pathlib import Path

import click

from wearwatch.agent.cli.options import config_option, output_option
from wearwatch.agent.config.load import load_config
from wearwatch.agent.desk.reports.output import check_page, write_page
from wearwatch.agent.errors import AgentError
from wearwatch.agent.store import database
from wearwatch.agent.terminal.text import printable


@click.command("report")
@config_option
@output_option("FILE.html", "The page to write.", dir_okay=False)
def command(path: Path, output: Path) -> None:
    """Draw the device's history on one HTML page.

    It only reads the store, whether or not the daemon is running.
    """
    file = load_config(path)
    store = file.state_dir / database.FILE
    check_page(output, "-o", [path, store, Path(f"{store}-wal"), Path(f"{store}-shm")])
    if not store.exists():
        raise AgentError(
            f"{store}: there is no history yet; start `wearwatch run`, or check agent.state_dir"
        )
    from wearwatch.agent.desk.reports.device_page import device_page

    write_page(output, device_page(file, time.time()))
    click.echo(printable(f"Report written to {output}"))
