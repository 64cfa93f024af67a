"""The life of an alarm's record, and what people are told of it."""

import random
from contextlib import suppress

import pytest

from support.historian import query
from support.room import DAY, HOUR, MINUTE
from wearwatch.agent.centre.alarms.actions import RefusedError, acknowledge_all
from wearwatch.agent.centre.alarms.life import LEVELS, OUTCOMES
from wearwatch.agent.centre.alarms.worth import Month, events
from wearwatch.agent.centre.notices.wording import worded
from wearwatch.models.assessment import ALARMS, Dates, Finding, Rul, format_time, parse_time


def named(fault, state="faulty"):
    return {"findings": (Finding(fault, state, f"It shows {fault}"),)}


def test_one_record_runs_through_every_change_and_one_that_cleared_unseen_stays_listed(room):
    assert room.say("learning", "healthy", "faulty", "faulty") == ["raised faulty"]
    assert room.say("faulty", **named("hard-locking")) == []
    assert room.say("critical", **named("jam", "critical")) == ["worse critical"]
    assert room.say("faulty", "critical", "unknown", "healthy") == ["cleared critical"]
    assert (room.wait(30 * DAY), room.listed) == ([], [("critical", "cleared", True)])
    room.act("acknowledge")
    assert room.listed == [("critical", "cleared", False)]


def test_one_that_returns_soon_is_the_same_record_and_chatter_makes_four_notices(room):
    told = room.say(*("faulty", "healthy") * 20, after=10 * MINUTE)
    assert told + room.wait(HOUR) == [
        *("raised faulty", "cleared faulty", "returned faulty", "cleared faulty")
    ]
    assert (room.say("faulty", after=DAY), len(room.alarms)) == (["raised faulty"], 2)
    assert (room.say("faulty", after=9 * DAY), len(room.alarms)) == ([], 2), "it never cleared"


def test_one_that_gets_worse_needs_acknowledging_again_by_someone_who_has_seen_that(room):
    room.say("faulty")
    room.act("assign", owner="van 2")
    assert (room.say("critical"), room.listed) == (["worse critical"], [("critical", "new", True)])
    with pytest.raises(RefusedError, match="since you read it"):
        room.act("acknowledge", turn=1)
    room.do(lambda book: acknowledge_all(book, {1: 1}, "night shift"))
    assert room.alarms[0].status == "new"
    room.act("acknowledge", who="night shift", turn=2)
    assert (room.alarms[0].owner, room.say("faulty", "critical")) == ("van 2", ["worse critical"])


def test_a_critical_one_is_escalated_once_unless_it_is_acknowledged(room):
    room.say("critical", asset="p")
    room.say("critical", asset="q")
    room.say("faulty", asset="r")
    room.act("acknowledge", 2)
    room.restart()
    assert [room.wait(it * MINUTE) for it in (29, 1)] == [[], ["escalated critical"]]
    assert (room.notices[0].asset, room.wait(DAY)) == ("p", [])


def test_a_shelf_hides_chatter_and_ends_on_its_day_with_todays_date_to_plan_for(room):
    room.say("faulty")
    room.act("shelve", until=format_time(room.now + 7 * DAY)[:10])
    assert room.say("healthy", "faulty", "unknown", "faulty", after=HOUR) == []
    dates = Dates(p10="2031-05-01", p50=None, p90=None)
    rul = Rul(p10=9, p50=None, p90=None, unit="cycles", basis="trend", method="", dates=dates)
    assert (room.say("faulty", after=5 * DAY, rul=rul), room.alarms[0].status) == ([], "shelved")
    assert (room.wait(2 * DAY), room.alarms[0].status) == (["resumed faulty"], "new")
    assert room.notices[0].about.plan_by == "2031-05-01"
    room.act("shelve", hours=100)
    assert (room.say("critical"), room.alarms[0].status) == (["worse critical"], "new")
    room.act("shelve", hours=100)
    assert room.say("faulty", "critical", "healthy") + room.wait(99 * HOUR) == []
    assert room.wait(HOUR) == ["cleared critical"]


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_closing_one_that_stands_hides_neither_a_repair_that_failed_nor_a_worse_turn(room, outcome):
    room.say("faulty")
    room.act("close", outcome=outcome)
    assert (room.say("faulty", after=HOUR), room.listed) == ([], [("faulty", "closed", False)])
    assert room.wait(DAY) + room.wait() == ["raised faulty"] * (outcome != "found")
    assert room.say("critical") == ["raised critical" if outcome == "found" else "worse critical"]
    assert room.listed == [("faulty", "closed", False), ("critical", "new", True)]


