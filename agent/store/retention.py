"""Holds the store under its cap: history is thinned first, and the queue gives way last."""

import sqlite3

from wearwatch.agent.store.database import PAGE, count_dropped, transaction
from wearwatch.agent.store.records import Entry

# The rest of the cap is for waveforms, the write-ahead log, and the commit that crosses the line.
_FULL, _RELIEVED = 0.7, 0.63
_LOG_SHARE = 0.04
# So that commit may have one entry, of some 12 KiB with its log, for this much of the cap.
CAP_AN_ENTRY = 2**17
# The queue may take this much of the cap before any of it is dropped.
_QUEUE_SHARE = 0.5
# A round frees at most this many rows, and one transaction a twentieth of them.
_MOST_ROWS = 5000
_KEEP = 2**40


def weight(entry: Entry) -> int:
    """How long a row outlasts others of its age.

    Every second pair of rows has twice the weight, every fourth pair four times, and so on, so
    thinning leaves an even comb. Pairs, because a point machine's directions alternate.
    """
    if entry.change:
        return _KEEP
    pair = (entry.assessment.seq + 1) // 2
    # Training on a life needs its baseline.
    return (pair & -pair) * (1024 if entry.assessment.state == "learning" else 1)


def limit_log(database: sqlite3.Connection, cap: int) -> None:
    pages = min(int(_LOG_SHARE * cap / PAGE), 2000)
    database.execute(f"PRAGMA wal_autocheckpoint = {pages}")
    database.execute(f"PRAGMA journal_size_limit = {2 * pages * PAGE}")


def is_full(database: sqlite3.Connection, cap: int) -> bool:
    return _excess(database, cap) > 0


def make_room(database: sqlite3.Connection, cap: int) -> None:
    """One bounded round. Call it again while the store is full."""
    rows = max(min(cap // 20_000, _MOST_ROWS), 50)
    if _used(database) > _RELIEVED * cap:
        (queue_bytes,) = database.execute("SELECT total(length(message)) FROM outbox").fetchone()
        # Pages are about three quarters full.
        if queue_bytes > 0.75 * _QUEUE_SHARE * cap or not _thin_history(database, rows):
            _drop_messages(database, rows)
    # Giving back free pages moves others through the log. So it is done in steps, and only as far
    # as the cap asks: new rows will fill the rest.
    for _ in range(20):
        if (pages := min(_excess(database, cap), _pages(database, "freelist_count"))) > 0:
            database.executescript(f"PRAGMA incremental_vacuum({min(pages, max(rows // 4, 10))})")


def _thin_history(database: sqlite3.Connection, rows: int) -> bool:
    """Remove the rows of least weight for their age. False if there is next to no history."""
    if not database.execute("SELECT 1 FROM history LIMIT 1 OFFSET ?", (2 * rows,)).fetchone():
        return False
    (newest,) = database.execute("SELECT max(id) FROM history").fetchone()
    lightest = database.execute(
        "SELECT id FROM history ORDER BY 1.0 * weight / (? - id + 1) LIMIT ?", (newest, rows)
    )
    chosen = sorted(number for (number,) in lightest)
    step = max(rows // 20, 10)
    for first in range(0, len(chosen), step):
        with transaction(database):
            numbers = zip(chosen[first : first + step])
            database.executemany("DELETE FROM history WHERE id = ?", numbers)
    return True


def _drop_messages(database: sqlite3.Connection, rows: int) -> None:
    """The oldest routine messages go. Changes of state go only when nothing else is left."""
    with transaction(database):
        for change in (0, 1):
            dropped = database.execute(
                "DELETE FROM outbox WHERE id IN (SELECT id FROM outbox WHERE change = ? "
                "AND id NOT IN (SELECT max(id) FROM outbox GROUP BY asset) ORDER BY id LIMIT ?)",
                (change, rows),
            ).rowcount
            if dropped:
                break
        count_dropped(database, dropped)


def _excess(database: sqlite3.Connection, cap: int) -> int:
    """In pages of the file, used or not."""
    return _pages(database, "page_count") - int(_FULL * cap / PAGE)


def _used(database: sqlite3.Connection) -> int:
    return (_pages(database, "page_count") - _pages(database, "freelist_count")) * PAGE


def _pages(database: sqlite3.Connection, pragma: str) -> int:
    return int(database.execute(f"PRAGMA {pragma}").fetchone()[0])
