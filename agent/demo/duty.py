"""The demo's control centre, which is told of one asset's alarm and sees it through."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from apprise.decorators import notify

from wearwatch.agent.centre.alarms.actions import Action, Desk, Details, act
from wearwatch.agent.centre.alarms.reading import read_journal
from wearwatch.agent.centre.historian.tables import alarms
from wearwatch.agent.centre.service import Options, Service, serving
from wearwatch.agent.config.access import Access
from wearwatch.agent.config.centre import CentreConfig, CentreSettings, RouteSettings
from wearwatch.agent.demo.broker import HOST

_WAIT_SECONDS, _TICK = 20.0, 0.2
_FOUND = Details(outcome="repaired", cause="travel-friction", note="Greased the slide chairs")


class Duty:
    def __init__(self, centre: Service, asset: str, notices: list[tuple[str, str]]) -> None:
        """`notices` takes each one's title and kind, as it comes."""
        self.centre, self._asset, self._notices = centre, asset, notices
        self._desk = Desk(centre.database, CentreSettings())

    def finish(self) -> Iterator[str]:
        """Closes the alarm once it has cleared. Gives the notices, and then its journal."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while time.monotonic() < deadline and "success" not in dict(self._notices).values():
            time.sleep(_TICK)
        yield from (f"Notice: {title}" for title, _ in self._notices)
        self._act("acknowledge", Details())
        for number in self._act("close", _FOUND):
            with self.centre.database.engine.connect() as connection:
                for it in read_journal(connection, number):
                    done = it.action.capitalize() + f" by {it.who}" * bool(it.who)
                    yield ". ".join(filter(None, (done, it.text)))

    def _act(self, action: Action, given: Details) -> list[int]:
        with self._desk.book() as book:
            own = book.where(alarms.c.asset == self._asset, alarms.c.outcome == "")
            for alarm in own:
                act(book, alarm, action, "the demo", given)
        return [it.id for it in own]


@contextmanager
def on_duty(
    access: Access, folder: Path, listen: tuple[str, int] | None, asset: str
) -> Iterator[Duty]:
    """Its notices go through Apprise, and no further than this process."""
    notices: list[tuple[str, str]] = []

    def receive(body: str, title: str, notify_type: str, *_: Any, **__: Any) -> None:
        notices.append((title, notify_type))

    notify(on="demo")(receive)  # type: ignore[no-untyped-call]
    config = CentreConfig(notify={"demo": RouteSettings(url="demo://", assets=(asset,))})
    options = Options(str(folder / "centre.db"), listen or (HOST, 0), config=config)
    with serving(access, options) as centre:
        yield Duty(centre, asset, notices)