def test_a_reset_or_a_removal_clears_it_with_no_capture(room):
    room.hear(room.made("critical", "p"), room.made("faulty", "q"))
    assert sorted(room.status("a", lives={"p": 2})) == ["cleared critical", "cleared faulty"]
    reset, removed = (worded([it], "") for it in room.notices)
    assert "Why: It was reset" in reset.body
    assert removed.title == "q at a was faulty, and is no longer watched"
    assert (room.say("faulty", life=2), len(room.alarms)) == (["raised faulty"], 3)


def test_a_doubt_gets_a_record_only_after_its_grace_which_a_centres_restart_begins_again(room):
    assert room.status("a", online=False) + room.wait(4 * MINUTE) + room.status("a") == []
    room.say("unknown", doubt="No throw has come")
    room.status("b", online=False)
    room.status("c", store={"error": "the disk is full"})
    room.wait(4 * MINUTE)
    room.restart()
    assert room.wait(DAY) + room.wait(4 * MINUTE) == []
    assert sorted(room.wait(MINUTE)) == ["raised offline", "raised unknown", "raised unknown"]
    assert {(it.agent, it.asset, it.worst.finding) for it in room.alarms} == {
        ("a", "p", "No throw has come"),
        ("b", "", "It has stopped, or lost its link"),
        ("c", "", "The disk is full"),
    }
    assert room.say("faulty") + room.status("b") == ["worse faulty", "cleared offline"]
    assert len(room.alarms) == 3


def test_devices_that_are_missed_over_two_minutes_are_raised_together(room):
    for name in "abcdefghijkl":
        assert room.status(name, online=False) + room.wait(10) == []
    assert len(room.wait(3 * MINUTE)) == 12


@pytest.mark.parametrize("asset", ["p", ""])
def test_maintenance_records_test_throws_and_tells_only_of_what_outlasts_it(room, asset):
    room.maintain(asset, 4)
    assert room.say("critical", "healthy", "critical", "faulty") + room.wait(HOUR) == []
    assert room.listed == [("critical", "closed", False), ("critical", "shelved", False)]
    assert room.say("faulty", asset="q") == ["raised faulty"] * bool(asset)
    room.maintain(asset, 0)
    assert room.news() == ["resumed faulty"] * (2 - bool(asset))
    assert (room.wait(DAY), room.alarms[1].status) == ([], "new")


@pytest.mark.parametrize("end", ["healthy", "faulty", "critical"])
def test_test_throws_change_no_record_that_was_there_before(room, end):
    room.say("faulty", **named("hard-locking"))
    room.act("acknowledge")
    room.maintain("p", 4)
    assert room.say("critical", **named("jam", "critical")) + room.say(end) == []
    told = {"healthy": ["cleared faulty"], "faulty": [], "critical": ["worse critical"]}[end]
    assert (room.wait(4 * HOUR), room.alarms[0].unseen) == (told, end == "critical")
    assert room.alarms[0].worst.fault != "jam"
    assert "Critical: It shows jam" in [it.text for it in room.journal()]


def test_one_that_outlasts_its_maintenance_is_new_as_what_it_is_then(room):
    room.maintain("p", 1)
    room.say("critical", "faulty")
    room.act("acknowledge")
    assert room.wait(DAY) + room.say("healthy") == ["resumed faulty", "cleared faulty"]
    assert room.listed == [("faulty", "cleared", True)]


@pytest.mark.parametrize("end", ["healthy", "critical"])
def test_test_throws_after_a_close_raise_no_record_unless_it_is_left_worse(room, end):
    room.say("faulty")
    room.maintain("p", 1)
    room.act("close", outcome="repaired")
    assert room.say("critical", "faulty", end) == []
    told = ["cleared faulty" if end == "healthy" else "raised critical"]
    assert (room.wait(HOUR) + room.wait(), len(room.alarms)) == (told, 1 + (end == "critical"))


def test_a_real_alarm_that_arrives_during_maintenance_is_told_at_its_end(room):
    backlog = [room.made(it, after=HOUR) for it in ("faulty", "critical", "healthy")]
    room.wait(HOUR)
    room.maintain("", 1)
    assert [news for it in backlog for news in room.hear(it)] == []
    assert (room.wait(HOUR), room.listed) == (["passed critical"], [("critical", "cleared", True)])


