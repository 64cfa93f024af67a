from pathlib import Path

import click

from wearwatch.agent.cli.options import config_option
from wearwatch.agent.config.load import load_config
from wearwatch.agent.device.maintenance import reset
from wearwatch.agent.messages.status import LONGEST_NOTE
from wearwatch.agent.terminal.text import printable


@click.command("reset")
@config_option
@click.argument("asset")
@click.option("--note", default="", metavar="TEXT", help="What was done; kept with the new life.")
def command(path: Path, asset: str, note: str) -> None:
    """Start a new life for ASSET, after maintenance.

    Its baseline is learned again. The old life stays in the store.
    """
    asset, note = printable(asset)[:100], printable(note)
    if len(note) > LONGEST_NOTE:
        raise click.UsageError(f"--note is over {LONGEST_NOTE} characters.")
    life = reset(load_config(path), asset, note)
    click.echo(f"{asset}: life {life} has begun; its baseline is learned from the next captures")
