"""Options that several commands share."""

from pathlib import Path

import click

config_option = click.option(
    "-c",
    "--config",
    "path",
    type=click.Path(path_type=Path, readable=False),
    metavar="FILE",
    envvar="WEARWATCH_CONFIG",
    default="/etc/wearwatch/config.toml",
    help="Default: $WEARWATCH_CONFIG, then /etc/wearwatch/config.toml.",
)

dates_option = click.option(
    "--dates",
    type=click.Choice(["dmy", "mdy", "ymd", "excel"], case_sensitive=False),
    help="How dates are written, where the file does not show.",
)
