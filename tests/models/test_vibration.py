"""Vibration's features against closed forms, and the bearing profile on simulated bearings."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from support.machines import bearing, monitor, series, states
from wearwatch.drivers.simulator import bearing as simulated
from wearwatch.models.errors import SettingError
from wearwatch.models.features.bearing import PARTS, fault_orders
from wearwatch.models.features.spectrum import envelope_spectrum, spectrum
from wearwatch.models.modelfile import read_model
from wearwatch.models.settings import AssetSettings, BearingSettings

RATE = 20_000
SECONDS = np.arange(RATE) / RATE
GEOMETRY = {
    "balls": simulated.BALLS,
    "ball_diameter": simulated.BALL_DIAMETER,
    "pitch_diameter": simulated.PITCH_DIAMETER,
}
KNOWN = {"rpm": simulated.RPM, **GEOMETRY}
# Written by release 0.1.0, from captures such as `noise` gives. Never write them again.
RELEASED = Path(__file__).parent / "released"


def watcher(model=None, unit="g", **given):
    return monitor(model, ["v"], True, [unit], **{"profile": "bearing", "baseline": 30, **given})


def features(samples, **given):
    meter = watcher(**given).meter
    values = meter.measure(series([samples], rate=RATE)[0]).values
    return {name[2:]: it for name, it in zip(meter.catalogue.names, values, strict=True)}


def tone(hz, size=1.0):
    return size * np.sin(2 * np.pi * hz * SECONDS)


def noise(levels):
    rng = np.random.default_rng(0)
    return series((it * rng.normal(size=2000) for it in levels), rate=RATE)


def changed(captures, start, change):
    later = (dataclasses.replace(it, samples=change(it.samples)) for it in captures[start:])
    return [*captures[:start], *later]


def test_a_tone_lands_in_its_band_at_its_rms():
    found = features(tone(700.4, 2) + tone(3000) + 5)
    bands = {name: it for name, it in found.items() if name.startswith("band") and it > 1e-3}
    assert bands == pytest.approx({"band_500_1000": 2**0.5, "band_2000_4000": 0.5**0.5})


def test_the_spectra_match_scipy():
    x = np.random.default_rng(0).normal(size=RATE) * (1 + tone(90, 0.5))
    assert spectrum(x[None], RATE).power[0, 1:-1] == pytest.approx(
        signal.periodogram(x, RATE, "hann")[1][1:-1]
    )
    lines = np.fft.rfft(x) * (np.abs(np.arange(RATE // 2 + 1) - 4999.5) < 3000)
    expected = signal.periodogram(np.abs(signal.hilbert(np.fft.irfft(lines))), RATE, "hann")[1]
    found = envelope_spectrum(x[None], RATE, 2000, 8000)
    assert np.sqrt(found.power[0, 1:1000]) == pytest.approx(np.sqrt(expected[1:1000]), abs=1e-3)


@pytest.mark.parametrize(("unit", "size"), [("g", 1), ("m/s²", 9.80665), ("m/s^2", 9.80665)])
def test_velocity_is_the_integral_from_10_to_1000_hz_in_either_unit(unit, size):
    found = features(size * (tone(50) + tone(3) + tone(2000)), unit=unit)
    assert found["velocity"] == pytest.approx(9806.65 / (2 * np.pi * 50) / 2**0.5, rel=1e-3)


def test_orders_match_the_published_ones_of_a_6205_bearing():
    found = fault_orders(AssetSettings(bearing=BearingSettings(**KNOWN)))
    expected = {"outer_race": 3.5848, "inner_race": 5.4152, "ball": 4.7135, "cage": 0.3983}
    assert found == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("hz", "level"), [(200, 0.354), (195, 0.354), (190, 0)])
def test_a_fault_frequency_is_found_within_its_slip_and_not_beyond(hz, level):
    given = {"rpm": 1200, "outer_race": 10}
    found = features(tone(20) + tone(4000) * (1 + tone(hz, 0.5)), bearing=given)
    assert found["outer_race"] == pytest.approx(level, abs=0.002)
    assert (found["envelope_hz"], found["envelope_line"]) == pytest.approx((hz, 0.354), abs=0.002)


@pytest.mark.parametrize("part", PARTS)
def test_the_failing_part_is_named_and_no_other(part):
    found = list(map(watcher(bearing=KNOWN).assess, bearing(1, 100, fault=part)))
    assert states(found) == ["learning", "healthy", "faulty", "critical"]
    named = [it.reasons[0].feature[2:] for it in found if it.reasons]
    # The cage's slow rub raises the levels a little before its comb is clear.
    assert set(named[3 * (part == "cage") :]) == {part}
    assert set(named) & set(PARTS) == {part}
    assert [it.feature[2:] in PARTS for it in found[-1].reasons] == [True, False, False]


def test_with_no_geometry_the_reason_gives_the_frequency_of_the_impacts():
    first = next(it for it in map(watcher().assess, bearing(1, 100)) if it.reasons).reasons[0]
    assert (first.feature, first.hz) == ("v.envelope_line", pytest.approx(106.5, abs=2))


def test_more_noise_alone_names_no_part():
    found = list(map(watcher(bearing=KNOWN).assess, noise([1] * 40 + [4] * 10)))
    assert found[-1].state == "critical"
    assert all(it.feature.startswith("v.band") for each in found for it in each.reasons)


def test_running_in_and_knocks_raise_no_alarm():
    sound = bearing(2, 150, wears=False)
    gains = np.interp(np.arange(150), (40, 80), (1, 0.5))
    captures = [
        dataclasses.replace(it, samples=it.samples * gain)
        for it, gain in zip(sound, gains, strict=True)
    ]
    for number in (40, 41, 44, 100):
        knocked = captures[number].samples.copy()
        knocked[0, 5000:5050] += tone(6000, 2.5)[:50] * np.hanning(50)
        captures[number] = dataclasses.replace(captures[number], samples=knocked)
    assert states(map(watcher(bearing=KNOWN).assess, captures)) == ["learning", "healthy"]


def test_speed_may_come_from_a_slow_channel_whose_silence_clears_nothing():
    running = watcher(slow=["speed"], bearing={"rpm": "speed", **GEOMETRY})
    captures = [dataclasses.replace(it, slow={"speed": 1800}) for it in bearing(1, 100)]
    silent = [3, 4, *range(80, 100)]
    found = [
        running.assess(dataclasses.replace(it, slow={}) if number in silent else it)
        for number, it in enumerate(captures)
    ]
    assert [found[it].reasons[0].feature for it in (75, 99)] == ["v.outer_race"] * 2
    assert (found[99].state, found[99].quality) == ("critical", "good")
    assert "no usable reading of speed" in running.remarks()[0]


def test_a_fault_frequency_that_cannot_be_measured_is_remarked_on():
    running = watcher(bearing=KNOWN)
    for capture in noise([1] * 31):
        running.assess(capture)
    assert "v.cage;" in running.remarks()[0]


@pytest.mark.parametrize(
    ("size", "zone", "state"),
    [(1, "A", "healthy"), (2, "B", "healthy"), (3, "C", "faulty"), (5, "D", "critical")],
)
def test_zones_judge_velocity_even_where_it_was_so_from_the_start(size, zone, state):
    rng = np.random.default_rng(0)
    shaking = tone(50, size * 2**0.5 * 2 * np.pi * 50 / 1000)
    captures = series((shaking + rng.normal(0, 0.01, RATE) for _ in range(12)), rate=RATE)
    running = watcher(unit="m/s2", baseline=8, vibration={"zones": [1.4, 2.8, 4.5]})
    last = list(map(running.assess, captures))[-1]
    assert (last.velocity, last.zone, last.state) == (pytest.approx(size, rel=0.01), zone, state)
    assert [it.feature for it in last.reasons[:1]] == ["v.velocity"] * (state != "healthy")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"unit": "V", "vibration": {"zones": [1, 2, 3]}}, "zones: channel 'v' is in 'V'"),
        ({"unit": "", "limits": {"v.velocity": 4}}, "limits: channel 'v' has no unit"),
        ({"vibration": {"unit": "m/s2"}}, "is in g, not m/s2"),
        ({"vibration": {"unit": "mm"}}, "no acceleration"),
        ({"vibration": {"zones": [3, 2, 1]}}, "zones: must rise"),
        ({"vibration": {"zones": [1, 2]}}, "zones: must be a list of three"),
        ({"bearing": GEOMETRY}, "rpm: is missing"),
        ({"bearing": {"rpm": 900, "balls": 9}}, "ball_diameter: is missing"),
        ({"bearing": {**KNOWN, "pitch_diameter": 1.5}}, "less than pitch_diameter"),
        ({"bearing": {**KNOWN, "rpm": "speed"}}, "'speed' is not in `slow`"),
        ({"profile": "process", "bearing": KNOWN}, "use the bearing profile"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_with_its_cure(given, message):
    with pytest.raises(SettingError, match=message):
        watcher(**given)


def test_another_unit_has_no_velocity_and_is_still_watched():
    running = watcher(unit="V")
    last = list(map(running.assess, noise([1] * 30 + [4] * 5)))[-1]
    assert (last.state, bool(last.velocity)) == ("critical", False)
    assert "not g or m/s²" in running.remarks()[0]


def test_a_restart_changes_nothing_even_while_a_new_feature_is_learned():
    before, captures = watcher(), bearing(1, 100)
    for capture in captures[:33]:
        before.assess(capture)
    steady, running = (watcher(baseline=12, bearing=KNOWN) for _ in range(2))
    assert steady.restore(before.save())[0].endswith(", ".join(PARTS))
    for capture in captures[33:]:
        saved, running = steady.save(), watcher(baseline=12, bearing=KNOWN)
        assert running.restore(saved) == []
        running.seq = steady.seq
        assert running.assess(capture) == (last := steady.assess(capture))
    assert last.reasons[0].feature == "v.outer_race"


@pytest.mark.parametrize(
    ("name", "levels", "expected", "reason"),
    [
        ("learned", [3] * 5, ["healthy", "critical"], "v."),
        ("learned", [1] * 30 + [0.5] * 9 + [3] * 5, ["healthy", "critical"], "v.band"),
        ("faulty", [3] * 40, ["critical"], "v."),
        ("learning", [1] * 55 + [3] * 5, ["learning", "healthy", "critical"], "v.band"),
    ],
)
def test_a_state_from_before_the_spectra_keeps_its_baseline(name, levels, expected, reason):
    running = watcher()
    notes = running.restore((RELEASED / f"{name}.state").read_bytes())
    assert all("the baseline is kept" in it for it in notes)
    found = list(map(running.assess, noise(levels)))
    assert states(found) == expected
    assert found[-1].reasons[0].feature.startswith(reason)


def test_a_model_from_before_the_spectra_says_what_it_said_then_once_the_levels_have_risen():
    model = read_model(RELEASED / "bearing.wwm")
    running = monitor(model, clocked=True, units=["g"], **model.brought)
    found = list(map(running.assess, noise(1 + 3 * np.linspace(-0.5, 1, 150).clip(0))))
    assert states(found) == ["learning", "healthy", "faulty", "critical"]
    said = [(it.state, it.health, it.rul and it.rul.p50) for it in found[59::40]]
    assert said == [("healthy", 0.733, None), ("critical", 0.229, 102), ("critical", 0.034, 12)]
