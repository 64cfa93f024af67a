import os
from pathlib import Path

import click

from wearwatch.agent.cli.options import config_option
from wearwatch.agent.device.signals import Signals
from wearwatch.agent.durable import keep_private


@click.command("run")
@config_option
def command(path: Path) -> None:
    """Run the daemon. SIGHUP reloads the config; SIGTERM stops it."""
    # Signals are caught from here on, so that one sent during start-up is not fatal.
    signals = Signals()

    from wearwatch.agent.config.plan import load_plan
    from wearwatch.agent.device.daemon.loop import Daemon
    from wearwatch.agent.device.daemon.notify import Notifier
    from wearwatch.agent.store.lock import exclusive
    from wearwatch.agent.terminal.logs import start_logging

    plan = load_plan(path)
    start_logging()
    keep_private()
    with exclusive(plan.file.state_dir):
        Daemon(plan, Notifier(os.environ)).run(signals)
