"""The default of the process profile: each channel against what was expected of it."""

import numpy as np
import pytest

from support.field import raised
from support.machines import series, states
from support.plant import PUMP, alarms, process, pump_rows, run, watch
from wearwatch.drivers.simulator.pump import CHANNELS
from wearwatch.models.normal.expectation.estimates import Estimates

UNITS = [it.unit for it in CHANNELS]
SOUND = pump_rows(1, 1200, wears=False)
HOUR = 3600.0
# Rows from a large step to its alarm. It takes six to ten.
DELAY = range(5, 10)


def pump(channels=PUMP, **given):
    return process(
        len(channels), None, channels, units=[UNITS[PUMP.index(it)] for it in channels], **given
    )


def disturbed(channel, size, start=600, end=None):
    rows = SOUND.copy()
    rows[start:end, PUMP.index(channel)] += size
    return rows


def timed(running, rows, seconds):
    return list(map(running.assess, series(np.asarray(rows)[:, :, None], seconds)))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def heating(years):
    """Hourly rows of a heating circuit, fitted in January and shut down each summer."""
    hours = np.arange(int(years * 8760))
    air = 10 - 12 * np.cos(hours / 8760 * 2 * np.pi) + 3 * np.sin(hours / 24 * 2 * np.pi)
    supply = np.where(air < 15, 75 - 1.5 * air, air + 4)
    rows = np.column_stack((air, supply, 0.6 * supply + 8)) + 0.3 * noise(len(hours), 3)
    return rows, process(3, None, ["ambient_temp", "supply_temp", "return_temp"])


@pytest.mark.parametrize(
    ("share", "seconds", "state"),
    [(0.07, 10, "healthy"), (0.14, 10, "faulty"), (0.07, HOUR, "faulty")],
)
def test_a_slight_rise_in_vibration_raises_no_alarm_on_the_first_day(share, seconds, state):
    rows = np.array([30.0, 2.0]) * (1 + 0.003 * noise(700, 2))
    rows[600:, 1] *= 1 + share
    last = timed(process(2, None, ["current", "vibration"], clocked=True), rows, seconds)[-1]
    assert (last.state, last.health < 0.9) == (state, True)


def test_an_alarm_takes_six_rows_names_its_channel_and_ends_soon_after_the_repair():
    found = run(pump(), disturbed("vibration", 1.0, end=1000))
    first, *_, last = np.flatnonzero(alarms(found))
    assert (first, states(found)[-1]) == (605, "healthy")
    assert 1005 <= last <= 1020
    reason = found[700].reasons[0]
    assert reason.feature == "vibration"
    assert reason.value - reason.baseline == pytest.approx(1.0, abs=0.1)


def test_the_usual_value_in_a_reason_is_a_sound_one_as_a_fault_comes_and_goes():
    found = run(pump(), disturbed("far_bearing", 60, end=700))
    usuals = [it.reasons[0].baseline for it in found if it.reasons]
    sound = SOUND[:, PUMP.index("far_bearing")]
    assert sound.min() - 1 < min(usuals) <= max(usuals) < sound.max() + 1


def test_a_shift_too_small_for_a_few_rows_shows_over_many():
    rows = 50 + noise(4000, 2)
    rows[3000:, 0] += 1.5
    assert 3030 < alarms(watch(rows)).argmax() < 3600


def test_a_channel_that_scatters_far_more_is_at_fault_at_its_usual_level():
    rows = 50 + noise(700, 2)
    rows[600:, 1] += 5 * noise(100, seed=1)
    assert watch(rows)[-1].summary == "1 is at its usual level, but does not move as it did"


def test_channels_out_of_step_are_a_fault_though_each_is_within_its_range():
    load = np.sin(np.arange(1000) / 20)
    rows = 50 + 10 * load[:, None] + 0.2 * noise(1000, 3)
    rows[800:, 2] -= 20 * load[800:]
    said = alarms(watch(rows))
    assert not said[:800].any()
    assert said[800:].mean() > 0.8


@pytest.mark.parametrize(("gain", "state"), [(1.0, "healthy"), (1.25, "faulty")])
def test_a_mode_never_seen_is_no_fault_while_the_channels_agree(gain, state):
    load = 50 + 3 * noise(900) + 25 * (np.arange(900) >= 600)
    rows = np.outer(load, (1, 2, 0.5)) + 0.2 * noise(900, 3, seed=1)
    rows[600:, 1] = rows[600:, 1] / gain**2
    assert alarms(watch(rows))[-1] == (state == "faulty")


