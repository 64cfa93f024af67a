"""The loops of `watch`, which run until they are interrupted."""

import random
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.live import Live
from rich.text import Text

from wearwatch.agent.centre.broker import joined, unreachable
from wearwatch.agent.centre.feed import Sequencer
from wearwatch.agent.centre.fleet import PARTIAL, Choice, Fleet, Row
from wearwatch.agent.centre.survey import survey, take_letters
from wearwatch.agent.centre.view import page, table
from wearwatch.agent.config.access import Access
from wearwatch.agent.messages.posts import assessments
from wearwatch.agent.terminal.tables import STYLES
from wearwatch.agent.terminal.text import printable
from wearwatch.agent.worker import backoff
from wearwatch.drivers.connection import Connection
from wearwatch.drivers.link_errors import LinkError
from wearwatch.models.assessment import Assessment

_REDRAW_SECONDS = 1.0
# People are waiting, and there are too few of them to crowd a broker.
_MOST_FAILURES = 4


def report(text: str) -> None:
    click.echo(f"wearwatch: {printable(text)[:300]}", err=True)


def stream(access: Access, choice: Choice, line: Callable[[Assessment], str]) -> None:
    sequencer = Sequencer(report)

    def serve(connection: Connection) -> Iterator[None]:
        connection.subscribe([access.topics("+").assessments("+")])
        report(f"listening to {access.address}")
        while True:
            for it in assessments(connection, access.settings.topic_prefix, report):
                if (
                    choice.has_agent(it.agent)
                    and sequencer.is_new(it)
                    and choice.has_state(it.state)
                ):
                    click.echo(line(it))
            yield
            connection.exchange(_REDRAW_SECONDS)

    _persist(access, serve, report)


def show(access: Access, fresh: Callable[[], Fleet], console: Console) -> None:
    """A screen that is redrawn or, off a terminal, a line for each change."""
    with _screen(console) if console.is_terminal else _changes() as (draw, complain):

        def serve(connection: Connection) -> Iterator[None]:
            survey(connection, fleet := fresh())
            if fleet.partial:
                complain(PARTIAL)
            while True:
                draw(fleet)
                yield
                redraw_at = time.monotonic() + _REDRAW_SECONDS
                while (wait := redraw_at - time.monotonic()) > 0:
                    connection.exchange(wait)
                    take_letters(connection, fleet)

        _persist(access, serve, complain)


def _persist(
    access: Access, serve: Callable[[Connection], Iterator[None]], complain: Callable[[str], None]
) -> None:
    """A broker that has never served us is an error. One that is lost is waited for.

    `serve` yields whenever it has done a round of its work.
    """
    rng, served, failures = random.Random(), False, 0
    while True:
        try:
            with joined(access) as connection:
                for _ in serve(connection):
                    served, failures = True, 0
        except LinkError as error:
            if not served:
                raise unreachable(access, error) from None
            if not failures:
                complain(f"lost the broker at {access.address} ({error}); trying again")
        failures = min(failures + 1, _MOST_FAILURES)
        time.sleep(backoff(failures, rng))


_Display = Iterator[tuple[Callable[[Fleet], None], Callable[[str], None]]]


@contextmanager
def _screen(console: Console) -> _Display:
    with Live(console=console, auto_refresh=False, screen=True) as live:

        def draw(fleet: Fleet) -> None:
            text = Text(no_wrap=True, overflow="ellipsis")
            for line, row in page(fleet, time.time(), console.width, console.height):
                text.append(f"{line}\n", _style(row) if row else "bold")
            live.update(text, refresh=True)

        yield draw, lambda trouble: live.update(Text(printable(trouble), "bold red"), refresh=True)


def _style(row: Row) -> str:
    style = STYLES[row.assessment.state] if row.assessment else ""
    return style if row.link == "online" else f"{style} reverse"


@contextmanager
def _changes() -> _Display:
    seen: set[tuple[object, ...]] | None = None

    def draw(fleet: Fleet) -> None:
        nonlocal seen
        rows = {
            (it.agent, it.asset, it.link, it.state, it.trouble): it
            for it in fleet.rows(time.time())
        }
        news = [row for key, row in rows.items() if key not in (seen or ())]
        for line in table(news, time.time())[seen is not None :]:
            click.echo(line)
        seen = set(rows)

    yield draw, report
