import click

from wearwatch.agent.config.template import template


@click.command("init")
@click.argument("profile")
def command(profile: str) -> None:
    """Print a commented config to start from.

    PROFILE is point-machine, bearing or process.
    """
    click.echo(template(profile))