def test_rows_of_a_fault_are_counted_as_abnormal_and_those_of_a_new_mode_are_not():
    load = 50 + 3 * noise(1000) + 25 * (np.arange(1000) >= 600)
    rows = np.outer(load, (1, 2, 0.5)) + 0.2 * noise(1000, 3, seed=1)
    rows[900:, 1] *= 0.6
    running, counted = process(3), []
    for capture in series(rows[:, :, None]):
        counted.append(running.is_abnormal(row := running.admit(running.meter.measure(capture))))
        running.conclude(row)
    assert not any(counted[:900])
    assert all(counted[915:])


def test_a_mode_that_was_seen_is_no_fault_however_it_bends():
    load = np.tile(np.repeat([1.0, 2, 3], 40), 12)
    rows = np.column_stack((10 * load, 20 + 30 * (load == 2))) + 0.2 * noise(len(load), 2)
    assert not alarms(watch(rows)).any()


def test_two_axes_that_shake_together_do_not_excuse_each_other():
    rows = (3 + 0.3 * noise(700))[:, None] + 0.02 * noise(700, 2, seed=1)
    rows[600:] *= 2
    assert watch(rows, units=["mm/s"] * 2)[-1].state == "critical"


def test_a_fault_that_moves_every_channel_far_does_not_hide_itself():
    rows = 50 + noise(800, 8)
    rows[600:] += np.outer(np.linspace(20, 300, 200), (-1) ** np.arange(8))
    assert alarms(watch(rows))[610:].all()


def test_winter_is_no_fault_after_a_summer_and_a_fault_in_it_is():
    rows, running = heating(1.2)
    rows[-200:, 2] += 12
    found = timed(running, rows, HOUR)
    assert not alarms(found[:-200]).any()
    assert not any(it.flags for it in found)
    assert found[-1].reasons[0].feature == "return_temp"


@pytest.mark.parametrize("way", [-1, 1])
def test_levels_may_settle_over_weeks(way):
    settling = way * 0.2 * (1 - np.exp(-np.arange(5000) / 1500))
    rows = np.array([3.0, 60.0]) * (1 + np.outer(settling, (1, 0.3)) + 0.01 * noise(5000, 2))
    assert not alarms(timed(process(2), rows, 600.0)).any()


@pytest.mark.parametrize(("swing", "hotter"), [(4, 20), (0, 5)], ids=["outdoors", "indoors"])
def test_a_lone_thermometer_may_follow_its_first_day_and_then_goes_by_what_it_showed(swing, hotter):
    days = np.arange(7 * 1440) / 1440
    bearing = 40 - swing * np.cos(2 * np.pi * days) + hotter * (days >= 6)
    rows = np.column_stack((bearing, np.full(len(days), 60.0))) + 0.2 * noise(len(days), 2)
    said = alarms(timed(process(2, None, ["bearing_temp", "flow"]), rows, 60.0))
    assert not said[days < 6].any()
    assert said[-1]


@pytest.mark.parametrize("onset", [0, 2000])
def test_steady_wear_is_not_learned_away(onset):
    worn = np.maximum(np.arange(8000) - onset, 0) / (8000 - onset)
    rows = np.array([3.0, 60.0]) * (1 + np.outer(worn, (1, 0)) + 0.01 * noise(8000, 2))
    said = alarms(timed(process(2), rows, 600.0))
    assert worn[said.argmax()] < 0.5
    assert said[-3000:].all()


@pytest.mark.parametrize(("share", "state"), [(0.03, "faulty"), (0.2, "faulty"), (0.3, "critical")])
def test_critical_takes_a_change_of_a_quarter_however_steady_the_machine(share, state):
    rows = 1e7 + noise(700, 2)
    rows[600:, 0] *= 1 + share
    assert watch(rows)[-1].state == state


def test_accept_keeps_the_seasons_and_the_level_before_and_sees_the_next_fault():
    rows, running = heating(2.2)
    summer = int(1.5 * 8760)
    rows[summer:-600, 2] += 12
    rows[-300:, 2] += 24
    assert timed(running, rows[: summer + 100], HOUR)[-1].findings
    assert running.accept(0.0).state == "healthy"
    found = timed(running, rows[summer + 100 :], HOUR)
    assert not alarms(found[:-300]).any()
    assert found[-1].findings


