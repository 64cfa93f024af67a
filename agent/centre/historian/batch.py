"""Turns messages into rows, and writes them all or none. Writing any twice changes nothing."""

from collections import defaultdict
from collections.abc import MutableMapping
from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import Boolean, Connection, Table, and_, bindparam, or_, select

from wearwatch.agent.centre.fleet import when_sent
from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.database import Database, moment
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.posts import Heard, Own, Post, read_post
from wearwatch.agent.terminal.text import printable
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import Assessment, parse_time

Row = dict[str, Any]

_LONGEST_WORD = 100
_OF_ASSETS = tables.assets.c.keys()


class Batch:
    def __init__(self, prefix: str, now: float, stale_after: float) -> None:
        self.malformed: list[str] = []
        """What was wrong with each that is left out."""
        self._prefix, self._now, self._received = prefix, now, moment(now)
        self._stale_after = stale_after
        self._rows: dict[Table, list[Row]] = defaultdict(list)
        self._latest: dict[tuple[str, str], Row] = {}
        self._in_order: list[tuple[Post, Letter]] = []

    def add(self, letter: Letter) -> None:
        try:
            post = read_post(letter, self._prefix)
            if post.content is None or isinstance(post.content, Heard):
                letter.payload.decode()
                self._in_order.append((post, letter))
            else:
                self._add_row(post, post.content, letter)
        except ValueError as error:
            self.malformed.append(f"a message on {letter.topic[:150]}: {error}"[:300])

    def _add_row(self, post: Post, it: Own, letter: Letter) -> None:
        row = self._row(post, letter, it.time) | {"asset": post.asset, "life": it.life}
        if isinstance(it, Assessment):
            self._rows[tables.assessments].append(row := row | _columns(it))
            self._note_latest(row, current=letter.topic.endswith("/health"))
        elif isinstance(it, FaultReport):
            today, ahead = it.today, it.tomorrow
            row["day"], row["faults"] = (_word(today.date), today.count) if today else (None, None)
            row["expected_next"] = ahead.expected if ahead else None
            self._rows[tables.fault_reports].append(row)
        else:
            self._rows[tables.pictures].append(row)

    def _row(self, post: Post, letter: Letter, time: str | None) -> Row:
        taken = moment(parse_time(time)) if time else self._received
        message = letter.payload.decode()
        return {"received": self._received, "agent": post.agent, "time": taken, "message": message}

    def write(
        self, database: Database, connection: Connection, statuses: MutableMapping[str, Heard]
    ) -> None:
        """`statuses` has each agent's last among the messages before these, and takes theirs."""
        present = self._follow_statuses(connection, statuses)
        # Always in one order, so that two processes cannot each hold a row that the other wants.
        for table in tables.HISTORIES:
            if rows := self._rows[table]:
                rows.sort(key=lambda row, key=table.info["key"]: [row[it] for it in key])  # type: ignore[misc]
                connection.execute(database.insert(table).on_conflict_do_nothing(), rows)
        if present:
            upsert = _upsert(database, tables.agents)
            connection.execute(upsert, [row for _, row in sorted(present.items())])
        self._write_latest(database, connection)
        if self.malformed:
            total = tables.meta.c.malformed + len(self.malformed)
            connection.execute(tables.meta.update().values(malformed=total))

    def _follow_statuses(
        self, connection: Connection, statuses: MutableMapping[str, Heard]
    ) -> dict[str, Row]:
        """A will has no time or run, so it is known by the status that it follows."""
        present: dict[str, Row] = {}
        for post, letter in self._in_order:
            if not isinstance(it := post.content, Heard):
                if letter.topic.endswith(("/status", "/health")):
                    self._forget(connection, post, present, statuses)
                continue
            queued = it.queued
            if not it.online:
                last = statuses.get(post.agent) or _stored_status(connection, post.agent)
                # An offline agent's assets are still those that it last had.
                it = replace(last, online=False, lives=it.lives or last.lives) if last else it
            statuses[post.agent] = it
            row = self._row(post, letter, it.time or "1970-01-01T00:00:00Z")
            row |= {"run": _word(it.run or ""), "online": it.online, "queued": queued}
            self._rows[tables.statuses].append(row)
            merged = msgspec.json.encode(it).decode()
            present[post.agent] = {
                "agent": post.agent,
                "online": it.online,
                "heard": moment(when_sent(letter, it.time, self._now, self._stale_after)),
                "message": merged,
            }
        return present

    def _forget(
        self,
        connection: Connection,
        post: Post,
        present: dict[str, Row],
        statuses: MutableMapping[str, Heard],
    ) -> None:
        """A retained message was cleared, as when an agent is retired. Its history stays."""
        assets, agents = tables.assets, tables.agents
        gone = assets.delete().where(assets.c.agent == post.agent)
        connection.execute(gone.where(assets.c.asset == post.asset) if post.asset else gone)
        for key in [it for it in self._latest if it == (post.agent, post.asset or it[1])]:
            del self._latest[key]
        if not post.asset:
            connection.execute(agents.delete().where(agents.c.agent == post.agent))
            present.pop(post.agent, None)
            statuses.pop(post.agent, None)

    def _note_latest(self, row: Row, *, current: bool) -> None:
        """A new card may count lower, and a clock may be set back. A `health` is `current`."""
        key = row["agent"], row["asset"]
        if before := self._latest.get(key):
            later = row["seq"] > before["seq"]
            if row["run"] == before["run"]:
                row, current = row if later else before, current or before["current"]
            elif not (row["time"] > before["time"] or (later and current)):
                return
        self._latest[key] = {it: row[it] for it in _OF_ASSETS} | {"current": current}

    def _write_latest(self, database: Database, connection: Connection) -> None:
        """By the same rule, against what other batches and other processes have written."""
        old, new = tables.assets.c, database.insert(tables.assets).excluded
        later, current = new.seq > old.seq, bindparam("current", type_=Boolean)
        follows = or_(
            and_(new.run == old.run, later),
            and_(new.run != old.run, or_(new.time > old.time, and_(later, current))),
        )
        if rows := [row for _, row in sorted(self._latest.items())]:
            connection.execute(_upsert(database, tables.assets, follows), rows)


def _upsert(database: Database, table: Table, where: Any = None) -> Any:
    insert = database.insert(table)
    changes = {it.name: insert.excluded[it.name] for it in table.c if not it.primary_key}
    return insert.on_conflict_do_update(index_elements=table.primary_key, set_=changes, where=where)


def _stored_status(connection: Connection, agent: str) -> Heard | None:
    stored = connection.scalar(
        select(tables.agents.c.message).where(tables.agents.c.agent == agent)
    )
    return msgspec.json.decode(stored, type=Heard) if stored else None


def _columns(it: Assessment) -> Row:
    return {
        # Before there were runs, only its time told a new card's numbers from the old one's.
        "run": _word(it.run or it.time),
        "seq": it.seq,
        "state": it.state,
        "health": it.health,
        "quality": _word(it.quality),
        "fault": _word(it.findings[0].fault) if it.findings else "",
        "flags": _word(" ".join(it.flags)),
        **{f"rul_{name}": getattr(it.rul, name, None) for name in ("p10", "p50", "p90", "unit")},
    }


def _word(text: str) -> str:
    return printable(text[:_LONGEST_WORD])
