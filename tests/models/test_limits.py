"""A limit or a zone means what the user meant, whatever the machine read when it was fitted."""

import numpy as np
import pytest

from support.agent import replayed
from support.machines import assess, monitor, scaled, series, sound, states
from support.plant import process, run

ZONES = {"zones": [1.4, 2.8, 4.5]}


def readings(*levels, scatter=0.01):
    """Each level is a value and a count of rows."""
    values = np.concatenate([np.full(count, float(value)) for value, count in levels])
    return (values * np.random.default_rng(0).normal(1, scatter, len(values)))[:, None]


@pytest.mark.parametrize(
    ("channel", "unit", "given"),
    [
        ("v", "mm/s", {}),
        ("velocity", "", {}),
        ("oil", "°C", {}),
        ("leak", "l/h", {"harmful": {"leak": "high"}}),
    ],
)
def test_where_only_a_rise_is_harmful_a_limit_is_an_upper_one_from_the_start(channel, unit, given):
    running = process(1, None, [channel], units=[unit], baseline=50, limits={channel: 7.1}, **given)
    found = run(running, readings((12, 80)))
    assert {it.state for it in found[4:]} == {"critical"}
    assert "past its limit of 7.1" in found[4].findings[0].text


@pytest.mark.parametrize("others", [0, 1], ids=["alone", "with another"])
@pytest.mark.parametrize(
    ("unit", "given", "end"),
    [
        ("mm/s", {"limits": {"v": 7.1}}, 25),
        ("mm/s", {"vibration": ZONES}, 25),
        ("bar", {"limits": {"v": 7.1}}, 25),
        ("bar", {"lower_limits": {"v": 0.5}}, 0),
    ],
)
def test_a_reading_that_jumps_past_a_limit_to_the_end_of_its_range_is_critical(
    unit, given, end, others
):
    rows = np.hstack((readings((1, 300)), readings((50, 300))[::-1]))[:, : 1 + others]
    rows[200:, 0] = end
    names, units = ["v", "oil"][: 1 + others], [unit, "°C"][: 1 + others]
    found = run(process(1, None, names, units=units, baseline=50, **given), rows)
    assert {it.state for it in found[204:]} == {"critical"}
    assert found[-1].doubt


def test_an_alarm_from_before_the_baseline_stands_when_its_sensor_dies():
    rows = np.hstack((readings((12, 30), (np.nan, 70)), readings((50, 100))))
    given = {"units": ["mm/s", "°C"], "baseline": 50, "limits": {"v": 7.1}}
    found = run(process(1, None, ["v", "oil"], **given), rows)
    assert {it.state for it in found[4:]} == {"critical"}


def test_a_throw_that_is_past_its_limit_is_critical_while_learning():
    found = assess(sound(0, 60), limits={"force.rms": 2.0})
    assert {it.state for it in found[10:]} == {"critical"}


@pytest.mark.parametrize("key", ["limits", "lower_limits"])
def test_a_batterys_limit_is_a_lower_one_in_either_form(key):
    rows = np.r_[np.full(30, 1.85), np.linspace(1.85, 1.4, 100)][:, None] * readings((1, 130))
    found = run(process(1, None, ["capacity"], baseline=20, **{key: {"capacity": 1.42}}), rows)
    assert states(found) == ["learning", "healthy", "faulty", "critical"]
    assert found[100].rul.p10 <= 25 <= found[100].rul.p90


def test_a_channel_can_have_a_limit_on_each_side():
    for level, limit in ((95, "90"), (15, "20")):
        given = {"limits": {"oil": 90}, "lower_limits": {"oil": 20}}
        running = process(1, None, ["oil"], units=["°C"], baseline=50, **given)
        found = run(running, readings((60, 80), (level, 10)))
        assert (found[79].state, found[-1].state) == ("healthy", "critical")
        assert f"past its limit of {limit}" in found[-1].findings[0].text


