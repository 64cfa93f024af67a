"""Options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from wearwatch.agent.messages.topics import NAME
from wearwatch.drivers.encoding import encoding_of

F = TypeVar("F", bound=Callable[..., Any])

_LONGEST_LIST = 4 * 2**20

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
    """Gives a host and a port."""

    name = "HOST:PORT"

    def __init__(self, port: int = 1883) -> None:
        self._port = str(port)

    def convert(self, value: Any, param: Any, ctx: Any) -> tuple[str, int]:
        host, colon, port = str(value).rpartition(":")
        host, port = (host.strip("[]"), port) if colon else (value, self._port)
        if not host or "/" in host or not port.isdecimal() or not 0 < int(port[:6]) < 65536:
            raise click.UsageError(f"{param.opts[0]} {value!r} must have the form HOST:PORT.")
        return host, int(port)


def _listed(ctx: click.Context, param: click.Parameter, path: Path | None) -> tuple[str, ...]:
    if path is None:
        return ()
    with path.open("rb") as stream:
        raw = stream.read(_LONGEST_LIST + 1)
    if len(raw) > _LONGEST_LIST:
        raise click.UsageError(f"--agents {path} is over {_LONGEST_LIST >> 20} MiB.")
    names = []
    for number, line in enumerate(raw.decode(encoding_of(raw), errors="replace").splitlines(), 1):
        for name in re.findall(r"[^\s,;\"]+", line.partition("#")[0]):
            if not NAME.fullmatch(name):
                raise click.UsageError(f"{path}, line {number}: {name[:70]!r} is no agent's name.")
            names.append(name)
    if not names:
        raise click.UsageError(f"--agents {path} names no agent; give one a line.")
    return tuple(names)


agents_option = click.option(
    "--agents",
    "listed",
    metavar="FILE",
    type=click.Path(path_type=Path, readable=False),
    callback=_listed,
    help="The fleet's agents, one a line, for a broker that cannot list them.",
)

listen_option = click.option(
    "--listen",
    type=Address(8080),
    default="127.0.0.1:8080",
    help="Where the page is served. Default: 127.0.0.1:8080.",
)

stale_option = click.option(
    "--stale",
    metavar="SECONDS",
    type=click.FloatRange(0),
    default=300,
    help="An agent's silence that makes it stale. Default: 300.",
)

broker_option = click.option(
    "--broker",
    type=Address(),
    help="A broker that needs no login or TLS. Default: the config's [mqtt].",
)
