import signal

import click

from wearwatch.agent.cli.options import Address, listen_option


@click.command("demo")
@click.option("--broker", type=Address(), help="Use this broker in place of an embedded one.")
@click.option("--centre", is_flag=True, help="Also serve the control centre's page, until Ctrl-C.")
@listen_option
def command(broker: tuple[str, int] | None, centre: bool, listen: tuple[str, int]) -> None:
    """Watch simulated point machines, a bearing and a pump wear out.

    It trains a model, starts a broker and the real daemon, and shows what a subscriber receives.
    """
    from wearwatch.agent.demo.scene import run_demo

    # Being told to stop must stop the daemon and the broker too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    run_demo(broker, listen if centre else None)
