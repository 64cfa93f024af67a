import math
from pathlib import Path
from typing import get_args

import click

from wearwatch.agent.centre.broker import access_for, joined, unreachable
from wearwatch.agent.centre.fleet import Choice
from wearwatch.agent.centre.sender import Order, agents_matching, send
from wearwatch.agent.cli.options import agents_option, broker_option, config_option
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.commands import (
    LARGEST_ATTACHMENT,
    LONGEST_LIFE,
    Action,
    Reply,
)
from wearwatch.agent.messages.keys import read_private
from wearwatch.agent.messages.status import LONGEST_NOTE, UNKNOWN
from wearwatch.agent.messages.topics import NAME
from wearwatch.agent.terminal.text import printable
from wearwatch.drivers.link_errors import LinkError
from wearwatch.models.modelfile import read_model

_FILE = click.Path(path_type=Path, readable=False)
# The actions that each option belongs to.
_OWNERS = {
    "note": ("reset", "accept"),
    "model": ("deploy",),
    "output": ("waveform",),
    "seq": ("waveform",),
    "healthy": ("waveform",),
}
_LONGEST_TEXT = 1000
# Bytes. Fewer take only seconds, even on a slow link.
_WORTH_SHOWING = 50_000


@click.command("send")
@click.argument("action", type=click.Choice(get_args(Action)))
@click.argument("asset")
@click.option(
    "--agent",
    metavar="NAME",
    multiple=True,
    required=True,
    help="To whom; * is a wildcard. Repeatable.",
)
@agents_option
@click.option(
    "--key",
    metavar="FILE",
    type=_FILE,
    required=True,
    envvar="WEARWATCH_KEY",
    help="From `keygen`. Default: $WEARWATCH_KEY.",
)
@broker_option
@config_option
@click.option("--note", metavar="TEXT", default="", help="reset, accept: what was done or found.")
@click.option("--model", metavar="FILE", type=_FILE, help="deploy: the model.")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=_FILE,
    help="waveform: where to save it. Default: AGENT-ASSET.npz.",
)
@click.option(
    "--seq",
    metavar="N",
    type=click.IntRange(1, 2**62),
    help="waveform: that nearest this assessment.",
)
@click.option(
    "--healthy", is_flag=True, help="waveform: the healthy one, and not the last alarm's."
)
@click.option(
    "--timeout",
    metavar="SECONDS",
    type=click.FloatRange(0.1, LONGEST_LIFE),
    default=60,
    help="How long to wait for a reply, or for a piece; the command then expires. Default: 60.",
)
def command(
    action: str,
    asset: str,
    agent: tuple[str, ...],
    listed: tuple[str, ...],
    key: Path,
    broker: tuple[str, int] | None,
    path: Path,
    note: str,
    model: Path | None,
    output: Path | None,
    seq: int | None,
    healthy: bool,
    timeout: float,
) -> int:
    """Send a signed command about ASSET, and show each agent's reply.

    Exits 0 if every agent carried it out, 1 if one refused, and else 3 if one did not answer.
    """
    for option, value in zip(_OWNERS, (note, model, output, seq, healthy), strict=True):
        if value and action not in _OWNERS[option]:
            raise click.UsageError(f"--{option} is for {' and '.join(_OWNERS[option])}.")
    for name in (asset, *(it.replace("*", "x") for it in agent)):
        if not NAME.fullmatch(name):
            raise click.UsageError(f"{name[:70]!r} is no name of an agent or an asset.")
    if len(note := printable(note)) > LONGEST_NOTE:
        raise click.UsageError(f"--note is over {LONGEST_NOTE} characters.")
    if healthy and seq:
        raise click.UsageError("Give --healthy or --seq, not both.")
    if math.isnan(timeout):
        raise click.UsageError("--timeout must be a number of seconds.")
    if output and not output.parent.is_dir():
        raise AgentError(f"{output}: its folder does not exist; create it, or choose another")
    attachment = _model(model) if action == "deploy" else b""
    access, sign = access_for(broker, path), read_private(key).sign
    fields = {"action": action, "asset": asset, "note": note, "seq": seq, "healthy": healthy}
    order, prefix = Order(fields, attachment, sign, timeout), access.settings.topic_prefix
    refused, sent = False, False
    why = f"no answer in {timeout:g} s; it is offline or slow, or has no [commands] key"
    try:
        with joined(access) as connection:
            agents = agents_matching(connection, prefix, Choice.among(listed, agent).agents)
            if not (silent := list(agents)):
                raise AgentError(
                    f"no agent on {access.address} matches {', '.join(agent)}; see `watch --once`"
                )
            files = _files(silent, asset, output) if action == "waveform" else {}
            sent = True
            for reply in send(connection, prefix, agents, order, _Progress()):
                silent.remove(reply.agent)
                refused |= not reply.ok
                _show(reply, files.get(reply.agent))
    except LinkError as error:
        if not sent:
            raise unreachable(access, error) from None
        why = f"no answer, as the broker failed us ({error}); it may have run all the same"
    for name in silent:
        click.echo(f"{name}: {why}")
    return 1 if refused else UNKNOWN if silent else 0


class _Progress:
    """Says on standard error when another tenth has gone."""

    def __init__(self) -> None:
        self._tenths = 0

    def __call__(self, done: int, size: int) -> None:
        tenths = 10 * done // (size or 1)
        if self._tenths != tenths < 10 and size >= _WORTH_SHOWING:
            self._tenths = tenths
            click.echo(f"{10 * tenths} % of {size / 1000:,.0f} kB", err=True)


def _model(path: Path | None) -> bytes:
    if path is None:
        raise click.UsageError("deploy needs --model FILE.")
    read_model(path)
    if path.stat().st_size > LARGEST_ATTACHMENT:
        raise AgentError(
            f"{path}: it is over {LARGEST_ATTACHMENT >> 20} MiB; copy it to the device"
        )
    return path.read_bytes()


def _files(agents: list[str], asset: str, output: Path | None) -> dict[str, Path]:
    """Where each agent's waveform is to be saved."""
    if output and len(agents) > 1:
        raise click.UsageError("-o takes one agent's waveform; leave it out.")
    files = {it: output or Path(f"{it}-{asset}.npz") for it in agents}
    if taken := next(filter(Path.exists, files.values()), None):
        raise AgentError(f"{taken}: it is already there; remove it, or choose another with -o")
    return files


def _show(reply: Reply, file: Path | None) -> None:
    saved = ""
    if reply.recording and file:
        with file.open("xb") as stream:
            stream.write(reply.recording)
        saved = f"; saved as {file}"
    text = f"{reply.agent}: {'ok' if reply.ok else 'FAILED'}: {reply.text[:_LONGEST_TEXT]}{saved}"
    click.echo(printable(text))
