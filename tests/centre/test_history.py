"""An asset's changes and samples, which are found without reading its whole history."""

import math
import random
import time
from itertools import pairwise

import pytest

from support.fleet import VALUES
from support.historian import query
from support.room import DAY, HOUR
from wearwatch.agent.centre.historian.reading import Record, read_fleet
from wearwatch.agent.centre.page.asset import AssetView
from wearwatch.agent.centre.page.span import Span
from wearwatch.agent.terminal.text import minute
from wearwatch.models.assessment import (
    ACCEPTED,
    DOUBTFUL_TIME,
    Reason,
    Reset,
    format_time,
    parse_time,
)

on_both = pytest.mark.parametrize("room", ["sqlite", "postgres"], indirect=True)


def view(room):
    span = Span(room.now - 7 * DAY, room.now, 7, "")
    return AssetView(Record(room.connection, "a", "p"), span, math.inf, room.now)


@pytest.mark.parametrize(
    ("room", "seed"), [*(("sqlite", it) for it in range(8)), ("postgres", 8)], indirect=["room"]
)
def test_the_changes_are_the_same_in_whatever_order_and_batches_the_rows_came(room, seed):
    rng, made = random.Random(seed), []
    for _ in range(20):
        state = rng.choice(["healthy", "faulty", "critical"])
        made += [room.made(state) for _ in range(rng.choice([1, 2, 9]))]
    kept = [it for it in made if rng.random() > 0.1]
    late = set(rng.sample(range(len(kept)), len(kept) // 4))
    letters = [it for at, it in enumerate(kept) if at not in late] + rng.sample(kept, len(kept))
    while letters:
        room.store(*letters[: (size := rng.choice([1, 1, 5]))])
        del letters[:size]
    record = Record(room.connection, "a", "p")
    true = [kept[0], *(it for before, it in pairwise(kept) if it.state != before.state)]
    assert record.read(record.changes(("state",), 100)) == true
    assert record.read(record.changes(("state",), 2, parse_time(true[5].time))) == true[4:6]


def test_a_value_has_its_chart_though_it_is_a_lesser_reason_all_through_the_span(room):
    reasons = tuple(Reason(feature=it, share=0.5, value=2, baseline=1) for it in list(VALUES)[1:3])
    room.say("faulty", "faulty", reasons=reasons)
    keys = [it.key for it in view(room).charts()["charts"]]
    assert (keys[0], set(keys) >= set(VALUES)) == (reasons[0].feature, True)


def test_rows_that_go_on_alike_are_not_marked_across_batches(room):
    for _ in range(5):
        room.store(room.made("healthy"), room.made("healthy"))
    assert query(room.database.name, "SELECT seq FROM assessments WHERE changed") == [(1,)]


@on_both
def test_a_sample_has_both_ends_both_directions_and_even_steps_and_a_download_has_all(room):
    made = [room.made("healthy", after=at % 3 and 60) for at in range(2500)]
    room.store(*made)
    record, (first, last) = Record(room.connection, "a", "p"), (made[99], made[2400])
    span = parse_time(first.time), parse_time(last.time)
    within = [it for it in made if first.time <= it.time <= last.time]
    some = record.read(record.sample(*span, 100)[0])
    assert ((some[0].time, some[-1].time), len(some)) == ((first.time, last.time), 101)
    assert 40 < sum(it.seq % 2 for it in some) < 60
    assert max(b.seq - a.seq for a, b in pairwise(some)) < 50
    assert list(record.between(*span)) == record.read(record.sample(*span, 3000)[0]) == within


def test_the_story_gives_the_true_start_or_says_that_it_is_not_known(room):
    made = [
        room.made(it, after=9 * DAY)
        for it in ["healthy", "faulty", "healthy", "faulty", "critical"]
    ]
    # One comes with a clock that is five minutes slow.
    room.store(*made, room.made("critical", after=-300), room.made("critical", after=20 * DAY))
    story = view(room).story
    assert f"critical since {minute(made[4].time)}." in story
    assert f"The alarm began at {minute(made[3].time)}." in story
    assert "1 earlier alarm came and went" in story
    room.connection.rollback()
    query(room.database.name, "DELETE FROM assessments WHERE seq < 7")
    assert f"critical since {minute(format_time(room.now))} or before." in view(room).story


def test_each_accept_is_an_event_and_a_reset_moves_with_a_clock_that_was_wrong(room):
    room.now = 3 * HOUR
    reset = Reset(2, format_time(HOUR), "New motor")
    room.store(room.made("learning", life=2, resets=(reset,), flags=(DOUBTFUL_TIME,)))
    room.now = time.time()
    room.store(*(room.made("healthy", life=2, flags=(ACCEPTED,), note=it) for it in "ab"))
    events = view(room).events()
    assert [it.text for it in events] == ["Accepted: b", "Accepted: a", "Reset: New motor"]
    assert events[-1].time == pytest.approx(time.time() - 2 * HOUR, abs=60)


@on_both
def test_a_will_does_not_count_as_hearing_from_the_device(room):
    def spoke():
        with room.connection.begin():
            return read_fleet(room.connection, 300).agents["a"].spoke

    room.status("a", time=format_time(time.time()))
    last = spoke()
    room.status("a", online=False)
    assert spoke() == last > 0
