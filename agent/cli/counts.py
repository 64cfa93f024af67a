from pathlib import Path

import click
import msgspec

from wearwatch.agent.cli.options import dates_option
from wearwatch.agent.errors import AgentError
from wearwatch.agent.terminal.text import printable


@click.command("counts")
@click.argument("path", metavar="FILE", type=click.Path(path_type=Path, readable=False))
@click.option("--count", metavar="COLUMN", help="Each day's faults. Leave it out for a log.")
@click.option("--regressors", metavar="A,B", multiple=True, help="Columns that may explain them.")
@click.option("--exposure", metavar="COLUMN", help="Each day's throws, or hours run.")
@click.option("--date", metavar="COLUMN", help="The dates, if several columns hold some.")
@dates_option
@click.option(
    "--days", metavar="N", type=click.IntRange(1, 90), default=7, help="To forecast. Default: 7."
)
@click.option(
    "--season",
    metavar="N",
    type=click.IntRange(3, 60),
    default=7,
    help="The one long lag that GLARMA and INGARCH may use. Default: 7.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    path: Path,
    count: str | None,
    regressors: tuple[str, ...],
    exposure: str | None,
    date: str | None,
    dates: str | None,
    days: int,
    season: int,
    as_json: bool,
) -> None:
    """Compare seven models of daily fault counts, and forecast the next days.

    FILE is a table with a row a day, or a log with a dated row for each fault. Columns go by name,
    or by number from 1.
    """
    # `--help` imports every command, and should not wait for scipy.
    from wearwatch.agent.desk.counts.analysis import analyse
    from wearwatch.agent.desk.counts.table import CountTable
    from wearwatch.agent.desk.counts.view import analysis_lines
    from wearwatch.models.counts.series import CountError

    names = [name for it in regressors for name in it.split(",") if name.strip()]
    daily = CountTable(path, count, names, exposure, date, dates).read()
    try:
        found = analyse(daily, days, season)
    except CountError as error:
        where = f"column {count!r}: " if count else ""
        raise AgentError(f"{path}: {where}{error}") from None
    if as_json:
        click.echo(msgspec.json.encode(found))
    else:
        click.echo("\n".join(map(printable, analysis_lines(path.name, found))))
