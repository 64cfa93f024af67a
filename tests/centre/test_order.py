"""Whatever is dropped, repeated or late, and whatever the clocks say, the record comes right."""

import random
import time

import msgspec
import pytest

from support.fleet import assessment
from support.site import Site
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.gaps import Gaps
from wearwatch.agent.centre.historian.losses import read_losses
from wearwatch.agent.centre.historian.reading import Record, count_malformed, read_fleet
from wearwatch.agent.centre.historian.writer import Writer
from wearwatch.agent.device.mqtt.search import Search
from wearwatch.agent.messages.repeats import MOST_SPANS, Found, Repeats, Request, pack
from wearwatch.agent.messages.topics import PREFIX
from wearwatch.agent.store.records import Entry
from wearwatch.agent.store.store import Store
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import format_time


@pytest.fixture
def opened(tmp_path, stack):
    database = Database(str(tmp_path / "centre.db"))
    stack.callback(database.engine.dispose)
    return database, stack.enter_context(database.engine.connect())


def letter(it, kind="assessments"):
    return Letter(f"{PREFIX}/a/{it.asset}/{kind}", msgspec.json.encode(it), retained=False)


def hello(run, number):
    body = {"online": True, "run": run, "time": format_time(time.time() + number)}
    return Letter(f"{PREFIX}/a/status", msgspec.json.encode(body), retained=False)


def history(connection, asset="p"):
    with connection.begin():
        found = map(msgspec.json.decode, Record(connection, "a", asset).page(1)[0])
        latest = read_fleet(connection, 0).agents["a"].assets[asset]
    return [(it["run"], it["seq"]) for it in found], (latest.run, latest.seq)


@pytest.mark.parametrize("seed", range(30))
def test_the_order_is_the_devices_own_through_restarts_new_cards_and_any_clock(opened, seed):
    rng, made, stream, seq = random.Random(seed), [], [], 0
    for number in range(rng.randint(2, 7)):
        # A new card counts from 1, or skips ahead.
        run, seq = f"{rng.random()}", rng.choice([seq, seq, 0, seq + 1000])
        clock = rng.choice([0, 1.7e9, 2e9])
        own = [
            assessment("a", "p", seq=seq + it, run=run, time=format_time(clock + it))
            for it in range(1, rng.randint(3, 20))
        ]
        made, seq = made + own, own[-1].seq
        stream += [hello(run, number), letter(own[0], "health")]
        stream += [letter(it) for it in rng.sample(own, len(own))]
        stream += map(letter, rng.sample(made, 2))
    # Two centres, of which one is behind. Each has every status, and a share of the rest.
    writers = [Writer(*opened, PREFIX) for _ in "ab"]
    lagging = [it for it in stream if it.topic.endswith("status") or rng.random() < 0.3]
    for writer, letters in zip(writers, (stream, lagging), strict=True):
        while letters:
            size = rng.randint(1, 2 if writer is writers[0] else 20)
            writer.write(letters[:size])
            del letters[:size]
    keys = [(it.run, it.seq) for it in made]
    assert history(opened[1]) == (keys, keys[-1])


@pytest.mark.parametrize("seed", range(30))
def test_a_new_card_that_has_passed_the_old_ones_numbers_unheard_is_fetched_whole(opened, seed):
    rng, (database, connection), writer = random.Random(seed), opened, Writer(*opened, PREFIX)

    def card(name, count):
        starts = rng.sample(range(2, count), rng.randint(0, 2))
        return [
            assessment("a", "p", seq=seq, run=f"{name}{sum(seq >= it for it in starts)}")
            for seq in range(1, count + 1)
        ]

    old, new = card("old", 10), card("new", rng.randint(13, 30))
    for it in old:
        writer.write([hello(it.run, it.seq), letter(it)])
    # The broker drops the start of its backlog, and more.
    backlog = [it for it in new[rng.choice([0, 4, 11]) :] if rng.random() < 0.7]
    letters = [hello(new[-1].run, 99), letter(new[-1], "health"), *map(letter, backlog)]
    for _ in range(5):
        while letters:
            writer.write(letters[: (size := rng.randint(1, 6))])
            del letters[:size]
        with database.writing(connection):
            spans = Gaps(connection, "a", "p").review(time.time() + 60)
        letters = [letter(it) for first, last in spans for it in new[first - 1 : last]]
    keys = [(it.run, it.seq) for it in (*old, *new)]
    assert (history(connection), letters) == ((keys, keys[-1]), [])


