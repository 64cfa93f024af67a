"""The indicator `cva` through a monitor."""

import dataclasses
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest

from support import plant
from support.machines import playback, series, states
from support.plant import PUMP, alarms, pump_rows, run
from wearwatch.agent.config.asset import ModelFile, plan_asset
from wearwatch.agent.desk.playback import train_model
from wearwatch.models.errors import ModelError

BASELINE = 200
SOUND = pump_rows(1, 400, wears=False)
WORN = pump_rows(2, 500)
HOT = PUMP.index("drive_bearing")
# Rows from a step to its alarm: the sixth, once the step has had up to two to reach the past.
DELAY = range(5, 8)
process, watch = (partial(it, indicator="cva") for it in (plant.process, plant.watch))


def pump(model=None, **given):
    return process(len(PUMP), model, PUMP, **{"baseline": BASELINE, **given})


def disturbed(channel, size, start=250, end=300):
    rows = SOUND.copy()
    rows[start:end, PUMP.index(channel)] += size
    return rows


@cache
def trained(**methods):
    given = {"profile": "process", "baseline": 60, "classifier": "limit", **methods}
    lives = [playback(seed, 200, given, machine="pump") for seed in (10, 11)]
    return train_model(lives, given), lives[0].driver.signal


def test_an_alarm_takes_six_rows_in_a_row_and_ends_with_the_disturbance():
    found = run(pump(), disturbed("vibration", 1.0))
    first, *_, last = np.flatnonzero(alarms(found))
    assert first - 250 in DELAY
    assert 304 <= last <= 314
    assert {it.reasons[0].feature for it in found[first : last + 1]} == {"vibration"}


def test_an_alarm_outlasts_a_fault_that_sinks_just_under_its_limit():
    rows = np.random.default_rng(0).normal(size=(400, 3))
    rows[350:, 0] = 1.2
    assert not alarms(watch(rows, 300)).any()
    rows[330:350, 0] += 4
    assert alarms(watch(rows, 300))[345:].all()


def test_channels_out_of_step_are_a_fault_though_each_is_within_its_range():
    rows = pump_rows(1, 550, wears=False)
    current = rows[:, PUMP.index("current")]
    current[450:] = 2 * current[:400].mean() - current[450:]
    # Whenever the load is near its mean, the mirrored current is right.
    assert alarms(run(pump(baseline=400), rows))[450:].mean() > 1 / 3
    assert not alarms(run(pump(baseline=400, indicator="departure"), rows)).any()


@pytest.mark.parametrize("size", [30, 1e25])
def test_one_wild_value_neither_raises_an_alarm_nor_blinds_the_baseline(size):
    rows = disturbed("vibration", 1.0, 350, 400)
    rows[[100, 260], PUMP.index("vibration")] += size
    assert np.flatnonzero(alarms(run(pump(), rows)))[0] - 350 in DELAY


def test_the_alarm_settings_scale_the_limits_and_the_run():
    rows = disturbed("vibration", 1.0)
    assert not alarms(run(pump(alarm={"faulty": 100, "critical": 200}), rows)).any()
    assert np.flatnonzero(alarms(run(pump(alarm={"persistence": 20}), rows)))[0] - 265 in DELAY


def test_constant_duplicated_and_coarse_channels_are_quiet_until_they_change():
    coarse = np.where(np.arange(400) % 97 == 5, 21.0, 20.0)
    coarse[280:] = 21
    rows = np.column_stack((SOUND, SOUND[:, 1], np.full(400, 7.0), np.zeros(400), coarse))
    running = process(12, baseline=BASELINE)
    assert not alarms(run(running, rows)).any()
    assert "9, 10 never moved" in running.remarks()[0]
    rows[350:, 9] = 8
    assert watch(rows, BASELINE)[-1].reasons[0].feature == "9"


def test_channels_that_are_all_constant_are_unknown_until_one_moves():
    rows = np.ones((80, 2))
    rows[60:, 1] = 2
    assert states(watch(rows, 30))[:2] == ["learning", "unknown"]
    assert np.flatnonzero(alarms(watch(rows, 30)))[0] - 60 in DELAY


def test_a_channel_that_drifted_in_the_baseline_may_go_on_but_not_run_away():
    rows = np.column_stack((SOUND, np.arange(400) / 100 + SOUND[::-1, 2]))
    running = process(9, baseline=BASELINE)
    assert not alarms(run(running, rows)).any()
    assert "8 drifted" in running.remarks()[0]
    rows[300:, 8] += np.arange(100) / 2
    assert watch(rows, BASELINE)[-1].reasons[0].feature == "8"


def test_a_channel_with_missing_values_is_left_out_and_the_rest_are_judged():
    rows, lost = disturbed("vibration", 1.0, 350, 400), np.random.default_rng(0).random(400) < 0.2
    lost[300:] = True
    rows[lost, 3] = np.nan
    found = run(pump(), rows)
    assert [it.untrusted or {} for it in found] == [{PUMP[3]: "gap"} if it else {} for it in lost]
    assert {it.quality for it in found} == {"good"}
    assert np.flatnonzero(alarms(found))[0] - 350 in DELAY
    assert found[-1].reasons[0].feature == "vibration"


