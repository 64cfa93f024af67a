"""What redraws itself on a terminal: the console, and progress bars on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    ProgressColumn,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

# Off a terminal nothing should wrap, so that a line can be found with grep.
_UNLIMITED = 500


def open_console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _UNLIMITED
    return console


@contextmanager
def progress(title: str, steps: int) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each step."""
    with _bar(title, MofNCompleteColumn(), shown=True) as bar:
        task = bar.add_task(title, total=steps)
        yield lambda: bar.advance(task)


@contextmanager
def reading(recordings: int, *, shown: bool = True) -> Iterator[Callable[[int, float], None]]:
    """Gives the function to call with a recording's place, and the share of it that is read."""
    with _bar("Reading", TaskProgressColumn(), shown=shown) as bar:
        task = bar.add_task("", total=recordings)
        yield lambda place, share: bar.update(task, completed=place + share)


def _bar(title: str, count: ProgressColumn, *, shown: bool) -> Progress:
    console = Console(stderr=True, soft_wrap=True)
    return Progress(
        *(TextColumn(title), BarColumn(), count, TimeElapsedColumn()),
        console=console,
        transient=True,
        disable=not (shown and console.is_terminal),
        # This lifts printed lines above the bar, by sending them to the bar's own stream.
        redirect_stdout=sys.stdout.isatty(),
    )
