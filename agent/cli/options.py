"""The option that every command with a config shares."""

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
