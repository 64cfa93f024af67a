"""Unbalance of a rotor and of a motor's currents, against closed forms and a sound baseline."""

import numpy as np
import pytest
from msgspec import UNSET

from support.machines import states
from support.rotors import ORDERS, captured, currents, faults, listener, rotor

PHASES = ("ia", "ib", "ic")


def features(running, samples):
    values = running.meter.measure(captured(samples)[0]).values
    return dict(zip(running.meter.catalogue.names, values, strict=True))


def after_a_baseline(usual, count=3, bearing=None, **now):
    bearing = {"rpm": 1800} if bearing is None else bearing
    samples = rotor(12, lines=usual) + rotor(count, seed=1, **now)
    return list(map(listener(bearing=bearing).assess, captured(samples)))[-1]


@pytest.mark.parametrize("rpm", [590, 1750, 2985])
def test_the_shafts_lines_are_its_velocities_at_the_true_speed(rpm):
    found = features(listener(bearing={"rpm": 1.04 * rpm}), rotor(1, rpm=rpm, lines=(8, 4, 2)))
    assert [found[f"v.velocity_{it}x"] for it in (1, 2, 3)] == pytest.approx([8, 4, 2], rel=0.06)


def test_a_rise_at_the_shafts_speed_is_unbalance():
    found = after_a_baseline((1.6, 0.3), lines=(6, 0.3))
    assert (found.state, faults(found)) == ("faulty", ["unbalance"])
    assert found.findings[0].text.endswith("at the shaft's speed has risen from 1.6 mm/s to 6 mm/s")
    assert found.reasons[0].feature == "v.velocity_1x"
    worse = after_a_baseline((1.6, 0.3), lines=(20, 0.3))
    assert (worse.state, faults(worse)) == ("critical", ["unbalance"])


@pytest.mark.parametrize(
    ("now", "feature"),
    [
        ({"lines": (1.6, 3)}, "v.velocity_2x"),
        ({"lines": (4, 0.3, 7)}, "v.velocity_3x"),
        ({"lines": (1.6, 0.3), "bearing": {}, "gain": 1}, None),
        ({"lines": (6, 0.3), "bearing": {}}, "v.velocity"),
    ],
)
def test_any_other_rise_in_velocity_is_a_plain_departure(now, feature):
    found = after_a_baseline((1.6, 0.3), **now).findings
    assert [(it.fault, it.feature) for it in found] == [("departure", feature)] * bool(feature)


def test_a_gain_is_no_unbalance():
    assert faults(after_a_baseline((1.6, 0.3), gain=3)) == ["departure"]


def test_a_slight_rise_on_a_smooth_machine_is_no_fault():
    samples = rotor(12, lines=(0.3,), gain=0.1) + rotor(6, lines=(1.8,), gain=0.1)
    found = map(listener(bearing={"rpm": 1750}).assess, captured(samples))
    assert states(found) == ["learning", "healthy"]


def test_unbalance_and_a_damaged_race_are_both_named():
    given = {"rpm": 1800, **ORDERS}
    found = after_a_baseline((1.6, 0.3), bearing=given, lines=(6, 0.3), order=3.585)
    assert sorted(faults(found)) == ["outer-race", "unbalance"]


@pytest.mark.parametrize("hz", [23.7, 50, 60])
@pytest.mark.parametrize("wired", [(0, 1, 2), (0, 2, 1)])
def test_the_negative_sequence_is_found_at_any_supply_and_in_either_order(hz, wired):
    found = features(listener(PHASES, "A"), [currents(1, 0.05, hz)[0][list(wired)]])
    assert found["ia.negative_sequence"] == pytest.approx(5, abs=0.05)
    assert [found[f"{it}.phase_excess"] for it in PHASES] == pytest.approx(
        [5, -2.5, -2.5], abs=0.05
    )


@pytest.mark.parametrize(("unit", "channels"), [("g", PHASES), ("", ("x", "y", "z"))])
def test_three_channels_that_are_no_currents_have_none(unit, channels):
    found = features(listener(channels, unit), currents(1, 0.3))
    assert found[f"{channels[0]}.negative_sequence"] == 0


def judged(samples, interval=1.0):
    return list(map(listener(PHASES, "A").assess, captured(samples, interval)))


@pytest.mark.parametrize(
    ("usual", "now", "expected"),
    [(0.03, -0.04, 1), (0.03, 0.08, 1), (0.03, 0.05, 0), (0.08, 0.0, 0)],
)
def test_a_change_counts_by_its_angle_too_but_not_for_the_better(usual, now, expected):
    found = judged(currents(12, usual) + currents(5, now))[-1]
    assert [(it.fault, it.channel) for it in found.findings] == [
        ("phase-unbalance", UNSET)
    ] * expected


def test_a_lost_phase_is_found_with_no_baseline():
    (one, two, _) = currents(1)[0]
    lost = np.array([one - two, two - one, np.random.default_rng(0).normal(0, 0.05, len(one))])
    (first,) = judged([lost])
    assert (first.state, faults(first)) == ("faulty", ["phase-unbalance"])


def test_a_few_hours_of_an_unbalanced_supply_raise_no_alarm_and_a_day_does():
    sound, off = currents(1, 0.02), currents(1, 0.08)
    found = judged(sound * 200 + off * 4 + sound * 10 + off * 30, interval=3600)
    assert states(found[:214]) == ["learning", "healthy"]
    assert faults(found[-1]) == ["phase-unbalance"]
