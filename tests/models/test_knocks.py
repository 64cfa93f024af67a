"""A bearing's parts are named with no baseline, at the true speed, and only on clear evidence."""

import numpy as np
import pytest
from msgspec import UNSET

from support.machines import states
from support.rotors import ORDERS, RATE, SECONDS, captured, faults, knocks, listener, rotor
from wearwatch.models.features.prominence import Prominence

KNOWN = {"rpm": 1750, **ORDERS}
OUTER = ORDERS["outer_race"]


def heard(samples, bearing=KNOWN, **given):
    return list(map(listener(bearing=bearing, **given).assess, captured(samples)))


def test_noise_stands_over_its_floor_as_an_exponential_distribution_does_whatever_its_colour():
    lines = np.fft.rfft(np.random.default_rng(0).normal(size=(40, 8192)))[:, :2048]
    for colour in (1, 1 / np.sqrt(np.arange(1, 2049))):
        heights = Prominence.of(lines * colour, 1.0).decibels[:, 400:5000]
        for level in (3, 6, 9):
            assert np.mean(heights > level) == pytest.approx(2 ** -(10 ** (level / 10)), rel=0.3)


@pytest.mark.parametrize("error", [0.95, 1, 1.05])
@pytest.mark.parametrize(
    ("part", "fault"),
    [("outer_race", "outer-race"), ("inner_race", "inner-race"), ("ball", "rolling-element")],
)
def test_the_first_capture_names_the_part_and_gives_the_true_speed(part, fault, error):
    (first,) = heard(rotor(1, order=ORDERS[part]), {**KNOWN, "rpm": 1750 * error})
    assert (first.state, faults(first), first.reasons[0].feature) == (
        "faulty",
        [fault],
        f"v.{part}",
    )
    assert first.rpm == pytest.approx(1750, rel=0.002)
    assert first.findings[0].hz == pytest.approx(ORDERS[part] * 1750 / 60, rel=0.002)


def test_with_no_line_of_the_shaft_no_speed_is_given_and_the_part_is_still_named():
    (first,) = heard(rotor(1, lines=(), order=OUTER), {**KNOWN, "rpm": 1820})
    assert (first.rpm, faults(first)) == (UNSET, ["outer-race"])


def test_a_comb_that_two_parts_could_make_at_the_speeds_in_reach_names_neither():
    (first,) = heard(rotor(1, lines=(), order=8.6), {"rpm": 1750, "inner_race": 8.9, "ball": 8.4})
    assert faults(first) == ["departure"]


@pytest.mark.parametrize("bearing", [{"rpm": 1750}, {"rpm": 1750, "outer_race": 3.75}])
def test_knocks_that_are_no_parts_are_reported_with_their_frequency(bearing):
    (found,) = heard(rotor(1, order=OUTER), bearing)[0].findings
    assert (found.fault, found.hz) == ("departure", pytest.approx(104.6, abs=0.3))


@pytest.mark.parametrize("error", [0.96, 1, 1.04])
@pytest.mark.parametrize("order", [1, 3, 5, 100 / (1750 / 60), 120 / (1750 / 60)])
def test_knocks_of_the_shaft_or_the_mains_accuse_no_bearing(order, error):
    near = {"rpm": 1750 * error, "outer_race": 3.05, "inner_race": 4.95, "ball": 3.45}
    assert states(heard(rotor(6, order=order), near)) == ["learning"]


def test_a_drives_tones_accuse_no_bearing():
    tones = sum(np.sin(2 * np.pi * (4000 + 104.6 * it) * SECONDS) for it in range(-2, 3))
    assert states(heard([it + tones for it in rotor(6)])) == ["learning"]


def test_one_odd_capture_raises_no_alarm_once_there_are_others():
    samples = rotor(30)
    samples[2], samples[6], samples[20] = rotor(3, order=OUTER)
    assert states(heard(samples)) == ["learning", "healthy"]


def test_a_faint_comb_counts_no_more_in_a_long_capture():
    rng = np.random.default_rng(0)
    blows = np.zeros(16 * RATE)
    blows[(np.arange(1672) * RATE / (OUTER * 1750 / 60)).astype(int)] = 0.27
    shaft = 0.03 * np.sin(2 * np.pi * 1750 / 60 * np.arange(len(blows)) / RATE)
    assert states(heard([blows + shaft + rng.normal(0, 0.1, len(blows))])) == ["learning"]


