"""Quiet on a sound machine in the field, and not blind. `make accuracy` has the long form."""

import dataclasses
from functools import cache

import numpy as np
import pytest

from support import field
from support.machines import assess, monitor, scaled, series, sound, states
from support.plant import alarms, process, run
from wearwatch.models.capture import Capture
from wearwatch.models.errors import SettingError

A_DAY = 20


@cache
def throws(seed=0, days=60):
    return field.own_throws(seed, days, A_DAY)


def between(first, last, change, captures=None):
    """Sixty days of throws, changed from one day until another."""
    return [
        change(it) if first <= number / A_DAY < last else it
        for number, it in enumerate(captures or throws())
    ]


def harder(factor):
    return lambda it: scaled(it, factor)


def drier(first, last, friction=0.25):
    return field.own_throws(0, 60, A_DAY, lambda day: friction * (first <= day < last))


def first_alarm(captures, **given):
    return np.argmax(alarms(field.with_thermometer(captures, **given))) / A_DAY


def flags(assessments):
    return {flag for it in assessments for flag in it.flags}


def timed(rows, seconds=600.0):
    return series(np.asarray(rows)[:, :, None], seconds)


@pytest.mark.long
def test_two_sound_machines_keep_to_their_false_alarms_for_a_year():
    years = [field.own_throws(seed, 365, 10) for seed in range(2)]
    assert sum(len(field.raised(field.with_thermometer(it))) for it in years) <= 2
    assert sum(len(field.raised(field.on_current_alone(it))) for it in years) <= 4


