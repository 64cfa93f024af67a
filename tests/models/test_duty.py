"""Machines that start and stop, read by slow channels with no setting."""

import numpy as np
import pytest

from support.field import raised
from support.machines import series, states
from support.plant import alarms, process

UNITS = {"velocity": "mm/s", "temperature": "degC", "current": "A"}
# A row stands for two minutes.
SECONDS, DAY = 120.0, 720
LATE = 9 * DAY


def worked(days=11, run=14, rest=8, later=None, shifts=False):
    """Whether it runs in each row. `later` are its runs and rests from the tenth day on."""
    rng, spells = np.random.default_rng(0), []
    while len(spells) < days * DAY:
        lengths = later if later and len(spells) >= LATE else (run, rest)
        on, off = (round(it * rng.uniform(0.7, 1.3)) for it in lengths)
        spells += [True] * on + [False] * off
    rows = np.arange(days * DAY)
    at_work = (rows % DAY < 2 * DAY / 3) & (rows // DAY % 7 < 5)
    return np.array(spells[: days * DAY]) & (at_work | (not shifts))


def compressor(running, hotter=0.0, louder=1.0):
    """Simulated. It has an inrush, and its bearing warms and cools."""
    late, noise = (
        np.arange(len(running)) >= LATE,
        np.random.default_rng(1).normal(size=(3, len(running))),
    )
    first, heat = running & ~np.r_[False, running[:-1]], [15.0]
    for gain in running * (30 + hotter * late):
        heat.append(heat[-1] + (15 + gain - heat[-1]) / 7)
    shakes = np.where(late, louder, 1) * (2.5 + 2 * first + 0.1 * noise[0])
    return {
        "velocity": np.where(running, shakes, 0.08 + 0.01 * noise[0]),
        "temperature": heat[1:] + 0.1 * noise[1],
        "current": running * (12 + 20 * first + 0.2 * noise[2]),
    }


def watcher(names=tuple(UNITS), **given):
    return process(len(names), None, names, units=[UNITS[it] for it in names], **given)


def said(table, running=None, names=tuple(UNITS), first=0, **given):
    rows = np.column_stack([table[it][first:] for it in names])
    return list(map((running or watcher(names, **given)).assess, series(rows[:, :, None], SECONDS)))


@pytest.mark.parametrize("names", [tuple(UNITS), ("velocity", "temperature"), ("current",)])
def test_a_sound_one_is_idle_at_each_stop_and_healthy_through_nights_and_weekends(names):
    running = worked(16, shifts=True)
    found = said(compressor(running), names=names)
    assert states(found) == ["learning", "healthy"]
    assert [it.quality == "good" for it in found] == running.tolist()


@pytest.mark.parametrize("offset", [0.0, 0.3], ids=["at zero", "with an offset"])
def test_one_that_is_fitted_at_rest_is_learned_once_it_runs(offset):
    running = worked(4)
    running[:609] = False
    table = compressor(running)
    table["current"] = table["current"] + offset
    found = said(table)
    assert not alarms(found).any()
    assert (found[700].state, found[-1].state) == ("learning", "healthy")


@pytest.mark.parametrize("given", [{}, {"idle": {"current": 1}}, {"limits": {"temperature": 58}}])
def test_a_hot_bearing_raises_one_alarm_that_stands_through_every_stop(given):
    found = said(compressor(worked(shifts=True), hotter=25), **given)
    (first,) = raised(found)
    assert LATE < first < LATE + DAY
    assert alarms(found[first:]).all()
    assert found[-1].reasons[0].feature == "temperature"
    assert len(states(found)) <= 4


def test_warming_up_is_not_the_way_to_a_limit():
    assert not alarms(said(compressor(worked(4, 40, 30)), limits={"temperature": 52})).any()


def test_an_alarm_clears_after_the_repair():
    table = compressor(worked(12))
    table["velocity"][LATE : LATE + DAY] *= 2
    found = said(table)
    assert (len(raised(found)), found[LATE + 100].state) == (1, "critical")
    assert not alarms(found[LATE + DAY + 200 :]).any()


@pytest.mark.parametrize(
    ("later", "begins", "reason"),
    [
        ((50, 8), "It has run for", "run_seconds"),
        ((9999, 0), "It has run for", "run_seconds"),
        ((3, 3), "It starts every", "cycle_seconds"),
        ((0, 9999), "It has not started for", "stop_seconds"),
    ],
)
def test_longer_runs_more_starts_and_none_are_one_alarm_of_duty_until_accepted(
    later, begins, reason
):
    running, table = watcher(), compressor(worked(later=later))
    found = said({name: it[:-100] for name, it in table.items()}, running)
    (first,) = raised(found)
    assert LATE < first < LATE + DAY / 4
    assert (found[-1].findings[0].fault, found[-1].reasons[0].feature) == ("duty", reason)
    assert found[-1].summary.startswith(begins)
    assert not running.accept(0.0).findings
    assert not alarms(said(table, running, first=-100)).any()


def test_duty_clears_when_its_runs_are_as_they_were():
    running = worked()
    running[LATE : LATE + 200] = True
    assert states(said(compressor(running))) == ["learning", "healthy", "faulty", "healthy"]


def test_the_first_weekend_of_one_that_works_day_and_night_is_no_fault():
    running = worked(16) & (np.arange(16 * DAY) // DAY % 7 < 5)
    assert not alarms(said(compressor(running))).any()


def test_a_current_that_dies_while_the_machine_shakes_on_is_no_stop():
    table = compressor(np.ones(900, bool))
    table["current"][600:] = 0
    last = said(table)[-1]
    assert (last.state, last.quality, list(last.untrusted)) == ("unknown", "good", ["current"])


def test_a_first_stop_that_one_channel_alone_shows_is_soon_doubted():
    table = compressor(np.ones(3000, bool))
    table["current"][2800:] = 0
    assert "its sensor is dead" in said(table, names=("current", "temperature"))[-1].doubt


def with_spare(table, spare):
    rows = np.column_stack((table["current"], table["temperature"], spare))
    running = process(3, None, ("current", "temperature", "spare"), units=("A", "degC", "A"))
    return running, list(series(rows[:, :, None], SECONDS))


@pytest.mark.parametrize("offset", [0.0, 0.05], ids=["at zero", "with an offset"])
def test_a_standby_that_takes_over_is_neither_a_stop_nor_a_first_start(offset):
    table, turn = compressor(np.ones(1200, bool)), np.arange(1200) >= 1000
    spare, table["current"] = table["current"] * turn + offset, table["current"] * ~turn
    running, captures = with_spare(table, spare)
    found = list(map(running.assess, captures))
    assert {it.quality for it in found} == {"good"}
    assert found[-1].reasons[0].feature == "spare"


@pytest.mark.parametrize(
    ("running", "stopped"), [(0.05, 0.05), (0.0, 0.5)], ids=["spare", "heater"]
)
def test_a_small_load_beside_the_main_one_does_not_hide_a_stop(running, stopped):
    runs = worked(3)
    runs[:900] = True
    watching, captures = with_spare(compressor(runs), np.where(runs, running, stopped))
    found = list(map(watching.assess, captures))
    assert [it.quality == "good" for it in found] == runs.tolist()


def test_nor_does_it_bear_out_a_first_stop():
    table = compressor(np.ones(3000, bool))
    table["current"][2800:] = 0
    running, captures = with_spare(table, np.full(3000, 0.05))
    assert "its sensor is dead" in list(map(running.assess, captures))[-1].doubt


def test_a_leap_in_vibration_is_a_fault_and_no_first_start():
    table = compressor(np.ones(700, bool))
    table["velocity"][600:] *= 12
    assert said(table, names=("velocity", "temperature"))[-1].state == "critical"


def test_so_is_a_leap_in_the_load_of_one_that_has_been_seen_to_start():
    table = compressor(worked(3))
    table["current"][1500:1800] *= 12
    found = said(table, names=("current",))
    assert found[1700].state == "critical"
    assert (found[-1].state, "good" in {it.quality for it in found[-30:]}) == ("healthy", True)


def test_a_stop_excuses_no_upper_limit_and_is_a_fault_if_the_user_says_so():
    table = compressor(np.arange(700) < 600)
    assert said(table, lower_limits={"current": 5})[-1].state == "critical"
    assert said(table, limits={"temperature": 80})[-1].state == "healthy"
    table["temperature"][650:] += 70
    assert said(table, limits={"temperature": 80})[-1].state == "critical"


def test_a_restart_changes_nothing():
    table = compressor(worked(10, later=(50, 8), shifts=True), louder=1.3)
    expected, running = said(table), watcher()
    for start in range(0, len(expected), 97):
        saved, running = running.save(), watcher()
        assert running.restore(saved) == []
        running.seq = start
        part = {name: it[start : start + 97] for name, it in table.items()}
        found = said(part, running)
        assert [(it.state, it.health, it.reasons) for it in found] == [
            (it.state, it.health, it.reasons) for it in expected[start : start + 97]
        ]