def test_test_throws_that_arrive_after_the_maintenance_tell_nobody(room):
    room.maintain("", 1)
    backlog = [room.made(it) for it in ("healthy", "critical", "healthy")]
    assert room.hear(room.made("healthy", after=DAY)) + room.hear(*backlog) == []
    assert [it.outcome for it in room.alarms] == ["maintenance"]


@pytest.mark.parametrize("size", [1, 3, 100])
@pytest.mark.parametrize("ahead", [False, True], ids=["in order", "behind its latest"])
def test_a_backlog_gives_each_alarm_its_own_record_and_dates(room, size, ahead):
    states = "healthy faulty critical faulty healthy healthy healthy faulty faulty faulty healthy"
    made = [room.made(it, after=2 * DAY) for it in states.split()]
    letters = made[-1:] * ahead + made
    for first in range(0, len(letters), size):
        room.hear(*letters[first : first + size])
    assert room.listed == [("critical", "cleared", True), ("faulty", "cleared", True)]
    assert [it.began for it in room.alarms] == [parse_time(made[it].time) for it in (1, 7)]
    assert room.hear(*made) + room.wait(DAY) == [], "a second copy changes nothing"


def test_late_alarms_that_a_recovery_parts_are_each_recorded(room):
    made = [room.made(it, after=2 * DAY) for it in ("faulty", "healthy") * 3]
    assert room.hear(*made[1::2]) + room.hear(*made[::2]) == ["passed faulty"] * 3


def test_a_jam_in_the_backlog_of_an_alarm_that_stands_is_news(room):
    made = [room.made(it, after=3 * DAY) for it in ("healthy", "critical", "faulty", "faulty")]
    room.hear(made[-1])
    room.act("acknowledge")
    assert (room.hear(*made), room.listed) == (["worse critical"], [("critical", "new", True)])
    assert room.alarms[0].began == parse_time(made[1].time)
    assert worded(room.notices, "").title == "p at a has become critical (now faulty)"


@pytest.mark.parametrize("room", ["sqlite", "postgres"], indirect=True)
@pytest.mark.parametrize(
    ("eased", "told"), [("healthy", "passed critical"), ("faulty", "returned critical")]
)
def test_a_second_jam_in_a_backlog_is_news(room, eased, told):
    room.say("critical", eased)
    room.act("acknowledge")
    made = [room.made("critical", after=6 * HOUR), room.made(eased, after=HOUR)]
    assert (room.hear(made[1]), room.hear(made[0])) == ([], [told])
    assert (room.alarms[0].unseen, room.journal()[-1].action) == (True, "returned")


@pytest.mark.parametrize("room", ["sqlite", "postgres"], indirect=True)
def test_a_recovery_in_a_backlog_shows_that_an_alarm_which_has_cleared_came_twice(room):
    room.say("critical")
    room.act("acknowledge")
    made = [room.made(it, after=HOUR) for it in ("healthy", "critical", "healthy")]
    assert [room.hear(it) for it in (*made[1:], made[0])] == [
        [],
        ["cleared critical"],
        ["passed critical"],
    ]


@pytest.mark.parametrize("seed", range(4))
def test_a_backlog_behind_its_latest_tells_of_as_much_as_one_in_order(room, seed):
    rng, states = random.Random(seed), ("healthy", "faulty", "critical")
    for case in range(12):
        early, later = (rng.choices(states, k=rng.randint(1, it)) for it in (3, 6))
        action, found = rng.choice(["acknowledge", "close"]), []
        for asset in (f"live-{case}", f"late-{case}"):
            room.say(*early, asset=asset)
            for it in (it for it in room.alarms if it.asset == asset):
                room.act(action, it.id, outcome="found")
            made = [room.made(it, asset, MINUTE) for it in later]
            size = rng.randint(1, 3) if asset.startswith("late") else 1
            parcels = [made[at : at + size] for at in range(0, len(made), size)]
            parcels[:0] = [[it] for it in made[-rng.randint(1, 3) :] if asset.startswith("late")]
            told = [each for it in parcels if room.hear(*it) for each in room.notices]
            told = [it.about.state for it in told if it.asset == asset and it.news != "cleared"]
            worst = max(map(LEVELS.get, told), default=0)
            found.append((worst, any(it.unseen for it in room.alarms if it.asset == asset)))
        assert found[0] == found[1], (early, action, later, size, found)


