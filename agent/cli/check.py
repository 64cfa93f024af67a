from contextlib import closing
from pathlib import Path

import click

from wearwatch.agent.cli.options import config_option
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.terminal.text import printable
from wearwatch.drivers.replay import ReplayDriver


@click.command("check")
@config_option
def command(path: Path) -> None:
    """Validate a config, with the models and recordings that it names."""
    plan = load_plan(path)
    lines = []
    for name, source in plan.sources.items():
        if isinstance(source.driver, ReplayDriver):
            with closing(source.driver.blocks()) as blocks:
                for _ in blocks:
                    pass
        signal = source.driver.signal
        rate = f" at {signal.rate:g} Hz" if signal.rate else ""
        unused = "" if source.assets else "; no asset uses it"
        lines.append(
            f"Source {name}: {source.given['driver']}, {', '.join(signal.names)}{rate}{unused}"
        )
    for name, asset in plan.assets.items():
        settings = asset.settings
        goals = [f"model {asset.model.model.id}"] if asset.model else []
        goals += [f"limit {feature} = {value:g}" for feature, value in settings.limits.items()]
        lines.append(
            f"Asset {name}: {settings.profile}, learns from {settings.baseline} "
            f"{settings.capture.mode}s; {', '.join(goals) or 'no model or limit, so no forecast'}"
        )
    access = plan.access
    lines.append(
        f"Broker: {access.address}{' with TLS' if access.tls else ''}" if access else "Broker: none"
    )
    for line in (*lines, f"{path} is valid"):
        click.echo(printable(line))
