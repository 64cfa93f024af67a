"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])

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


def output_option(metavar: str, text: str, **kinds: Any) -> Callable[[F], F]:
    path = click.Path(path_type=Path, **kinds)
    return click.option("-o", "--output", metavar=metavar, required=True, type=path, help=text)


class Address(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """Gives a broker's host and port."""

    name = "HOST:PORT"

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[str, int]:
        host, colon, port = str(value).rpartition(":")
        host, port = (host.strip("[]"), port) if colon else (value, "1883")
        if not host or "/" in host or not port.isdecimal() or not 0 < int(port[:6]) < 65536:
            raise click.UsageError(f"--broker {value!r} must have the form HOST:PORT.")
        return host, int(port)


broker_option = click.option(
    "--broker",
    type=Address(),
    help="A broker that needs no login or TLS. Default: the config's [mqtt].",
)