def test_a_note_keeps_its_spelling_but_cannot_turn_the_page_round(room):
    room.say("faulty")
    room.act("note", note=(persian := "\u0645\u06cc\u200c\u0631\u0648\u0645") + "\u202e")
    assert room.journal()[-1].text == persian + r"\u202e"


def test_a_closed_record_hides_no_second_jam_however_it_arrives(room):
    room.say("critical", "faulty")
    room.act("close", outcome="found")
    assert room.say("critical", "healthy") == ["raised critical", "cleared critical"]
    made = [room.made(it, "q") for it in ("faulty", "critical", "faulty", "healthy")]
    room.hear(made[0], *made[2:])
    room.act("close", 3, outcome="nothing-found")
    assert room.hear(made[1]) == ["passed critical"]


def test_test_throws_mix_with_no_alarm_from_just_before(room):
    real = [room.made(it, "q") for it in ("faulty", "healthy")]
    room.say("faulty", "healthy")
    room.maintain("", 1)
    room.say("critical", "healthy")
    room.say("critical", "healthy", asset="q")
    assert room.wait(HOUR) + room.hear(*real) == ["passed faulty"]
    kinds = [(it.worst.state, it.outcome) for it in room.alarms]
    assert kinds == [("faulty", ""), *[("critical", "maintenance")] * 2, ("faulty", "")]


def test_an_offline_devices_unknown_assets_get_no_records_beside_its_own(room):
    room.say("unknown")
    assert room.status("a", online=False) + room.wait(HOUR) == ["raised offline"]


def test_it_follows_a_history_that_was_pruned_to_nothing(room):
    room.say("healthy", "healthy", "healthy")
    query(room.database.name, "DELETE FROM assessments")
    assert room.hear(room.made("critical"), room.made("healthy")) == ["passed critical"]


@pytest.mark.parametrize(
    ("action", "details", "why"),
    [
        ("note", {"note": " \n"}, "Give a note"),
        ("assign", {}, "Give an owner"),
        ("shelve", {"until": "31/01/2030"}, "Give `until`"),
        ("shelve", {"until": "2001-01-01"}, "still to come"),
        ("shelve", {"hours": 1e300}, "within 366"),
        ("shelve", {"hours": 1, "until": "2030-01-01"}, "not both"),
        ("unshelve", {}, "not shelved"),
        ("close", {"outcome": "maintenance"}, "Give an outcome"),
        ("close", {"outcome": "sensor", "failed": True}, "can have failed"),
    ],
)
def test_an_action_that_is_refused_changes_nothing(room, action, details, why):
    room.say("faulty")
    before = room.alarms, room.journal()
    with pytest.raises(RefusedError, match=why):
        room.act(action, **details)
    assert (room.alarms, room.journal()) == before


def test_a_months_report_and_log(room):
    room.now = parse_time("2021-03-01T00:00Z")
    for asset, fault, minutes, details in (
        ("p", "jam", 10, {"outcome": "replaced", "cause": "JAM", "failed": True}),
        ("p", "hard-locking", 20, {"outcome": "repaired", "cause": "ballast"}),
        ("p", "departure", 30, {"outcome": "nothing-found"}),
        ("q", "hard-locking", 40, {"outcome": "nothing-found"}),
        ("q", "hard-locking", 50, {"outcome": "repaired"}),
    ):
        room.say("faulty", asset=asset, after=2 * DAY, **named(fault))
        room.wait(minutes * MINUTE)
        room.act("acknowledge", number := len(room.alarms))
        room.say("healthy", asset=asset, after=2 * HOUR - minutes * MINUTE)
        room.wait(HOUR)
        room.act("close", number, **details)
    room.maintain("r", 1)
    room.say("critical", "healthy", asset="r")
    room.say("faulty", after=30 * DAY)
    month = Month(room.connection, "2021-03", room.now)
    assert [*vars(month.total).values()] == [5, 0, 10, 5, 30, 5, 3, 3, 0.6, 3, 1, 0.333]
    assert [(name, it.alarms) for name, it in month.by("asset")] == [(("p",), 3), (("q",), 2)]
    assert [it[:3] for it in events(room.connection)] == [
        ("asset", "time", "event"),
        ("p", "2021-03-03T02:00:00.000Z", "failure"),
        ("p", "2021-03-05T05:00:00.000Z", "service"),
        ("q", "2021-03-11T14:00:00.000Z", "service"),
    ]


