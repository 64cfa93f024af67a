"""Turns messages into rows, and writes them all or none. Writing any twice changes nothing."""

import math
from collections import defaultdict
from collections.abc import MutableMapping
from functools import partial

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, Table, select

from wearwatch.agent.centre.fleet import NEVER, when_sent
from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.dates import date_of, moment
from wearwatch.agent.centre.historian.gaps import Gaps
from wearwatch.agent.centre.historian.inserts import Row, insert_new, upsert
from wearwatch.agent.centre.historian.order import Order
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.posts import Heard, Own, Post, read_post, read_repeats
from wearwatch.agent.messages.repeats import Repeats
from wearwatch.agent.messages.topics import Topics
from wearwatch.agent.terminal.text import as_word
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import Assessment, format_time, parse_time

Statuses = MutableMapping[str, Heard]


class Batch:
    def __init__(self, prefix: str, now: float, stale_after: float) -> None:
        self.malformed: list[str] = []
        """What was wrong with each that is left out."""
        self.answers: list[Repeats] = []
        self._prefix, self._now, self._received = prefix, now, moment(now)
        self._stale_after = stale_after
        self._assessments: list[Row] = []
        self._rows: dict[Table, list[Row]] = defaultdict(list)
        self._in_order: list[tuple[Post, Letter]] = []

    def add(self, letter: Letter) -> None:
        try:
            if letter.topic.endswith("/repeats"):
                self._add_repeats(read_repeats(letter, self._prefix))
                return
            post = read_post(letter, self._prefix)
            if post.content is None or isinstance(post.content, Heard):
                letter.payload.decode()
                self._in_order.append((post, letter))
            else:
                self._add_row(post, post.content, letter)
        except ValueError as error:
            self.refuse(letter, str(error))

    def refuse(self, letter: Letter, why: str) -> None:
        self.malformed.append(f"a message on {letter.topic[:150]}: {why}"[:300])

    def _add_repeats(self, answer: Repeats) -> None:
        for asset, messages in answer.messages().items():
            topic = Topics(answer.agent, self._prefix).assessments(asset)
            for message in messages:
                self.add(Letter(topic, message, retained=False))
        self.answers.append(answer)

    def _add_row(self, post: Post, it: Own, letter: Letter) -> None:
        own = {"asset": post.asset, "life": it.life}
        if isinstance(it, Assessment):
            row = self._row(post, letter, date_of(it.time, self._now, it.flags))
            self._assessments.append(row | own | _columns(it))
            return
        # By the device's own time, which tells one that is retained from one that is new.
        row = self._row(post, letter, parse_time(it.time)) | own
        if isinstance(it, FaultReport):
            today, ahead = it.today, it.tomorrow
            row["day"], row["faults"] = (
                (as_word(today.date), today.count) if today else (None, None)
            )
            row["expected_next"] = ahead.expected if ahead else None
            self._rows[tables.fault_reports].append(row)
        else:
            self._rows[tables.pictures].append(row)

    def _row(self, post: Post, letter: Letter, time: float) -> Row:
        row = {"received": self._received, "agent": post.agent, "time": moment(time)}
        return row | {"message": letter.payload.decode()}

    def write(self, database: Database, connection: Connection, statuses: Statuses) -> None:
        """`statuses` has each agent's last among the messages before these, and takes theirs."""
        present, cleared = self._follow_statuses(connection, statuses)
        for table, rows in self._rows.items():
            insert_new(connection, table, rows)
        run_of = partial(_present_run, connection, statuses)
        if self._assessments:
            Order(connection, run_of).write(self._assessments)
        for answer in self.answers:
            self._settle(database, connection, answer, run_of(answer.agent))
        for post in cleared:
            _forget(connection, post)
        upsert(connection, tables.agents, list(present.values()))
        if self.malformed:
            total = tables.meta.c.malformed + len(self.malformed)
            connection.execute(tables.meta.update().values(malformed=total))

    def _follow_statuses(
        self, connection: Connection, statuses: Statuses
    ) -> tuple[dict[str, Row], list[Post]]:
        """Each agent's row, and the retained messages that were cleared."""
        present: dict[str, Row] = {}
        cleared = []
        for post, letter in self._in_order:
            if not isinstance(it := post.content, Heard):
                cleared += [post] * letter.topic.endswith(("/status", "/health"))
                if not post.asset:
                    present.pop(post.agent, None)
                    statuses.pop(post.agent, None)
                continue
            queued = it.queued
            # A will has no time or run, so it is known by the status that it follows.
            if not it.online and (last := _last_status(connection, statuses, post.agent)):
                # An offline agent's assets are still those that it last had.
                it = replace(last, online=False, lives=it.lives or last.lives)
            statuses[post.agent] = it
            row = self._row(post, letter, parse_time(it.time) if it.time else 0)
            row |= {"run": as_word(it.run or ""), "online": it.online, "queued": queued}
            self._rows[tables.statuses].append(row)
            # A will is the broker's word, and may come long after the device's last.
            heard = moment(when_sent(letter, it.time, self._now, self._stale_after))
            present[post.agent] = {
                "agent": post.agent,
                "online": it.online,
                "heard": heard if it.online else _last_heard(connection, present, post.agent),
                "message": msgspec.json.encode(it).decode(),
            }
        return present, cleared

    def _settle(
        self, database: Database, connection: Connection, answer: Repeats, run: str | None
    ) -> None:
        """An earlier run may have been on another card, and a stranger may ask for less."""
        if as_word(answer.run or "") != run:
            return
        whole = answer.since <= format_time(database.horizon(math.inf))
        for asset, found in answer.assets.items():
            if whole or not found.earlier:
                Gaps(connection, answer.agent, asset).review(self._now, found)
        connection.execute(tables.requests.delete().where(tables.requests.c.agent == answer.agent))


def _forget(connection: Connection, post: Post) -> None:
    """A retained message was cleared, as when an agent is retired. Its history stays."""
    assets, agents = tables.assets, tables.agents
    gone = assets.delete().where(assets.c.agent == post.agent)
    connection.execute(gone.where(assets.c.asset == post.asset) if post.asset else gone)
    if not post.asset:
        connection.execute(agents.delete().where(agents.c.agent == post.agent))


def _last_status(connection: Connection, statuses: Statuses, agent: str) -> Heard | None:
    if agent in statuses:
        return statuses[agent]
    agents = tables.agents.c
    stored = connection.scalar(select(agents.message).where(agents.agent == agent))
    return tables.read_status(stored) if stored else None


def _last_heard(connection: Connection, present: dict[str, Row], agent: str) -> object:
    if agent in present:
        return present[agent]["heard"]
    agents = tables.agents.c
    return connection.scalar(select(agents.heard).where(agents.agent == agent)) or moment(NEVER)


def _present_run(connection: Connection, statuses: Statuses, agent: str) -> str | None:
    """Clones have two."""
    it = _last_status(connection, statuses, agent)
    return as_word(it.run or "") if it and not it.cloned else None


def _columns(it: Assessment) -> Row:
    return {
        # Before there were runs, only its time told a new card's numbers from the old one's.
        "run": as_word(it.run or it.time),
        "seq": it.seq,
        "state": it.state,
        "health": it.health,
        "quality": as_word(it.quality),
        "fault": as_word(it.findings[0].fault) if it.findings else "",
        "flags": as_word(" ".join(it.flags)),
        **{f"rul_{name}": getattr(it.rul, name, None) for name in ("p10", "p50", "p90", "unit")},
    }
