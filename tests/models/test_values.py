"""The measured values in an assessment, and the curves in its picture."""

import dataclasses

import msgspec
import numpy as np
import pytest

from support.machines import life, monitor, playback, scaled, series, sound
from wearwatch.agent.capture.sketches import throw_sketches
from wearwatch.models.assessment import Finding


def test_a_throw_has_what_was_measured_and_what_was_usual_in_its_own_direction():
    running = monitor(units=("kN", "A"), limits={"force.mean": 9}, lower_limits={"force.p2p": 0.1})
    captures = life(0, 200)
    said = list(map(running.assess, captures))
    for it, capture in zip(said, captures, strict=True):
        force, values = capture.samples[0], it.values
        assert values["force.duration"].value == pytest.approx(len(force) / capture.rate, rel=1e-3)
        assert values["force.rms"].value == pytest.approx(np.sqrt(np.mean(force**2)), rel=1e-3)
        assert (values["force.mean"].limit, values["force.p2p"].lower_limit) == (
            9 * np.sign(force.mean()),
            0.1,
        )
        assert {each.feature for each in (*it.findings, *it.reasons)} <= values.keys()
    assert (said[0].values["force.rms"].usual, said[0].values["force.rms"].unit) == (None, "kN")
    for last in said[-2:]:
        new = [it.values["force.rms"].value for it in said[:40] if it.direction == last.direction]
        assert last.values["force.rms"].usual == pytest.approx(np.mean(new), rel=0.03)
        assert last.values["force.rms"].value > 1.3 * np.mean(new)


def test_a_healthy_throws_message_stays_small_with_many_channels_and_long_names():
    names = [f"{it}_of_drive_{drive}" for drive in range(3) for it in ("force", "current")]
    running = monitor(channels=names, units=("kN", "A") * 3, limits={f"{names[0]}.peak": 9})
    running.agent = running.asset = "x" * 64
    for capture in sound(0, 60):
        it = running.assess(dataclasses.replace(capture, samples=np.tile(capture.samples, (3, 1))))
    assert (it.state, len(msgspec.json.encode(it)) < 1200) == ("healthy", True)


def test_a_strokes_work_is_in_its_loads_unit_times_seconds():
    it = monitor(units=("kN", "A"), limits={"force.work": 99}).assess(sound(0, 50)[0])
    assert it.values["force.work"].unit == "kN s"


def test_a_broken_channel_gives_no_value():
    running = monitor()
    *_, it = map(running.assess, (*sound(0, 50), scaled(sound(0, 51)[-1], force=np.nan)))
    assert {name for name in it.values if "duration" not in name} == {"current.rms", "current.peak"}


def test_a_slow_channels_usual_follows_the_load_and_not_another_channels_fault():
    rng = np.random.default_rng(0)
    load = 50 + 20 * np.sin(np.arange(1500) / 15)
    rows = np.column_stack([load, 20 + load / 2, 3 + load / 10]) + rng.normal(0, 0.1, (1500, 3))
    rows[1200:, 1] += 15
    running = monitor(None, ("current", "temperature", "flow"), profile="process")
    said = list(map(running.assess, series(rows[:, :, None], interval=600)))
    assert (said[1199].state, said[-1].findings[0].channel) == ("healthy", "temperature")
    assert "cooling" in said[-1].findings[0].advice
    for at in (*range(1100, 1200), *range(1400, 1500)):
        # Within a tenth of the fault, and four times the noise.
        assert said[at].values["temperature"].usual == pytest.approx(20 + load[at] / 2, abs=1.5)
        assert said[at].values["flow"].usual == pytest.approx(3 + load[at] / 10, abs=0.4)


@pytest.mark.parametrize(("channel", "place"), [("force", 0), ("current", 1)])
def test_a_picture_is_of_the_channel_that_its_finding_names(channel, place):
    machine = playback(0, 60)
    running, captures = machine.plan.monitor(""), list(machine.captures())
    last = list(map(running.assess, captures))[-1]
    ways = throw_sketches(running.save(), [Finding("departure", "faulty", "", channel=channel)], 2)
    (way,) = (it for it in ways if it.direction == last.direction)
    assert way.load.startswith(channel)
    true = np.abs(captures[-1].samples[place]).mean()
    assert np.mean(way.completed.load) == pytest.approx(true, rel=0.05)
