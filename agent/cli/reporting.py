"""`--report`, which the commands on recordings share."""

from pathlib import Path

import click

from wearwatch.agent.desk.reports.output import write_page
from wearwatch.agent.terminal.text import printable

report_option = click.option(
    "--report",
    metavar="FILE.html",
    type=click.Path(path_type=Path, dir_okay=False),
    help="Also write one page of pictures, which works offline.",
)


def save_report(path: Path, page: str) -> None:
    write_page(path, page)
    # Standard output may be JSON.
    click.echo(printable(f"Report written to {path}"), err=True)