@pytest.mark.parametrize(
    ("seed", "changes"),
    [(1, {"vibration": 4}), (0, {"vibration": 2, "drive_bearing": 12, "current": 4})],
)
def test_accept_holds_where_a_change_has_dragged_other_estimates_with_it(seed, changes):
    rows, running = pump_rows(seed, 3000, wears=False), pump()
    for channel, size in changes.items():
        rows[2000:, PUMP.index(channel)] += size
    assert run(running, rows[:2107])[-1].findings
    running.accept(0.0)
    assert not alarms(run(running, rows[2107:])).any()


@pytest.mark.parametrize("size", [30, 1e25, 1e300])
def test_one_wild_value_neither_raises_an_alarm_nor_blinds_it(size):
    rows = disturbed("discharge", 1.0, 1100)
    rows[[100, 260, 500], PUMP.index("discharge")] += size
    assert alarms(run(pump(), rows)).argmax() - 1100 in DELAY


def test_the_alarm_settings_scale_the_limits_and_the_run():
    rows = disturbed("vibration", 1.0)
    assert not alarms(run(pump(alarm={"faulty": 100, "critical": 200}), rows)).any()
    assert alarms(run(pump(alarm={"persistence": 20}), rows)).argmax() in range(615, 621)


def test_constant_copied_and_coarse_channels_are_quiet_until_they_change():
    coarse = np.where(np.arange(1200) % 97 == 5, 21.0, 20.0)
    coarse[700:] = 21
    rows = np.column_stack((SOUND, SOUND[:, 1], np.full(1200, 7.0), np.zeros(1200), coarse))
    rows[1150:, 9] = 8
    found = watch(rows)
    assert alarms(found).argmax() - 1150 in DELAY
    assert found[-1].reasons[0].feature == "9"


def test_a_channel_with_missing_values_is_left_out_and_one_that_comes_late_is_learned():
    rows = np.vstack((SOUND, SOUND[::-1]))
    rows[np.random.default_rng(0).random(2400) < 0.2, 1] = np.nan
    rows[:450, 6] = np.nan
    rows[2300:, 6] += 30
    found = run(pump(), rows)
    assert alarms(found).argmax() - 2300 in DELAY
    assert found[-1].reasons[0].feature == "drive_bearing"


def test_the_rest_are_judged_as_before_while_an_added_channel_is_learned():
    rows = disturbed("vibration", 1.0, 650, 700)
    rows[1180:, -1] += 12
    before, after = pump(PUMP[:-1]), pump()
    run(before, rows[:600, :-1])
    after.restore(before.save())
    found = run(after, rows[600:])
    assert all(it in DELAY for it in 600 + raised(found) - (650, 1180))
    assert found[-1].reasons[0].feature == PUMP[-1]


def test_a_sensor_whose_lost_gain_is_accepted_is_learned_anew():
    rows, running = np.vstack((SOUND, SOUND[::-1])), pump()
    rows[600:, PUMP.index("discharge")] /= 2
    rows[2350:, PUMP.index("discharge")] += 1
    assert run(running, rows[:800])[-1].state == "unknown"
    running.accept(0.0)
    found = run(running, rows[800:])
    assert states(found) == ["healthy", "faulty"]
    assert raised(found)[0] - 1550 in DELAY


def test_an_episode_that_raised_no_alarm_does_not_blind_it():
    rows = 80 + noise(3000, 1)
    rows[100:130] -= 10
    rows[2900:] -= 18
    assert alarms(watch(rows))[2910:].all()


@pytest.mark.parametrize(("baseline", "width"), [(25, 40), (12, 3), (40, 130)])
def test_a_baseline_that_is_short_for_its_channels_still_judges(baseline, width):
    rows = noise(120, width)
    rows[100:, 2] += 12
    found = watch(rows, baseline)
    assert not alarms(found[:100]).any()
    assert found[-1].reasons[0].feature == "2"


