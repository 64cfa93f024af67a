import random
import sqlite3
from contextlib import closing

import msgspec
import numpy as np
import pytest

from wearwatch.agent.device.mqtt.backlog import Backlog
from wearwatch.agent.errors import AgentError
from wearwatch.agent.store import database, pending
from wearwatch.agent.store.records import Checkpoint, Entry, FaultRecord, Spark, Tally
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import Assessment

MIB = 2**20


class Bench:
    """A store with a clock of its own, and a disk that can be told to refuse."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.cap, self.now, self.refusing = folder, 64 * MIB, 0.0, False
        real = pending.Pending.write

        def write(*arguments):
            real(*arguments)
            if self.refusing:
                raise sqlite3.OperationalError("database or disk is full")

        monkeypatch.setattr(pending.Pending, "write", write)
        self.open()

    def open(self):
        self.store = Store(self.folder, self.cap, lambda: self.now)
        return self.store

    def crash(self):
        self.store._disconnect()
        return self.open()

    def add(self, count=1, asset="a", *, change=False, queue=True):
        checkpoint = self.store.checkpoints.get(asset) or Checkpoint()
        entries = []
        for _ in range(count):
            checkpoint.seq += 1
            checkpoint.latest = Assessment(
                agent="site", asset=asset, seq=checkpoint.seq, life=1, time="t" * 188,
                state="healthy", health=1.0, quality="good", rul=None, reasons=(), model=None,
            )  # fmt: skip
            entries.append(Entry(checkpoint.latest, change, 0.0, "", ("x",), bytes(250)))
        self.store.commit(entries, {asset: checkpoint}, queue=queue)
        return checkpoint.seq

    def waiting(self):
        return [msgspec.json.decode(it.payload) for it in self.store.waiting(0, 10**6)]

    def history(self):
        with closing(database.open_readonly(self.folder)) as it:
            return [seq for (seq,) in it.execute("SELECT seq FROM history ORDER BY id")]

    def size(self):
        return sum(it.stat().st_size for it in self.folder.iterdir())


@pytest.fixture
def bench(tmp_path, monkeypatch):
    it = Bench(tmp_path, monkeypatch)
    yield it
    it.store.close()


@pytest.mark.parametrize("seed", range(12))
def test_whatever_happens_the_queue_gives_every_message_in_order(bench, seed):
    rng, got, made = random.Random(seed), {"a": [], "b": []}, {"a": 0, "b": 0}
    backlog, flying, denied = Backlog(bench.store), [], set()
    for step in range(500):
        calm = step >= 300
        action = (
            "send"
            if calm
            else rng.choice(["add"] * 3 + ["send"] * 4 + ["drop", "crash", "disk", "acl"])
        )
        bench.now += rng.uniform(0, 4)
        bench.refusing &= not calm
        bench.store.tend()
        asset = rng.choice("ab")
        if action == "add":
            made[asset] = bench.add(rng.randint(1, 4), asset)
        elif action == "disk":
            bench.refusing = not bench.refusing
        elif action == "acl":
            denied ^= {asset}
        elif action == "send":
            flying += backlog.due(5 - len(flying), bench.now)
            for _ in range(len(flying) if calm else rng.randint(0, len(flying))):
                message = flying.pop(0)
                refused = message.asset in denied and not calm
                backlog.settle(message, "Not authorized" if refused else None, bench.now)
                # One that is taken behind a refused one stays queued, and comes again in order.
                if message.asset not in backlog.refused:
                    got[message.asset].append(msgspec.json.decode(message.payload)["seq"])
        elif action == "drop" or not bench.store.error:
            backlog, flying = Backlog(bench.crash()) if action == "crash" else backlog, []
            backlog.restart(bench.now)
    for asset, seqs in got.items():
        assert list(dict.fromkeys(seqs)) == list(range(1, made[asset] + 1))
    assert (bench.store.queued, bench.store.dropped, bench.store.error) == (0, 0, None)


def test_history_is_thinned_within_the_cap_so_that_the_whole_life_stays_plottable(bench):
    bench.store.set_cap(MIB)
    for batch in range(400):
        bench.add(1, change=batch == 7, queue=False)
        bench.add(24, queue=False)
        assert bench.size() <= MIB
    kept = bench.history()
    assert np.histogram(kept, 10, (0, 10_000))[0].min() >= 10
    assert kept[-30:] == list(range(9971, 10_001))
    assert 7 * 25 + 1 in kept
    assert 0.4 < np.mean(np.array(kept) % 2) < 0.6


def test_the_pages_that_thinning_frees_wait_for_new_rows_and_are_not_wiped(bench):
    bench.store.set_cap(4 * MIB)
    free, ask = [], bench.store._database.execute
    for _ in range(300):
        bench.add(25, queue=False)
        free += ask("PRAGMA freelist_count").fetchone()
    assert max(free[-100:]) > 40
    assert min(free[-100:]) < 10
    assert ask("PRAGMA secure_delete").fetchone() == (0,)


def test_a_full_queue_drops_routine_messages_first_and_counts_them(bench):
    bench.store.set_cap(MIB)
    changes = []
    for _ in range(200):
        changes.append(bench.add(change=True))
        bench.add(24)
        assert bench.size() <= MIB
    left = [it["seq"] for it in bench.waiting()]
    assert set(changes) < set(left)
    assert left == sorted(left)
    assert left[-1] == 5000
    assert bench.crash().dropped == 5000 - len(left) > 0


def test_lowering_the_cap_gives_the_space_back(bench):
    for _ in range(10):
        bench.add(400, queue=False)
    assert bench.size() > 3 * MIB
    bench.store.set_cap(MIB)
    for _ in range(30):
        bench.store.tend()
    assert bench.size() <= MIB


def test_memory_is_bounded_while_the_disk_refuses(bench, monkeypatch):
    monkeypatch.setattr(pending, "MOST_ENTRIES", 100)
    bench.refusing = True
    bench.add(change=True)
    for _ in range(30):
        bench.add(10)
    left = bench.waiting()
    assert (left[0]["seq"], left[-1]["seq"], left[0]["flags"]) == (1, 301, ["not-durable"])
    assert len(left) == bench.store.queued == 301 - bench.store.dropped <= 100


def test_a_seq_published_while_the_disk_refused_is_not_used_again(bench):
    bench.add(5)
    bench.refusing = True
    published = bench.add(1500)
    bench.refusing = False
    assert bench.crash().checkpoints["a"].latest is None
    assert bench.add() > published
    resumed = bench.add()
    assert bench.crash().checkpoints["a"].seq == resumed


def test_a_seq_is_not_used_again_after_the_store_is_deleted(bench):
    published = bench.add(5)
    bench.store.close()
    (bench.folder / "store.db").unlink()
    bench.open()
    assert bench.add() > published


def damage(path, start, length):
    with path.open("r+b") as stream:
        stream.seek(start)
        stream.write(b"\xa5" * length)
    return path.read_bytes()


def test_a_damaged_store_is_set_aside_whole_and_what_can_be_read_is_saved(bench):
    published, faults = bench.add(200), {"a": FaultRecord((Tally(1, 21_000, 90, 2),))}
    bench.store.commit([], {}, queue=False, faults=faults)
    with closing(database.open_readonly(bench.folder)) as it:
        (root,) = it.execute("SELECT rootpage FROM sqlite_master WHERE name = 'history'").fetchone()
    bench.store.close()
    damaged = damage(bench.folder / "store.db", (root - 1) * database.PAGE, database.PAGE)
    bench.open()
    assert (bench.folder / "damaged-1.db").read_bytes() == damaged
    assert [it["seq"] for it in bench.waiting()] == list(range(1, 201))
    assert bench.add() > published
    assert (bench.store.error, bench.store.faults) == (None, faults)


def test_damage_found_while_running_does_not_lose_the_commit_that_finds_it(bench):
    bench.add(200)
    bench.store._database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    bench.store._database.execute("PRAGMA shrink_memory")
    damage(bench.folder / "store.db", database.PAGE, 100_000)
    bench.add()
    assert database.damaged_files(bench.folder) == ["damaged-1.db"]
    assert bench.waiting()[-1]["seq"] == bench.crash().checkpoints["a"].seq == 201


def test_a_store_from_a_newer_version_is_refused_and_left_alone(bench):
    bench.store._database.execute(f"PRAGMA user_version = {database.VERSION + 1}")
    bench.store.close()
    before = (bench.folder / "store.db").read_bytes()
    with pytest.raises(AgentError, match="a newer wearwatch wrote this store"):
        bench.open()
    assert (bench.folder / "store.db").read_bytes() == before


def test_every_commit_is_synced(bench):
    assert bench.store._database.execute("PRAGMA synchronous").fetchone() == (2,)


def test_a_spark_spans_the_whole_life_in_few_points():
    spark = Spark()
    for health in np.linspace(1, 0, 5000):
        spark.add(health)
    assert 12 <= len(spark.points) <= 24
    assert (spark.points[0], spark.points[-1]) == (pytest.approx(0.95, abs=0.05), 0)