@pytest.mark.long
@pytest.mark.parametrize(("days", "a_day"), [(180, A_DAY), (900, 4)])
def test_wear_is_not_learned_away_however_slow(days, a_day):
    drying = field.own_throws(2, days, a_day, lambda day: 0.6 * day / days)
    said = alarms(field.with_thermometer(drying))
    assert 0.6 * said.argmax() / len(said) <= 0.31
    assert said[-len(said) // 4 :].all()


@pytest.mark.long
def test_a_small_departure_must_last_in_time_and_a_large_one_need_not():
    assert states(field.with_thermometer(drier(40, 40.4))) == ["learning", "healthy"]
    assert 40.5 < first_alarm(drier(40, 60)) < 41.2
    assert 40 < first_alarm(drier(40, 60, 0.8)) < 40.3


def test_the_wait_can_be_set_and_a_persistence_leaves_it_as_it_is():
    assert 40 < first_alarm(drier(40, 40.4), alarm={"hours": 0}) < 40.4
    assert not alarms(field.with_thermometer(drier(40, 40.4), alarm={"persistence": 5})).any()


def test_a_pause_in_the_captures_is_not_time_that_a_departure_has_lasted():
    captures = drier(40, 40.25)
    captures[806] = dataclasses.replace(captures[806], interval=7 * field.DAY)
    assert not alarms(field.with_thermometer(captures)).any()


def test_a_spike_that_has_come_and_gone_must_last_when_it_comes_again():
    rows = np.random.default_rng(0).normal(size=(3000, 1))
    for start, length in ((1500, 12), (2000, 12), (2500, 200)):
        rows[start : start + length] += 12
    found = list(map(process(1, indicator="departure").assess, timed(rows)))
    assert field.raised(found).tolist() == pytest.approx([1502, 2574], abs=3)


def test_state_and_health_agree_while_an_alarm_waits_to_come_and_to_clear():
    found = field.with_thermometer(drier(40, 45))
    assert states(found) == ["learning", "healthy", "faulty", "healthy"]
    for it in found[40:]:
        assert it.health > 0.5 if it.state == "healthy" else it.health <= 0.8
        assert all(abs(why.value / why.baseline - 1) > 0.05 for why in it.reasons[:1])
    sudden = assess([scaled(it, 1.15 if 60 <= n < 80 else 1) for n, it in enumerate(sound(0, 120))])
    assert states(sudden)[2:] == ["faulty", "healthy"]
    assert all(it.reasons[0].value > 1.1 * it.reasons[0].baseline for it in sudden if it.reasons)
    assert "improved" in sudden[-1].flags


def test_a_greasing_is_an_improvement_and_then_the_normal():
    dry = field.own_throws(0, 60, A_DAY, lambda day: 0.0 if 20 <= day < 50 else 0.6)
    found = field.with_thermometer(dry)
    assert not flags(found[: 20 * A_DAY])
    assert "improved" in found[22 * A_DAY].flags
    assert not found[40 * A_DAY].flags
    assert not alarms(found[: 50 * A_DAY]).any()
    assert alarms(found[51 * A_DAY :]).all()
    assert found[-1].findings[0].fault == "travel-friction"


def test_a_good_spell_that_passes_is_not_the_normal():
    assert not alarms(field.with_thermometer(between(40, 42, harder(0.8)))).any()


@pytest.mark.parametrize(
    ("given", "factors", "state"),
    [
        ({}, (0.85, 1), "healthy"),
        ({}, (0.5, 0.85), "critical"),
        ({"force": "both"}, (0.85, 1), "faulty"),
    ],
)
def test_a_fall_in_force_is_a_fault_only_if_it_is_gross_or_said_to_be(given, factors, state):
    captures = [scaled(it, *factors) if n >= 60 else it for n, it in enumerate(sound(0, 80))]
    assert assess(captures, harmful=given)[-1].state == state


@pytest.mark.parametrize(
    ("unit", "given", "harmful"),
    [("°C", {}, [1]), ("bar", {}, [-1, 1]), ("A", {}, [-1, 1]), ("bar", {"0": "low"}, [-1])],
)
def test_a_readings_unit_or_its_setting_says_which_way_is_harmful(unit, given, harmful):
    def alarmed(way):
        rows = np.random.default_rng(0).normal(50, 1, (450, 2))
        rows[420:, 0] += 8 * way
        return run(process(2, units=[unit, ""], harmful=given), rows)[-1].state != "healthy"

    assert list(filter(alarmed, (-1, 1))) == harmful


def test_a_harmful_way_for_no_channel_is_refused():
    with pytest.raises(SettingError, match=r"harmful: .*'forse'"):
        monitor(harmful={"forse": "low"})


def test_a_channel_that_follows_the_air_is_taken_for_a_temperature_and_says_so():
    rng = np.random.default_rng(0)
    air = 10 + 5 * np.sin(np.arange(700) / 23)
    rows = np.column_stack((40 + air, 60 + 0 * air)) + rng.normal(size=(700, 2))

    def fallen(channel):
        running = process(2, covariates=["air_temp"])
        lower = rows - 12 * np.outer(np.arange(700) >= 600, np.arange(2) == channel)
        for row, reading in zip(lower, air, strict=True):
            found = running.assess(Capture(row[:, None], 1.0, 0.0, slow={"air_temp": reading}))
        assert "only a rise is a fault: 0;" in running.remarks()[-1]
        return found.state

    assert (fallen(0), fallen(1)) == ("healthy", "faulty")


def test_channels_that_sound_like_conditions_are_suggested_until_some_are_named():
    channels = ["gear_oil", "ambient_temp", "power", "winding"]
    (remark,) = process(4, channels=channels).remarks()
    assert 'covariates = ["ambient_temp", "power"]' in remark
    assert remark.endswith("--set covariates=ambient_temp,power")
    assert not process(3, channels=channels[1:], covariates=["rpm"]).remarks()


@pytest.mark.parametrize(
    "change",
    [
        lambda it: dataclasses.replace(
            it, samples=it.samples[:, np.arange(it.samples.shape[1]) % 5 != 4]
        ),
        lambda it: scaled(it, current=1.2),
    ],
    ids=["quicker", "a larger motor"],
)
def test_another_machine_is_flagged_as_changed(change):
    running = monitor(**field.THERMOMETER)
    found = list(map(running.assess, between(40, 60, change)))
    assert "changed" not in flags(found[: 40 * A_DAY])
    assert {it.flags for it in found[42 * A_DAY :]} == {("changed",)}
    assert "wearwatch reset" in running.remarks()[-1]


def test_dry_chairs_are_not_another_machine():
    dry = field.own_throws(0, 50, A_DAY, lambda day: 0.8 * (day >= 40))
    assert "changed" not in flags(field.with_thermometer(dry))


def test_a_dead_channel_is_left_out_and_a_fault_shows_on_the_other():
    running = monitor()
    captures = [scaled(it, 1.2 if n >= 70 else 1, n < 50) for n, it in enumerate(sound(0, 80))]
    found = list(map(running.assess, captures))
    assert states(found) == ["learning", "healthy", "unknown", "faulty"]
    assert (found[-1].quality, found[-1].untrusted) == ("good", {"current": "flat"})
    assert "'current' is left out" in running.remarks()[0]


def test_learning_that_stalls_says_so_and_names_the_channel():
    running = monitor()
    for number, capture in enumerate(sound(0, 20)):
        running.assess(scaled(capture, number < 10, 1 if number < 10 else np.nan))
    assert running.remarks() == [
        "learning has stalled, as its captures' quality is gap; check force, current"
    ]


def test_a_level_that_drifted_in_the_baseline_is_not_free_to_drift_for_ever():
    capacity = 1 - np.arange(200) / 500 + np.random.default_rng(0).normal(0, 0.002, 200)
    said = alarms(run(process(1, baseline=30), capacity[:, None]))
    assert said[-1]
    assert capacity[said.argmax()] > 0.75


def test_a_restart_changes_nothing_and_the_state_stays_small():
    captures = between(20, 30, harder(0.75), drier(45, 50))
    running, sizes = monitor(**field.THERMOMETER), []
    for capture, expected in zip(captures, field.with_thermometer(captures), strict=True):
        if expected.seq % 11 == 0:
            saved, running = running.save(), monitor(**field.THERMOMETER)
            assert running.restore(saved) == []
            running.seq = expected.seq - 1
            sizes.append((expected.state, len(saved)))
        assert running.assess(capture) == expected
    assert max(size for state, size in sizes if state == "healthy") < 38_000
    # An alarm adds each direction's history of wear.
    assert max(size for _, size in sizes) < 47_000


@pytest.mark.long
def test_a_real_machines_failure_is_seen_half_a_day_early(data):
    hours, share = field.machine_temperature(data)
    assert hours >= 12
    assert share <= 0.01


@pytest.mark.long
@pytest.mark.parametrize("given", [{}, {"covariates": "ts1"}])
def test_a_real_hydraulic_rig_is_quiet_until_a_fault_is_seeded(data, given):
    rig = field.Rig(data, 20, **given)
    assert rig.false_share() <= 0.03
    assert all(rig.catches(*it) for it in field.SEEDED)
    assert {it.quality for it in rig.assess(range(120, 300))} == {"good"}


@pytest.mark.long
def test_a_real_turbines_overheating_generator_is_named_and_its_spring_is_quiet(data):
    healthy, count, named = field.turbine(data, "T06", 23_000)
    assert healthy.mean() <= 0.08
    assert count <= 2
    assert named[3]