def test_a_backlog_behind_a_status_that_was_dropped_is_no_new_card(opened):
    old = [assessment("a", "p", seq=it, run="old") for it in (1, 2, 3)]
    new = assessment("a", "p", "critical", 4, run="new")
    writer = Writer(*opened, PREFIX)
    for each in (hello("old", 0), letter(old[0]), letter(new, "health"), *map(letter, old[1:])):
        writer.write([each])
    assert history(opened[1]) == ([(it.run, it.seq) for it in (*old, new)], ("new", 4))


def test_what_is_still_queued_is_neither_repeated_nor_said_to_be_gone(tmp_path, stack):
    store = stack.enter_context(Site("a", tmp_path, 1)).assess(10).store
    for it in store.waiting(0, 6):
        store.delivered(it.id)
    search = Search(Request(wanted={"p": [(3, 9)]}, since=""), store, store.sent_ids(), {}, "a")
    assert not search.step()
    answer = msgspec.json.decode(search.answer("r", 65_536), type=Repeats)
    assert (answer.assets["p"].covered, len(answer.messages()["p"])) == (((3, 6),), 4)


@pytest.mark.parametrize(
    "content",
    [b"", b"nonsense", pack([b"0" * 10**7]), pack([b"{}"])[:-3]],
    ids=["empty", "not deflated", "huge", "cut"],
)
def test_an_answer_that_is_damaged_or_huge_settles_nothing(opened, content):
    found = {"p": Found(covered=((1, 4),), packed=content)}
    answer = msgspec.json.encode(Repeats(agent="a", run="r", since="", assets=found))
    last = letter(assessment("a", "p", seq=5, run="r"))
    Writer(*opened, PREFIX).write(
        [hello("r", 0), last, Letter(f"{PREFIX}/a/repeats", answer, retained=False)]
    )
    assert (count_malformed(opened[1]), read_losses(Record(opened[1], "a", "p")).awaited) == (1, 4)


@pytest.mark.parametrize("seed", range(12))
def test_asking_ends_with_all_that_the_device_holds_and_a_count_of_the_rest(
    opened, tmp_path, stack, seed
):
    rng, (database, connection), names = random.Random(seed), opened, "pqr"
    counts, made = dict.fromkeys(names, 0), []
    for asset in [*names, *rng.choices(names, [30, 10, 1], k=700)]:
        counts[asset] += 1
        stamp = format_time(time.time())
        made.append(assessment("a", asset, seq=counts[asset], run="r", time=stamp))
    held, heard = (set(rng.sample([(it.asset, it.seq) for it in made], 500)) for _ in "ab")
    heard |= set(counts.items())
    stack.callback((store := Store(tmp_path, 2**28)).close)
    kept = [Entry(it, False, 0, "", (), b"") for it in made if (it.asset, it.seq) in held]
    store.commit(kept, {}, queue=True)
    assert store.sent_ids() == range(0)
    for it in store.waiting(0, len(kept)):
        store.delivered(it.id)

    writer, marks, room = Writer(*opened, PREFIX), {}, rng.choice([2500, 65_536])
    writer.write([hello("r", 0), *(letter(it) for it in made if (it.asset, it.seq) in heard)])
    for _ in range(200):
        with database.writing(connection):
            spans = {it: Gaps(connection, "a", it).review(time.time() + 60) for it in names}
        if not any(spans.values()):
            break
        wanted = {it: spans[it][: rng.randint(1, MOST_SPANS)] for it in rng.sample(names, 2)}
        request = Request(wanted=wanted, since=format_time(0))
        search = Search(request, store, store.sent_ids(), marks, "a")
        while search.step():
            pass
        # Some answers are lost on the way.
        if (payload := search.answer("r", room)) and rng.random() < 0.8:
            assert len(payload) <= room
            for asset, messages in msgspec.json.decode(payload, type=Repeats).messages().items():
                assert not {(asset, msgspec.json.decode(it)["seq"]) for it in messages} & heard
            writer.write([Letter(f"{PREFIX}/a/repeats", payload, retained=False)])
    for asset in names:
        due = sorted(seq for name, seq in held | heard if name == asset)
        assert [seq for _, seq in history(connection, asset)[0]] == due
        with connection.begin():
            losses = read_losses(Record(connection, "a", asset))
        assert (losses.awaited, losses.lost) == (0, counts[asset] - len(due))