def test_a_channel_that_was_dead_through_the_baseline_is_learned_when_it_comes_back():
    rows = pump_rows(1, 700, wears=False)
    rows[:220, HOT] = np.nan
    rows[660:, HOT] += 30
    found = run(pump(), rows)
    assert not alarms(found[:660]).any()
    assert found[-1].reasons[0].feature == "drive_bearing"


@pytest.mark.parametrize(
    ("baseline", "width", "remark"),
    [(25, 40, "raise `baseline` to 240"), (12, 3, "too short for cva"), (40, 130, "too many")],
)
def test_a_baseline_that_is_short_for_its_channels_says_so_and_still_judges(
    baseline, width, remark
):
    rows = np.random.default_rng(0).normal(size=(120, width))
    rows[100:, 2] += 12
    running = process(width, baseline=baseline)
    found = run(running, rows)
    assert not alarms(found[:100]).any()
    assert found[-1].reasons[0].feature == "2"
    assert remark in running.remarks()[0]


@pytest.mark.parametrize("forecaster", ["trend", "grey-pf"])
@pytest.mark.long
def test_a_worn_pump_is_forecast_to_its_limit_and_a_restart_changes_nothing(forecaster):
    given = {"limits": {"drive_bearing": plant.final_level(WORN[:, HOT])}, "forecaster": forecaster}
    expected, running = run(pump(**given), WORN), pump(**given)
    assert states(expected) == ["learning", "healthy", "faulty", "critical"]
    late = expected[-50]
    assert {it.feature for it in late.reasons[:2]} == {"drive_bearing", "vibration"}
    assert late.rul.method == forecaster
    assert late.rul.p50 == pytest.approx(49, rel=0.3)
    for start in range(0, len(WORN), 13):
        saved, running = running.save(), pump(**given)
        assert running.restore(saved) == []
        running.seq = start
        assert run(running, WORN[start : start + 13]) == expected[start : start + 13]
    # Both the limited channel and the rebuilt index have been forecast.
    assert len(running._tracks.by_regime[""].prognosis.latest.outlooks) == 2
    assert len(saved) < 16_000


def test_with_no_limit_and_no_model_there_is_no_forecast():
    found = run(pump(), WORN)
    assert found[-1].state == "critical"
    assert not any(it.rul for it in found)


def test_a_baseline_learned_by_the_departure_is_kept_while_the_chart_is_fitted():
    before, after = pump(baseline=100, indicator="fusion", forecaster="auto"), pump(baseline=100)
    rows = disturbed("vibration", 1.0, 350, 400)
    run(before, rows[:150])
    assert "cva is fitted to the next 100" in after.restore(before.save())[0]
    found = run(after, rows[150:])
    assert found[0].state == "healthy"
    assert np.flatnonzero(alarms(found))[0] - 200 in DELAY


def test_training_names_the_channels_that_fail_and_forecasts_another_pump():
    model, _ = trained()
    assert set(model.methods["cva"]["features"]) <= {"drive_bearing", "far_bearing", "vibration"}
    found = run(pump(model, baseline=60, classifier="limit"), pump_rows(12, 220))
    assert states(found) == ["learning", "healthy", "faulty", "critical"]
    # Two lives place the failure level only roughly.
    assert 0 < found[-25].rul.p50 < found[-50].rul.p50 < 100


def test_a_model_whose_chart_is_damaged_is_refused():
    model, _ = trained()
    methods = {**model.methods, "cva": {**model.methods["cva"], "triangle": [1.0]}}
    with pytest.raises(ModelError, match="does not fit its features"):
        pump(dataclasses.replace(model, methods=methods))


def test_a_model_from_before_the_profile_named_its_methods_keeps_them():
    model, signal = trained(indicator="fusion", forecaster="ssa")
    unnamed = {k: v for k, v in model.settings.items() if k not in ("indicator", "forecaster")}
    old = ModelFile(Path("old.wwm"), dataclasses.replace(model, settings=unnamed))
    rows = series(pump_rows(12, 200)[:, :, None], interval=60)
    found, expected = (
        [(it.state, it.health, it.rul) for it in map(plan.monitor("").assess, rows)]
        for plan in (plan_asset("pump", {}, signal, it) for it in (old, ModelFile(Path(), model)))
    )
    assert found == expected
    assert found[-25][-1].method == "ssa"


def test_the_channels_at_fault_are_those_of_an_alarms_first_25_rows_and_not_of_its_last():
    def culprits(rows):
        running = pump(limits={"drive_bearing": 500})
        for row in rows:
            run(running, [row])
            memory = running._tracks.by_regime.get("") and running._tracks.by_regime[""]._memories
            if memory and len(found := memory["indicator cva"]._memory.get("culprits", ())):
                return {PUMP[it] for it in found}
        return set()

    rows = disturbed("vibration", 1.0, end=400)
    assert culprits(rows) == {"vibration"}
    rows[252:262, HOT] += 30
    assert culprits(rows) >= {"drive_bearing"}


@pytest.mark.parametrize("window", [5, 10])
def test_the_papers_equal_windows_can_be_set(window):
    found = run(pump(cva={"lags": window, "future": window}), disturbed("vibration", 1.0))
    assert not alarms(found)[:250].any()
    assert found[280].reasons[0].feature == "vibration"


def test_windows_too_long_for_the_baseline_say_so():
    running = pump(baseline=30, cva={"lags": 10, "future": 10})
    run(running, SOUND[:40])
    assert "too short for cva, which takes 45" in running.remarks()[0]