def at_random(room, rng, held):
    """One step. `held` has the assessments that are still on their way."""
    kind = rng.choices(["say", "late", "act", "wait", "maintain", "link"], [8, 2, 5, 3, 0.5, 1])[0]
    if kind == "say":
        state = rng.choice(["healthy", "healthy", "unknown", "faulty", "faulty", "critical"])
        held.append(room.made(state, rng.choice("pq"), rng.choice([1, HOUR, 2 * DAY])))
        room.store(*[held[-1]] * rng.choice([0, 1, 1, 1, 2]))
    elif kind == "late":
        room.store(*rng.sample(held, min(len(held), 3)))
    elif kind == "act" and (count := len(room.alarms)):
        action = rng.choice(["acknowledge", "assign", "note", "shelve", "unshelve", "close"])
        details = {"note": "n", "owner": "o", "hours": 30, "outcome": rng.choice([*OUTCOMES])}
        with suppress(RefusedError):
            room.act(action, rng.randint(max(count - 2, 1), count), **details)
    elif kind == "maintain":
        room.maintain(rng.choice(["p", ""]), rng.choice([0, 5, 100]))
    elif kind == "link":
        return room.status("a", online=rng.random() < 0.5)
    elif kind == "wait":
        room.now += rng.choice([MINUTE, HOUR, DAY])
    return room.wait()


@pytest.mark.parametrize(
    ("room", "seed"),
    [*(("sqlite", it) for it in range(12)), pytest.param("postgres", 12, marks=pytest.mark.long)],
    indirect=["room"],
)
def test_the_rules_hold_under_any_order_of_messages_and_actions(room, seed):
    rng, held, before, journal, heard = random.Random(seed), [], [], [], {}
    tested = set()
    for _ in range(100):
        at_random(room, rng, held)
        notices, alarms = room.notices, room.alarms
        heard |= {it.alarm: it for it in notices}
        now = room.connection.exec_driver_sql("SELECT * FROM journal ORDER BY id").all()
        states = dict(room.connection.exec_driver_sql("SELECT asset, state FROM assets").all())
        room.connection.rollback()
        assert now[: len(journal)] == journal, "nothing is edited away"
        standing = [it for it in alarms if it.standing]
        assert len({it.asset for it in standing}) == len(standing), "one stands at most"
        for it in standing:
            assert it.latest.state == states.get(it.asset, "offline")
            assert it.status != "new" or LEVELS[heard[it.id].about.state] >= LEVELS[it.latest.state]
            assert it.status != "new" or heard[it.id].news not in ("cleared", "passed")
        lapsed = {it.asset for it in alarms if it.outcome and it.ended == room.now}
        assert {it for it in states if states[it] in ALARMS} <= {
            it.asset for it in standing
        } | lapsed
        for old, new in zip(before, alarms[: len(before)], strict=True):
            assert old.status != "closed" or new.status == "closed"
            if not old.trial:
                assert LEVELS[new.worst.state] >= LEVELS[old.worst.state]
                assert old.status != "closed" or new.worst == old.worst
            assert old.standing or not old.outcome or not new.standing
            if old.rises_to(new.latest) and not (old.held or new.held):
                assert not new.seen
            if new.seen and not old.seen:
                assert [it for it in now[len(journal) :] if it.alarm == new.id and it.who]
        assert not [it for it in notices if alarms[it.alarm - 1].muted_until]
        tested |= {it.id for it in alarms if it.muted_until}
        before, journal = alarms, now

    # In the end every alarm has a record, and whoever heard of one has heard that it is over.
    room.store(*held, room.made("healthy", "p"), room.made("healthy", "q"))
    for step in (lambda: room.status("a"), lambda: room.wait(10 * DAY)):
        step()
        heard |= {it.alarm: it for it in room.notices}
    alarms = room.alarms
    for it in (it for it in held if it.state in ALARMS):
        date, own = parse_time(it.time), [each for each in alarms if each.asset == it.asset]
        spans = [each for each in own if each.began - 1 <= date <= each.ended + 1]
        assert any(
            LEVELS[each.worst.state] >= LEVELS[it.state] or each.id in tested for each in spans
        )
    for it in alarms:
        last = heard[it.id].news if it.id in heard else None
        succeeded = "succeeded" in [each.action for each in room.journal(it.id)]
        assert (it.standing, succeeded or last in (None, "cleared", "passed")) == (False, True)
