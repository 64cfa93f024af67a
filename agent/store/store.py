"""The daemon's side of the store. A disk that fails it never stops it."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

import msgspec

from wearwatch.agent.store import database, relabel, retention
from wearwatch.agent.store.ledger import Ledger
from wearwatch.agent.store.pending import Pending
from wearwatch.agent.store.records import (
    Checkpoint,
    Entry,
    FaultRecord,
    LifeStart,
    Message,
    with_starts,
)
from wearwatch.models.assessment import NOT_DURABLE

_log = logging.getLogger(__name__)

_RETRY_SECONDS = 5.0
# Deliveries are struck off with the next commit, or after this long or this many. One that a
# crash forgets is only sent again.
_STRIKE_SECONDS, _STRIKE_COUNT = 30.0, 200
_ROUNDS_A_COMMIT = 8


class Store:
    """Safe to call from any thread. The caller holds the folder's lock."""

    def __init__(self, folder: Path, cap: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.error: str | None = None
        """Why the disk is not being written, while it is not."""
        self.checkpoints: dict[str, Checkpoint] = {}
        self.faults: dict[str, FaultRecord] = {}
        self.starts: dict[str, tuple[LifeStart, ...]] = {}
        self.queued = self.dropped = 0
        self.damaged = database.damaged_files(folder)
        """Stores that were set aside, and that nobody has removed yet."""
        self._folder, self._cap, self._clock = folder, cap, clock
        self._lock = threading.Lock()
        self._ledger = Ledger(folder)
        self._pending = Pending()
        self._database: sqlite3.Connection | None = None
        self._written_at = clock()
        self._last_id = 0
        self._start()
        self._first_id = self._last_id + 1

    @property
    def largest_commit(self) -> int:
        return self._cap // retention.CAP_AN_ENTRY

    def set_cap(self, cap: int) -> None:
        with self._lock, self._guarded():
            self._cap = cap
            if self._database and not self.error:
                retention.limit_log(self._database, cap)

    def commit(
        self,
        entries: Sequence[Entry],
        checkpoints: Mapping[str, Checkpoint],
        lives: Sequence[LifeStart] = (),
        *,
        queue: bool,
        faults: Mapping[str, FaultRecord] | None = None,
    ) -> None:
        """Write all of it together. If the disk refuses, hold it in memory and flag the entries."""
        with self._lock:
            pending = self._pending
            for entry in entries:
                self._last_id += 1
                pending.entries[self._last_id] = entry
                if queue:
                    pending.unsent.add(self._last_id)
                else:
                    pending.unqueued = self._last_id
            self.queued += len(entries) * queue
            # Other threads read these, so they are replaced and never changed in place.
            self.checkpoints = {**self.checkpoints, **checkpoints}
            self.starts = with_starts(self.starts, lives)
            pending.checkpoints |= checkpoints
            pending.lives += lives
            self.faults |= faults or {}
            pending.faults |= faults or {}
            if not self.error or self._clock() - self._written_at >= _RETRY_SECONDS:
                self._write()
            if self._pending is pending and self.error:
                self._hold(entries)

    def rename(self, old: str, new: str) -> bool:
        """Whether the disk allowed it. Any history that `new` had is set aside."""
        with self._lock:
            self._write()
            with self._guarded():
                if self._database and not self.error:
                    self._rename(self._database, old, new)
            return old not in self.checkpoints

    def renumber(self, asset: str, checkpoint: Checkpoint, after: int, by: int) -> None:
        """Move its assessments since the store was opened, none of which has been published."""
        self.commit([], {asset: checkpoint}, queue=False)
        with self._lock, self._guarded():
            for entry in self._pending.entries.values():
                if entry.assessment.asset == asset:
                    entry.assessment = entry.assessment.renumbered(after, by)
            if self._database and not self.error:
                relabel.renumber(self._database, asset, after, by, self._first_id)

    def tend(self) -> None:
        """Call about once a second, from the thread that commits."""
        with self._lock:
            if self.damaged:
                self.damaged = database.damaged_files(self._folder)
            waited = self._clock() - self._written_at
            if self.error:
                if waited >= _RETRY_SECONDS:
                    self._write()
            elif self._pending and (
                waited >= _STRIKE_SECONDS or len(self._pending.delivered) >= _STRIKE_COUNT
            ):
                self._write()
            else:
                with self._guarded():
                    self._make_room()

    def waiting(self, after: int, most: int, skip: Collection[str] = ()) -> list[Message]:
        """The oldest undelivered messages past id `after`, but for the assets in `skip`."""
        with self._lock:
            return list(islice(self._undelivered(after, skip, among=False), most))

    def oldest(self, asset: str) -> Message | None:
        with self._lock:
            return next(self._undelivered(0, [asset], among=True), None)

    def delivered(self, number: int) -> None:
        with self._lock:
            if number in self._pending.unsent:
                self._pending.unsent.remove(number)
            else:
                self._pending.delivered.add(number)
            self.queued = max(self.queued - 1, 0)

    def sent_ids(self) -> range | None:
        """The rows that have been through the queue. None if the store cannot be read."""
        with self._lock, suppress(sqlite3.Error):
            if self._database:
                unqueued = self._pending.unqueued or database.read_unqueued(self._database)
                waiting = next(self._undelivered(0, (), among=False), None)
                return range(unqueued + 1, waiting.id if waiting else self._last_id + 1)
        return None

    def history(self, after: int, most: int) -> list[tuple[int, str, int, bytes]] | None:
        """The id, asset, seq and message of the rows past that id. None if they cannot be read."""
        query = "SELECT id, asset, seq, CAST(message AS BLOB) FROM history WHERE id > ? ORDER BY id"
        with self._lock, suppress(sqlite3.Error):
            if self._database:
                return self._database.execute(f"{query} LIMIT ?", (after, most)).fetchall()
        return None

    def close(self) -> None:
        with self._lock:
            if self._pending:
                self._write()
            self._disconnect()

    def _start(self) -> None:
        with self._guarded():
            if (self._folder / database.FILE).exists():
                database.verify(self._folder)
            self._connect()
        with self._guarded():
            if self._database:
                self.checkpoints = database.read_checkpoints(self._database)
                self.faults = database.read_faults(self._database)
                self.starts = database.read_starts(self._database)
                self._count()
                (self._last_id,) = self._database.execute(
                    "SELECT max(ifnull((SELECT max(id) FROM history), 0), "
                    "ifnull((SELECT max(id) FROM outbox), 0))"
                ).fetchone()
        moved = self._ledger.correct(self.checkpoints)
        for name in moved:
            seq = self.checkpoints[name].seq + 1
            _log.warning("%s: the store lacks its latest assessments; seq jumps to %d", name, seq)
        # A crash may have come between a commit and its entry in the ledger.
        self._ledger.cover(
            {it: self.checkpoints[it] for it in self.checkpoints.keys() - moved}, stored=True
        )

    def _rename(self, store: sqlite3.Connection, old: str, new: str) -> None:
        checkpoint = self.checkpoints[old]
        if displaced := self.checkpoints.get(new):
            relabel.rename(store, new, new + relabel.DISPLACED, "history", "lives", "faults")
            checkpoint.seq = max(checkpoint.seq, displaced.seq)
            # With its checkpoint gone, rows under the new name are known to be the old asset's.
            self._ledger.forget(new)
            self._move(store, checkpoint, new, old)
        else:
            # Otherwise its queue keeps the old name, since the new one has used those numbers.
            relabel.rename(store, old, new, "outbox")
        relabel.rename(store, old, new, "history", "lives", "faults")
        self._move(store, checkpoint, old, new)
        self.faults, self.starts = database.read_faults(store), database.read_starts(store)
        self._ledger.cover({new: checkpoint}, stored=True)
        self._ledger.forget(old)

    def _move(self, store: sqlite3.Connection, checkpoint: Checkpoint, gone: str, to: str) -> None:
        with database.transaction(store):
            store.execute("DELETE FROM assets WHERE name = ?", (gone,))
            database.write_checkpoint(store, to, checkpoint)
        others = {name: it for name, it in self.checkpoints.items() if name != gone}
        self.checkpoints = others | {to: checkpoint}

    def _connect(self) -> None:
        self._disconnect()
        self._database = database.open_writable(self._folder)
        retention.limit_log(self._database, self._cap)

    def _disconnect(self) -> None:
        if self._database:
            with suppress(sqlite3.Error):
                self._database.close()
        self._database = None

    def _write(self) -> None:
        self._written_at = self._clock()
        with self._guarded():
            if self.error or not self._database:
                self._connect()
            self._flush()
            if self.error:
                _log.info("the store is being written again")
                self.error = None
                self._count()
            self._make_room()

    def _flush(self) -> None:
        assert self._database
        with database.transaction(self._database):
            self._pending.write(self._database)
            # A write that changes nothing would not show whether the disk has recovered.
            if self.error:
                self._database.execute(f"PRAGMA user_version = {database.VERSION}")
        written, self._pending = self._pending, Pending()
        self._ledger.cover(written.checkpoints, stored=True)

    def _hold(self, entries: Sequence[Entry]) -> None:
        pending = self._pending
        for entry in entries:
            flags = (*entry.assessment.flags, NOT_DURABLE)
            entry.assessment = msgspec.structs.replace(entry.assessment, flags=flags)
            pending.checkpoints[entry.assessment.asset].latest = entry.assessment
        self._ledger.cover(pending.checkpoints, stored=False)
        before = pending.dropped
        pending.shed()
        self.dropped += pending.dropped - before
        self.queued -= pending.dropped - before

    def _make_room(self) -> None:
        if not self._database or not retention.is_full(self._database, self._cap):
            return
        # What the broker has taken must not be counted as dropped.
        self._flush()
        for _ in range(_ROUNDS_A_COMMIT):
            if retention.is_full(self._database, self._cap):
                retention.make_room(self._database, self._cap)
        dropped = self.dropped
        self._count()
        if self.dropped > dropped:
            _log.warning("the queue is full, so its oldest routine assessments are being dropped")

    def _count(self) -> None:
        assert self._database
        self.queued, self.dropped = database.read_queue_counts(self._database)

    def _undelivered(
        self, after: int, assets: Collection[str], *, among: bool
    ) -> Iterator[Message]:
        pending = self._pending
        query = (
            "SELECT id, asset, message FROM outbox WHERE id > ? "
            f"AND (asset IN ({', '.join('?' * len(assets))})) = ? ORDER BY id LIMIT 32"
        )
        # In pages, so that no statement is left open to hold back the log. If reading fails,
        # the next write meets the same trouble and reports it.
        last = after
        with suppress(sqlite3.Error):
            while self._database and (
                rows := self._database.execute(query, (last, *assets, among)).fetchall()
            ):
                for last, asset, text in rows:
                    if last not in pending.delivered and last not in pending.entries:
                        yield Message(last, asset, text.encode())
        for number in sorted(it for it in pending.unsent if it > after):
            assessment = pending.entries[number].assessment
            if (assessment.asset in assets) == among:
                yield Message(number, assessment.asset, msgspec.json.encode(assessment))

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            try:
                yield
            except (sqlite3.Error, msgspec.DecodeError) as error:
                if not database.is_damage(error):
                    raise
                self._replace(error)
        except (sqlite3.Error, OSError) as error:
            self.error = f"cannot write {self._folder / database.FILE} ({error})"
            _log.error("%s; monitoring goes on, but a restart loses what follows", self.error)
            if not self._database and (self._folder / database.FILE).exists():
                with suppress(sqlite3.Error):
                    self._database = database.open_readonly(self._folder)

    def _replace(self, damage: Exception) -> None:
        self._ledger.doubt_all()
        name = database.set_aside(self._folder)
        self.damaged = database.damaged_files(self._folder)
        _log.error("the store is damaged (%s); it is kept as %s", damage, self._folder / name)
        self._connect()
        assert self._database
        database.salvage(self._folder, name, self._database)
        self._pending.checkpoints |= self.checkpoints
        self._pending.faults |= self.faults
        self._flush()
        self.error = None
        self._count()
