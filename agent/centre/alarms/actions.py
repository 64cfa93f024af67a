"""What people do about alarms. Each action is kept with who did it, and when."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct

from wearwatch.agent.centre.alarms.book import Book, Subject
from wearwatch.agent.centre.alarms.life import HOUR, OUTCOMES, Alarm
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.dates import moment, seconds_of
from wearwatch.agent.centre.historian.tables import alarms, maintenance
from wearwatch.agent.config.centre import CentreSettings
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.messages.status import LONGEST_NOTE
from wearwatch.agent.terminal.text import minute, printable
from wearwatch.models.assessment import format_time

Action = Literal["acknowledge", "assign", "note", "shelve", "unshelve", "close"]
Word = Annotated[str, Meta(max_length=100)]

# So that a slip of the finger silences nothing for good.
LONGEST_SHELF_DAYS, LONGEST_MAINTENANCE_DAYS = 366, 31


class RefusedError(AgentError):
    """The record's state, or what was given, does not allow that."""


class Details(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What comes with an action, from a form or the API."""

    name: Word = ""
    """Who acts, where there are no logins."""
    note: Annotated[str, Meta(max_length=LONGEST_NOTE)] = ""
    turn: int | None = None
    """The record's, as it was read. If it has needed acknowledging since, nothing is done."""
    owner: Word = ""
    until: Word = ""
    hours: Annotated[float, Meta(ge=0)] | None = None
    outcome: Word = ""
    cause: Word = ""
    failed: bool = False

    def end(self, now: float, most_days: int) -> float:
        """From `hours`, or from `until`, which is UTC unless it says otherwise."""
        if (self.hours is None) != bool(self.until):
            raise RefusedError("Give `until` or `hours`, and not both.")
        try:
            given = self.until and datetime.fromisoformat(self.until.replace("Z", "+00:00"))
        except ValueError:
            raise RefusedError("Give `until` as 2030-01-31 or 2030-01-31T06:00Z.") from None
        end = seconds_of(given) if isinstance(given, datetime) else now + (self.hours or 0) * HOUR
        if not now < end <= now + most_days * DAY:
            raise RefusedError(f"Give an end that is still to come, within {most_days} days.")
        return end


class Desk:
    def __init__(self, database: Database, rules: CentreSettings) -> None:
        self._database, self._rules = database, rules

    @contextmanager
    def book(self) -> Iterator[Book]:
        with self._database.transaction() as connection:
            yield (book := Book(connection, self._rules, time.time()))
            book.save()


def act(book: Book, alarm: Alarm, action: Action, who: str, given: Details) -> None:
    if action == "note":
        book.note(alarm, "noted", _needed(given.note, "a note"), who)
        return
    if given.turn not in (None, alarm.turn):
        raise RefusedError("It has become worse, or has returned, since you read it. Look again.")
    if alarm.outcome and action != "close":
        raise RefusedError("It is closed. You can add a note, or give it another outcome.")
    said = ""
    if action == "assign":
        alarm.owner = _needed(given.owner, "an owner")
        said = f"To {alarm.owner}"
    elif action == "shelve":
        if not alarm.standing:
            raise RefusedError("It has cleared, so there is nothing to shelve.")
        alarm.shelved_until = given.end(book.now, LONGEST_SHELF_DAYS)
        said = f"Until {minute(format_time(alarm.shelved_until))}"
    elif action == "unshelve":
        if not alarm.shelved_until:
            raise RefusedError("It is not shelved.")
        alarm.shelved_until = None
    elif action == "close":
        said = _close(alarm, given, book.now)
    alarm.acknowledge(who, book.now)
    done = f"{action.removesuffix('e')}ed"
    book.note(alarm, done, ". ".join(filter(None, (said, tidy(given.note)))), who)


def acknowledge_all(book: Book, turns: Mapping[int, int], who: str) -> None:
    """`turns` has each one's as it was read. One that has changed since stays new."""
    for alarm in book.where(alarms.c.id.in_(turns)):
        if alarm.unseen and alarm.turn == turns[alarm.id]:
            act(book, alarm, "acknowledge", who, Details())


def maintain(book: Book, subject: Subject, who: str, given: Details) -> None:
    """No hours at all end it."""
    agent, asset = subject
    until = book.now if given.hours == 0 else given.end(book.now, LONGEST_MAINTENANCE_DAYS)
    order = {"agent": agent, "asset": asset, "who": who, "note": tidy(given.note)}
    times = {"time": moment(book.now), "until": moment(until)}
    book.connection.execute(maintenance.insert(), order | times)
    span = f"until {minute(format_time(until))}" if until > book.now else "ended"
    said = f"For {asset or f'all of {agent}'}, {span}"
    live = alarms.c.standing | alarms.c.due.is_not(None)
    for alarm in book.where(alarms.c.agent == agent, live):
        if asset in ("", alarm.asset):
            book.note(alarm, "maintenance", said, who)


def tidy(text: str) -> str:
    return printable(" ".join(text.split()))


def _needed(text: str, what: str) -> str:
    if not (text := tidy(text)):
        raise RefusedError(f"Give {what}.")
    return text


def _close(alarm: Alarm, given: Details, now: float) -> str:
    if given.outcome not in OUTCOMES:
        raise RefusedError(f"Give an outcome: {', '.join(OUTCOMES)}.")
    if given.failed and given.outcome not in ("repaired", "replaced"):
        raise RefusedError("Only a machine that was repaired or replaced can have failed.")
    alarm.close(given.outcome, now)
    alarm.cause, alarm.failed = tidy(given.cause), given.failed
    cause = alarm.cause and f"Cause: {alarm.cause}"
    return ". ".join(filter(None, (OUTCOMES[given.outcome], "It had failed" * alarm.failed, cause)))
