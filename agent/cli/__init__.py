"""The command line. A command's module is imported only when it runs, so `status` stays quick."""

import importlib
import io
import os
import sys

import click

from wearwatch.agent import VERSION
from wearwatch.agent.errors import USER_ERRORS
from wearwatch.agent.messages.status import UNKNOWN
from wearwatch.agent.terminal.text import printable

_COMMANDS = (
    *("demo", "init", "check", "run", "status", "reset", "accept", "record", "export"),
    *("inspect", "replay", "train", "evaluate", "report", "counts"),
    *("watch", "centre", "user", "notify", "send", "keygen"),
)
_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION)
def cli() -> None:
    """Health and remaining life of point machines and plant, from their sensors to MQTT."""


def main() -> None:
    # The matrices are tiny. A thread pool would only spin, on a device with few cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        sys.exit(cli.main(prog_name="wearwatch", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.Abort:
        sys.exit(_INTERRUPTED)
    except click.ClickException as error:
        message, code = " ".join(error.format_message().split()) + " See --help.", error.exit_code
    except USER_ERRORS as error:
        message, code = str(error), 1
    except OSError as error:  # such as a full disk behind standard output
        message, code = f"{error.filename or 'output'}: {error.strerror or error}", 1
    click.echo(f"wearwatch: {printable(message)}", err=True)
    # For these, 1 and 2 would mean a faulty and a critical machine.
    sys.exit(UNKNOWN if sys.argv[1:2] in (["status"], ["watch"]) else code)
