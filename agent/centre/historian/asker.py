"""Asks devices to repeat what the broker has dropped.

An agent has one question open at a time, and its answer is one message. That is noted in the
database, so any centre may ask, and any may take the answer.
"""

import logging
import time
from typing import Any

import msgspec
import sqlalchemy
from sqlalchemy import func, or_, select

from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.dates import moment
from wearwatch.agent.centre.historian.gaps import Gaps
from wearwatch.agent.centre.historian.inserts import upsert
from wearwatch.agent.centre.historian.tables import agents, assets, read_status, requests
from wearwatch.agent.messages.posts import Heard
from wearwatch.agent.messages.repeats import MOST_ASSETS, MOST_SPANS, Request, Span
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Connection
from wearwatch.models.assessment import format_time, parse_time

_log = logging.getLogger(__name__)

# Between rounds, while any record has a gap and while none has.
_BUSY_SECONDS, _IDLE_SECONDS = 0.2, 1.0
# An unanswered request is made again after this long, times its tries, up to this. The wait grows
# slowly, since most that go unanswered were only lost in a broker's busy spell.
_WAIT, _LONGEST_WAIT = 3.0, 300.0
# By this try, those before it have had 18 seconds.
_UNANSWERED = 4
# No more assets are looked at once a request wants so many numbers. An answer holds fewer.
_ENOUGH = 1000
# A receipt that takes longer is not waited for.
_RECEIPT_SECONDS = 1.0

_LACKING = assets.c.settled < assets.c.seq


def hindrance(status: Heard | None, tries: int, refusal: str | None) -> str | None:
    """What keeps an agent's gaps from being closed, if it is something to mend."""
    waiting = not status or not status.online or status.has_backlog
    if refusal or waiting or tries < _UNANSWERED:
        return refusal
    return (
        "the device does not answer requests for repeats; check that it is up to date, and that "
        "the broker's ACL and any bridge pass `requests` and `repeats`"
    )


class Asker:
    def __init__(self, database: Database, store: sqlalchemy.Connection, prefix: str) -> None:
        self._database, self._store, self._prefix = database, store, prefix
        self._due = 0.0

    @property
    def wait(self) -> float:
        """Seconds until its next round."""
        return max(self._due - time.monotonic(), 0)

    def ask(self, connection: Connection) -> None:
        """Call only when the centre keeps up with the broker, which is what paces the answers."""
        if self.wait:
            return
        with self._database.writing(self._store):
            lacking = self._store.scalar(select(assets.c.agent).where(_LACKING).limit(1))
            due = self._agents_due(connection.window) if lacking else []
            asked = {it.agent: sent for it in due if (sent := self._prepare(it))}
            lacks = select(assets.c.agent).where(assets.c.agent == requests.c.agent, _LACKING)
            self._store.execute(requests.delete().where(~lacks.exists()))
        self._send(connection, asked)
        self._due = time.monotonic() + (_BUSY_SECONDS if lacking else _IDLE_SECONDS)

    def _agents_due(self, most: int) -> list[Any]:
        now, due = time.time(), requests.c.due
        # One that is due too far ahead was dated by a clock that has since been set back.
        ripe = or_(due.is_(None), ~due.between(moment(now), moment(now + _LONGEST_WAIT)))
        query = select(agents.c.agent, agents.c.message, requests.c.tries, requests.c.refusal)
        query = query.outerjoin(requests, requests.c.agent == agents.c.agent)
        lacking = agents.c.agent.in_(select(assets.c.agent).where(_LACKING))
        query = query.where(agents.c.online, lacking, ripe).order_by(func.random())
        return list(self._store.execute(query.limit(most)))

    def _prepare(self, row: Any) -> bytes | None:
        """The request for an agent that is due, if there is anything to ask of it."""
        now, status = time.time(), read_status(row.message)
        if status.cloned or not (wanted := self._wanted(row.agent, now)):
            return None
        tries = (row.tries or 0) + 1
        if tries == _UNANSWERED and (why := hindrance(status, tries, row.refusal)):
            _log.warning("%s: gaps cannot be closed: %s", row.agent, why)
        due = moment(now + min(_WAIT * tries, _LONGEST_WAIT))
        noted = {"agent": row.agent, "tries": tries, "due": due, "refusal": row.refusal}
        upsert(self._store, requests, [noted])
        since = self._database.horizon(parse_time(status.time) if status.time else now)
        return msgspec.json.encode(Request(wanted=wanted, since=format_time(since)))

    def _wanted(self, agent: str, now: float) -> dict[str, tuple[Span, ...]]:
        query = select(assets.c.asset).where(assets.c.agent == agent, _LACKING)
        wanted, count = {}, 0
        for asset in self._store.scalars(query.order_by(func.random()).limit(MOST_ASSETS)).all():
            if count < _ENOUGH and (spans := Gaps(self._store, agent, asset).review(now)):
                wanted[asset] = tuple(spans[:MOST_SPANS])
                count += sum(last - first + 1 for first, last in wanted[asset])
        return wanted

    def _send(self, connection: Connection, asked: dict[str, bytes]) -> None:
        """It waits for the receipts, since only they tell of an ACL."""
        topics = {agent: Topics(agent, self._prefix).requests for agent in asked}
        in_flight = {connection.publish(topics[agent], it): agent for agent, it in asked.items()}
        refusals, deadline = [], time.monotonic() + _RECEIPT_SECONDS
        while in_flight and (wait := deadline - time.monotonic()) > 0:
            for receipt in connection.exchange(wait):
                if agent := in_flight.pop(receipt.mid, None):
                    refusal = receipt.refusal and receipt.rejection(topics[agent])
                    refusals.append({"of": agent, "refusal": refusal})
        if refusals:
            with self._database.writing(self._store):
                own = requests.c.agent == sqlalchemy.bindparam("of")
                self._store.execute(requests.update().where(own), refusals)