def test_the_sensor_with_the_strongest_line_is_named_though_a_quieter_one_is_as_clear():
    near = rotor(3, order=OUTER)
    far = rotor(3, order=OUTER, size=3, gain=0.1, seed=1)
    for channels, pairs in (
        (("a", "b"), zip(far, near, strict=True)),
        (("b", "a"), zip(near, far, strict=True)),
    ):
        (found,) = heard(map(np.array, pairs), channels=channels)[-1].findings
        assert (found.fault, found.channel) == ("outer-race", "b")


def test_two_bearings_of_one_shaft_each_have_their_finding():
    pair = [rotor(1, order=ORDERS[it], seed=at)[0] for at, it in enumerate(list(ORDERS)[:2])]
    found = heard([np.array(pair)], channels=("drive", "free"))[0].findings
    assert {(it.fault, it.channel) for it in found} == {
        ("outer-race", "drive"),
        ("inner-race", "free"),
    }


def test_a_baseline_over_damage_says_so_goes_critical_as_it_grows_and_is_never_whole_again():
    running = listener(bearing=KNOWN)
    samples = rotor(15, order=OUTER) + rotor(5, order=OUTER, gain=3) + rotor(20)
    found = list(map(running.assess, captured(samples)))
    assert states(found) == ["faulty", "critical", "healthy"]
    assert {it.findings[0].fault for it in found[:20]} == {"outer-race"}
    assert len({it.findings[0].since for it in found[:20]}) == 1
    assert ["suspect-baseline" in it.flags for it in found] == [False] * 9 + [True] * 31
    assert found[-1].health == 0.8
    assert "learned while it had a fault" in running.remarks()[0]


def test_a_comb_that_was_nearly_clear_in_the_baseline_must_have_grown():
    rng = np.random.default_rng(3)
    faint = [it + knocks(rng, OUTER * 1750 / 60, 0.165) for it in rotor(140)]
    running = listener(bearing=KNOWN, baseline=40)
    measured = list(map(running.meter.measure, captured(faint)))
    heights = [it.values[running.meter.catalogue.index["v.outer_race_db"]] for it in measured]
    ordered = [measured[it] for it in np.argsort(heights)]
    assert sorted(heights)[-5] > 14 > sorted(heights)[len(heights) // 2]
    assert states(map(running.judge, [*ordered[:120:6], *ordered[117:0:-6], *ordered[-5:]])) == [
        "learning",
        "healthy",
    ]
    assert faults(list(map(running.assess, captured(rotor(3, order=OUTER))))[-1]) == ["outer-race"]


def test_a_restart_changes_nothing_while_damage_is_found_and_learned_over():
    steady = listener(bearing=KNOWN)
    for capture in captured(rotor(3) + rotor(10, order=OUTER)):
        running = listener(bearing=KNOWN)
        assert running.restore(steady.save()) == []
        running.seq = steady.seq
        assert running.assess(capture) == (last := steady.assess(capture))
    assert (faults(last), last.flags) == (["outer-race"], ("suspect-baseline",))


def at_speed(count, rpm, **more):
    return captured(rotor(count, rpm=rpm, gain=(rpm / 1750) ** 2, **more), speed=rpm)


def by_channel():
    return listener(slow=["speed"], bearing={**KNOWN, "rpm": "speed"})


def test_a_change_of_speed_that_a_channel_gives_raises_no_alarm():
    captures = at_speed(15, 900) + at_speed(15, 2900) + at_speed(15, 1750) + at_speed(9, 900)
    found = list(map(by_channel().assess, captures))
    assert states(found) == ["learning", "healthy"]
    assert [round(it.rpm, -1) for it in found[14::15]] == [900, 2900, 1750]


def test_damage_that_comes_with_a_new_speed_is_named_and_not_learned_as_normal():
    running = by_channel()
    found = list(map(running.assess, at_speed(15, 900) + at_speed(15, 1750, order=OUTER)))
    assert states(found) == ["learning", "healthy", "faulty"]
    assert (faults(found[-1]), found[-1].flags) == (["outer-race"], ("suspect-baseline",))
    assert "its baseline at speed 1750 was learned" in running.remarks()[0]


@pytest.mark.parametrize("rpm", [1e-9, 30, 1e5, 1e12])
@pytest.mark.parametrize("count", [2, 7, 300, 5000])
def test_any_speed_and_length_can_be_measured(rpm, count):
    running = listener(("a", "b", "c"), bearing={**KNOWN, "rpm": rpm}, baseline=4)
    samples = np.random.default_rng(0).normal(size=(6, 3, count))
    samples[:, 1], samples[3:, 2, 1] = 0.0, np.inf
    assert all(it.health is None or it.health >= 0 for it in map(running.assess, captured(samples)))
