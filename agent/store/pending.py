"""What is waiting to be written. It is empty between commits, unless the disk refuses."""

import sqlite3
import zlib
from dataclasses import astuple, dataclass, field

import msgspec

from wearwatch.agent.store.database import count_dropped, write_checkpoint
from wearwatch.agent.store.records import Checkpoint, Entry, FaultRecord, LifeStart
from wearwatch.agent.store.retention import weight

# About 12 MiB.
MOST_ENTRIES = 5000


@dataclass
class Pending:
    entries: dict[int, Entry] = field(default_factory=dict)
    unsent: set[int] = field(default_factory=set)
    """Entries that the broker is still owed."""
    checkpoints: dict[str, Checkpoint] = field(default_factory=dict)
    lives: list[LifeStart] = field(default_factory=list)
    delivered: set[int] = field(default_factory=set)
    """Rows of the outbox that the broker has taken."""
    dropped: int = 0
    faults: dict[str, FaultRecord] = field(default_factory=dict)
    unqueued: int = 0
    """The last entry that was made with no broker to send it to."""

    def __bool__(self) -> bool:
        return bool(
            self.entries or self.checkpoints or self.delivered or self.dropped or self.faults
        )

    def write(self, database: sqlite3.Connection) -> None:
        """Writing twice does no harm, since a commit that reports failure may have landed."""
        # First, so that a queue which keeps up stays within one page.
        database.executemany("DELETE FROM outbox WHERE id = ?", [(it,) for it in self.delivered])
        layouts = {}
        for number, entry in self.entries.items():
            assessment = entry.assessment
            message = msgspec.json.encode(assessment).decode()
            if entry.names not in layouts:
                names = msgspec.json.encode(entry.names)
                layouts[entry.names] = zlib.crc32(names)
                database.execute(
                    "INSERT OR IGNORE INTO layouts VALUES (?, ?)",
                    (layouts[entry.names], names.decode()),
                )
            place = (number, assessment.asset, assessment.life, assessment.seq, weight(entry))
            database.execute(
                "INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*place, entry.age, entry.regime, layouts[entry.names], entry.features, message),
            )
            if number in self.unsent:
                database.execute(
                    "INSERT OR REPLACE INTO outbox VALUES (?, ?, ?, ?)",
                    (number, assessment.asset, entry.change, message),
                )
        for name, checkpoint in self.checkpoints.items():
            write_checkpoint(database, name, checkpoint)
        for name, record in self.faults.items():
            database.execute(
                "INSERT OR REPLACE INTO faults VALUES (?, ?)",
                (name, msgspec.msgpack.encode(record)),
            )
        database.executemany(
            "INSERT OR REPLACE INTO lives VALUES (?, ?, ?, ?, ?)", map(astuple, self.lives)
        )
        if self.dropped:
            count_dropped(database, self.dropped)
        if self.unqueued:
            database.execute(
                "INSERT OR REPLACE INTO counters VALUES ('unqueued', ?)", (self.unqueued,)
            )

    def shed(self) -> None:
        """Stay within memory: lose history that was delivered, then routine, then the rest."""
        excess = len(self.entries) - MOST_ENTRIES
        if excess > 0:
            ranked = sorted(
                self.entries, key=lambda it: (it in self.unsent, self.entries[it].change)
            )
            for number in ranked[: excess + MOST_ENTRIES // 50]:
                del self.entries[number]
                self.dropped += number in self.unsent
                self.unsent.discard(number)
