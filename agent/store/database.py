"""The store's file and tables."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

import msgspec

from wearwatch.agent.errors import AgentError
from wearwatch.agent.store import patches
from wearwatch.agent.store.records import Checkpoint, FaultRecord, LifeStart, with_starts

FILE = "store.db"
VERSION = 3
# Every commit rewrites whole pages, so small ones spare the SD card.
PAGE = 2048

# Each takes the store from one format to the next. A new store goes through them all.
_MIGRATIONS = (
    """
CREATE TABLE assets (name TEXT PRIMARY KEY, checkpoint BLOB NOT NULL);
CREATE TABLE lives (
    asset TEXT, life INTEGER, first_seq INTEGER, time TEXT, note TEXT, PRIMARY KEY (asset, life)
);
CREATE TABLE layouts (id INTEGER PRIMARY KEY, names TEXT NOT NULL);
CREATE TABLE history (
    id INTEGER PRIMARY KEY, asset TEXT NOT NULL, life INTEGER NOT NULL, seq INTEGER NOT NULL,
    weight INTEGER NOT NULL, age REAL NOT NULL, regime TEXT NOT NULL, layout INTEGER NOT NULL,
    features BLOB NOT NULL, message TEXT NOT NULL
);
CREATE TABLE outbox (
    id INTEGER PRIMARY KEY, asset TEXT NOT NULL, change INTEGER NOT NULL, message TEXT NOT NULL
);
CREATE TABLE counters (name TEXT PRIMARY KEY, value INTEGER NOT NULL);
INSERT INTO counters VALUES ('dropped', 0);
""",
    "CREATE TABLE faults (asset TEXT PRIMARY KEY, record BLOB NOT NULL);",
    # Checkpoints become patches. Each does so when it is next written.
    "",
)
_FAULTS_SINCE = 2
_RECORDS = {"assets": Checkpoint, "faults": FaultRecord}


def is_damage(error: Exception) -> bool:
    """SQLite raises the base class for a corrupt file, and subclasses for a full or busy one."""
    return type(error) is sqlite3.DatabaseError or isinstance(error, msgspec.DecodeError)


def open_writable(folder: Path) -> sqlite3.Connection:
    database = sqlite3.connect(folder / FILE, isolation_level=None, check_same_thread=False)
    try:
        version = _version(database, folder)
        if version == 0:
            database.execute(f"PRAGMA page_size = {PAGE}")
            database.execute("PRAGMA auto_vacuum = INCREMENTAL")
        if version < VERSION:
            steps = "".join(_MIGRATIONS[version:])
            # One transaction, so that a power cut leaves the old format or the new.
            database.executescript(f"BEGIN; {steps} PRAGMA user_version = {VERSION}; COMMIT;")
        database.execute("PRAGMA journal_mode = WAL")
        # FULL syncs at every commit. Less would let a power cut take back a published seq.
        database.execute("PRAGMA synchronous = FULL")
        # Debian's SQLite would write zeros over every page that is freed.
        database.execute("PRAGMA secure_delete = OFF")
        database.execute("PRAGMA temp_store = MEMORY")
        database.execute("PRAGMA cache_size = -512")
    except BaseException:
        database.close()
        raise
    return database


def open_readonly(folder: Path, name: str = FILE) -> sqlite3.Connection:
    """It needs to write nothing, so it works on a full or read-only disk."""
    path = (folder / name).absolute()
    log = Path(f"{path}-wal")
    # With no log to replay, SQLite can do without its index. With one, it can build the index
    # in memory if it cannot write the file for it.
    if not log.exists() or not log.stat().st_size:
        return _connect(path, "immutable=1")
    try:
        return _connect(path, "mode=ro")
    except sqlite3.OperationalError:
        return _connect(path, "mode=ro&readonly_shm=1")


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    database = sqlite3.connect(
        f"{path.as_uri()}?{mode}", uri=True, isolation_level=None, check_same_thread=False
    )
    try:
        _version(database, path.parent)
    except BaseException:
        database.close()
        raise
    return database


def verify(folder: Path) -> None:
    """Raise if the store is damaged. It only reads, so a damaged file stays as it was found."""
    try:
        opened = open_readonly(folder)
    except sqlite3.OperationalError as error:
        # Going on without it would learn a worn machine's baseline, and later save that.
        raise AgentError(
            f"{folder / FILE}: cannot read the store ({error}); check its owner and its disk"
        ) from None
    with closing(opened) as database:
        (verdict,) = database.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise sqlite3.DatabaseError(" ".join(verdict.split()))
        if _version(database, folder):
            read_checkpoints(database)
            read_faults(database)
        elif database.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise sqlite3.DatabaseError("it is not a wearwatch store")


def write_checkpoint(database: sqlite3.Connection, name: str, checkpoint: Checkpoint) -> None:
    row = database.execute("SELECT checkpoint FROM assets WHERE name = ?", (name,)).fetchone()
    database.execute(
        "INSERT INTO assets VALUES (?, ?) "
        "ON CONFLICT (name) DO UPDATE SET checkpoint = excluded.checkpoint",
        (name, patches.updated(row[0] if row else b"", msgspec.msgpack.encode(checkpoint))),
    )


def read_checkpoints(database: sqlite3.Connection) -> dict[str, Checkpoint]:
    rows = database.execute("SELECT name, checkpoint FROM assets")
    return {name: checkpoint_of(raw) for name, raw in rows}


def checkpoint_of(stored: bytes) -> Checkpoint:
    return msgspec.msgpack.decode(patches.value_of(stored), type=Checkpoint)


def read_faults(database: sqlite3.Connection) -> dict[str, FaultRecord]:
    """A store that could only be opened to read may still be in a format without them."""
    if database.execute("PRAGMA user_version").fetchone()[0] < _FAULTS_SINCE:
        return {}
    rows = database.execute("SELECT asset, record FROM faults")
    return {name: msgspec.msgpack.decode(raw, type=FaultRecord) for name, raw in rows}


def read_starts(database: sqlite3.Connection) -> dict[str, tuple[LifeStart, ...]]:
    rows = database.execute("SELECT asset, life, first_seq, time, note FROM lives ORDER BY life")
    return with_starts({}, (LifeStart(*it) for it in rows))


def read_queue_counts(database: sqlite3.Connection) -> tuple[int, int]:
    """Messages that are waiting, and messages that were ever dropped."""
    query = "SELECT (SELECT count(*) FROM outbox), value FROM counters WHERE name = 'dropped'"
    queued, dropped = database.execute(query).fetchone()
    return queued, dropped


def read_unqueued(database: sqlite3.Connection) -> int:
    """The id of the last row of the history that was never meant for a broker."""
    query = "SELECT ifnull(max(value), 0) FROM counters WHERE name = 'unqueued'"
    return int(database.execute(query).fetchone()[0])


def count_dropped(database: sqlite3.Connection, dropped: int) -> None:
    database.execute("UPDATE counters SET value = value + ? WHERE name = 'dropped'", (dropped,))


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("BEGIN IMMEDIATE")
    try:
        yield
        database.execute("COMMIT")
    except BaseException:
        with suppress(sqlite3.Error):  # SQLite has often rolled back already
            database.execute("ROLLBACK")
        raise


def set_aside(folder: Path) -> str:
    """Rename a damaged store, with its log, and return the new name."""
    names = (f"damaged-{number}.db" for number in count(1))
    name = next(it for it in names if not (folder / it).exists())
    for suffix in ("-wal", "-shm", "-journal", ""):
        with suppress(FileNotFoundError):
            (folder / f"{FILE}{suffix}").rename(folder / f"{name}{suffix}")
    return name


def damaged_files(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.glob("damaged-*.db"))


def salvage(folder: Path, name: str, into: sqlite3.Connection) -> None:
    """Copy what can still be read of a damaged store's state and queue."""
    with suppress(sqlite3.Error), closing(open_readonly(folder, name)) as damaged:
        for table in ("assets", "lives", "counters", "outbox", "faults"):
            with transaction(into), suppress(sqlite3.DatabaseError):
                for row in damaged.execute(f"SELECT * FROM {table}"):
                    if _is_sound(table, row):
                        marks = ", ".join("?" * len(row))
                        into.execute(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", row)


def _is_sound(table: str, row: tuple[object, ...]) -> bool:
    last = row[-1]
    try:
        if kind := _RECORDS.get(table):
            return isinstance(last, bytes) and bool(
                msgspec.msgpack.decode(patches.value_of(last), type=kind)
            )
        return table != "outbox" or (isinstance(last, str) and bool(msgspec.json.decode(last)))
    except msgspec.DecodeError:
        return False


def _version(database: sqlite3.Connection, folder: Path) -> int:
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > VERSION:
        raise AgentError(
            f"{folder / FILE}: a newer wearwatch wrote this store (format {version}; this one "
            f"reads up to {VERSION}); upgrade, or name another agent.state_dir"
        )
    return version