@pytest.mark.parametrize(
    ("name", "given", "judged"),
    [
        ("ambient_temp", {}, False),
        ("setpoint", {}, False),
        ("speed", {}, False),
        ("speed", {"harmful": {"speed": "both"}}, True),
        ("outside_bearing_temp", {}, True),
    ],
)
def test_the_weather_a_setpoint_and_a_speed_are_not_at_fault_unless_asked(name, given, judged):
    rows = 50 + noise(700, 2)
    rows[600:, 0] += 12
    running = process(2, None, [name, "flow"], **given)
    assert alarms(run(running, rows))[-1] == judged
    assert (f"not judged: {name};" in str(running.remarks())) != judged


def test_a_channel_that_warmed_up_and_then_stays_level_is_no_dead_sensor():
    warming = 60 - 35 * np.exp(-np.arange(1200) / 30) + 0.1 * noise(1200)
    assert states(watch(np.column_stack((SOUND, warming)))) == ["learning", "healthy"]


def test_a_setpoint_may_stay_put():
    rows = 50 + noise(900, 3)
    rows[500:, 0] = 50
    assert states(run(process(3, None, ["setpoint", "a", "b"]), rows)) == ["learning", "healthy"]


@pytest.mark.parametrize("name", ["attemperator_pressure", "oil_pressure"])
def test_a_pressure_is_no_temperature_whatever_else_its_name_says(name):
    air = 10 + 5 * np.sin(np.arange(700) / 23)
    rows = np.column_stack((air, 60 + air)) + 0.3 * noise(700, 2)
    rows[600:, 1] -= 8
    assert run(process(2, None, ["ambient_temp", name]), rows)[-1].state == "faulty"


@pytest.mark.parametrize(("indicator", "size"), [("residuals", 3), ("departure", 6)])
def test_reordered_channels_keep_what_was_learned_and_the_timers_that_run(indicator, size):
    rows = np.array([50.0, 20.0]) + noise(2400, 2)
    rows[2000:, 0] += size
    expected = alarms(timed(process(2, None, ["a", "b"], indicator=indicator), rows, 600.0))
    first = expected.argmax()
    assert 2060 < first < 2200
    before, after = (process(2, None, list(it), indicator=indicator) for it in ("ab", "ba"))
    timed(before, rows[: first - 10], 600.0)
    assert after.restore(before.save()) == []
    assert alarms(timed(after, rows[first - 10 :, ::-1], 600.0)).argmax() == 10


def test_a_restart_changes_nothing_and_the_state_stays_small():
    rows = np.vstack((SOUND, pump_rows(1, 600)))
    rows[700:720, 2] = np.nan
    expected, running, sizes = run(pump(), rows), pump(), []
    assert states(expected) == ["learning", "healthy", "faulty", "critical"]
    for start in range(0, len(rows), 13):
        saved, running = running.save(), pump()
        assert running.restore(saved) == []
        running.seq = start
        assert run(running, rows[start : start + 13]) == expected[start : start + 13]
        sizes.append(len(saved))
    assert max(sizes[35:]) < 24_000


@pytest.mark.long
def test_its_memory_is_bounded():
    running, sizes = process(3), []
    for part in range(6):
        run(running, 50 + noise(10_000, 3, seed=part))
        sizes.append(len(running.save()))
    assert max(sizes) < 1.2 * sizes[0]


def test_the_regression_is_that_of_least_squares_with_a_ridge():
    rows = noise(2000, 3) @ np.array([[1, 0.8, 0.2], [0, 0.6, 0.5], [0, 0, 0.7]])
    scaled = (rows - rows.mean(axis=0)) / rows.std(axis=0)
    others, own = scaled[:, 1:], scaled[:, 0]
    weights = np.linalg.solve(others.T @ others + 0.03 * 2000 * np.eye(2), others.T @ own)
    fit = Estimates(rows, np.zeros(3, bool), rows[:0])
    found = [fit.residuals(it)[0, 0] for it in rows[:50]]
    assert found == pytest.approx(((own - others @ weights) * rows[:, 0].std())[:50], abs=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_no_verdict_depends_on_the_units_or_on_the_order_of_the_channels(seed):
    width, power = np.random.default_rng(seed).integers((1, -6), (6, 7))
    rows = 50 + noise(260, width, seed=seed)
    rows[220:, 0] += 10
    found = watch(rows, 100)
    assert found[-1].findings
    other = watch(rows[:, ::-1] * 8.0**power, 100)
    assert [it.state for it in other] == [it.state for it in found]
