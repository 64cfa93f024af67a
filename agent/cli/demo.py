import signal

import click


@click.command("demo")
@click.option("--broker", metavar="HOST:PORT", help="Use this broker in place of an embedded one.")
def command(broker: str | None) -> None:
    """Watch a simulated point machine and a bearing wear out.

    It trains a model, starts a broker and the real daemon, and shows what a subscriber receives.
    """
    from wearwatch.agent.demo.scene import run_demo

    address = None
    if broker is not None:
        host, colon, port = broker.rpartition(":")
        host, port = (host.strip("[]"), port) if colon else (broker, "1883")
        if not host or not port.isdecimal() or not 0 < int(port[:6]) < 65536:
            raise click.UsageError(f"--broker {broker!r} must have the form HOST:PORT.")
        address = (host, int(port))
    # Being told to stop must stop the daemon and the broker too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    run_demo(address)