def test_a_lower_limit_on_a_throw_holds_in_both_directions():
    captures = [scaled(it, 0.7 if n >= 60 and n % 2 else 1) for n, it in enumerate(sound(0, 80))]
    first = assess(captures, lower_limits={"force.mean": 1.7})[-1].findings[0]
    assert (first.fault, first.direction) == ("limit", "negative")


def test_the_command_takes_a_lower_limit_and_holds_it_while_learning(tmp_path):
    np.savetxt(path := tmp_path / "p.csv", readings((2, 30)), header="pressure", comments="")
    found = replayed(path, "--profile", "process", "--lower-limit", "Pressure=3")
    assert (found[-1]["state"], found[-1]["findings"][0]["fault"]) == ("critical", "limit")


@pytest.mark.parametrize(
    ("unit", "level"), [("mm/s", 3.5), ("mm/s RMS", 3.5), ("in/s", 3.5 / 25.4)]
)
def test_zones_take_a_transmitters_reading(unit, level):
    running = process(2, units=["°C", unit], vibration=ZONES)
    last = run(running, np.hstack((readings((60, 20)), readings((level, 20)))))[-1]
    assert (last.state, last.zone, last.findings[0].channel) == ("faulty", "C", "1")
    assert last.velocity == pytest.approx(3.5, rel=0.05)


@pytest.mark.parametrize("swings", [True, False], ids=["waveform", "level"])
def test_zones_take_windows_of_a_velocity(swings):
    wave = np.sqrt(2) * np.sin(2 * np.pi * 25 * np.arange(1000) / 1000) if swings else 1
    windows = 5 * wave + np.random.default_rng(0).normal(0, 0.02, (12, 1000))
    running = monitor(None, ["v"], True, ["mm/s"], profile="bearing", vibration=ZONES)
    last = list(map(running.assess, series(windows)))[-1]
    assert (last.state, last.zone, last.velocity) == ("critical", "D", pytest.approx(5, rel=0.01))


@pytest.mark.parametrize("hertz", [3.3, 7.5, 9.5, 10.4])
@pytest.mark.parametrize("seconds", [1, 4])
def test_a_slow_shafts_line_counts_with_no_speed_given(hertz, seconds):
    angular, times = 2 * np.pi * hertz, np.arange(2000 * seconds) / 2000
    shake = 0.010 * np.sqrt(2) * angular * np.sin(angular * times)
    shake += np.random.default_rng(0).normal(0, 0.02, len(times))
    running = monitor(None, ["v"], True, ["m/s2"], profile="bearing", vibration=ZONES)
    found = running.assess(*series([shake], rate=2000.0))
    assert (found.zone, found.velocity) == ("D", pytest.approx(10, rel=0.1))


def test_a_sensors_drift_is_no_slow_shaft():
    rng = np.random.default_rng(0)
    drifting = [
        0.002 * rng.normal(size=2000).cumsum() + rng.normal(0, 0.02, 2000) for _ in range(300)
    ]
    sizes = [
        [it.velocity for it in map(running.assess, series(drifting, rate=2000.0))]
        for running in (
            monitor(None, ["v"], True, ["m/s2"], profile="bearing", **given)
            for given in ({}, {"bearing": {"rpm": 1500}})
        )
    ]
    assert np.mean(np.isclose(*sizes, rtol=0.1)) > 0.97


@pytest.mark.parametrize(("rpm", "zone"), [(450, "D"), (600, "D"), (1500, "A")])
def test_the_velocity_of_a_slow_shaft_starts_at_2_hz(rpm, zone):
    angular = 2 * np.pi * min(rpm / 60, 10 if rpm == 600 else 7.5)
    shake = 0.010 * np.sqrt(2) * angular * np.sin(angular * np.arange(4000) / 2000)
    given = {"profile": "bearing", "vibration": ZONES, "bearing": {"rpm": rpm}}
    found = monitor(None, ["v"], True, ["m/s2"], **given).assess(*series([shake], rate=2000.0))
    assert found.zone == zone
    assert zone == "A" or found.velocity == pytest.approx(10, rel=0.02)
