from pathlib import Path

import click

from wearwatch.agent.messages.keys import generate
from wearwatch.agent.terminal.text import printable


@click.command("keygen")
@click.option(
    "-o",
    "--output",
    metavar="NAME",
    default="centre",
    help="Writes NAME.key and NAME.pub. Default: centre.",
)
def command(output: str) -> None:
    """Make an Ed25519 key pair for signed commands."""
    private, public = (
        Path(f"{output.removesuffix('.key').removesuffix('.pub')}.{it}") for it in ("key", "pub")
    )
    generate(private, public)
    for line in (
        f"{private} signs commands, with `send --key`. Keep it secret, and off the devices.",
        f"{public} goes on each device, whose config then needs:",
        "",
        "[commands]",
        f'public_key = "{public.name}"',
    ):
        click.echo(printable(line))
