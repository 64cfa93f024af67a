"""Monitors' states in older formats, and what those releases said next. Never write them again."""

import dataclasses
import json
from pathlib import Path

import msgspec
import numpy as np
import pytest
from msgspec import UNSET

from support import plant
from support.machines import bearing, life, monitor, scaled, sound, states
from support.upgrades import (
    ASSETS,
    FOLLOWING,
    SEASONAL,
    gist,
    with_slow_shaft,
    with_speed,
    with_two_drives,
)
from wearwatch.models.monitor.usual_throws import usual_throws

FOLDER = Path(__file__).parent / "monitor-2"
SECOND = FOLDER.with_name("monitor-7")


@pytest.mark.parametrize("name", ASSETS)
def test_an_asset_in_alarm_carries_on_as_it_would_have(name):
    captures, done, fresh = ASSETS[name]()
    running = fresh()
    assert running.restore((FOLDER / f"{name}.state").read_bytes()) == []
    found = map(running.assess, captures[done : done + FOLLOWING])
    for it, then in zip(found, json.loads((FOLDER / "said.json").read_text())[name], strict=True):
        # Which features are judged has changed since, so health and the lesser reasons may have.
        # So have the shapes that a trend may take.
        state, health, life, reasons = gist(it)
        assert (state, reasons.split()[:1]) == (then[0], then[3].split()[:1])
        assert life == (then[2] and pytest.approx(then[2], rel=0.2))
        assert health == pytest.approx(then[1], abs=0.05)


@pytest.mark.parametrize("name", ASSETS)
def test_so_does_one_from_the_second_release(name):
    captures, done, fresh = ASSETS[name]()
    running, said = fresh(), json.loads((SECOND / "said.json").read_text())[name]
    assert running.restore((SECOND / f"{name}.state").read_bytes()) == []
    assert [gist(running.assess(it)) for it in captures[done : done + FOLLOWING]] == said


@pytest.mark.parametrize("folder", [FOLDER, SECOND], ids=lambda it: it.name)
def test_a_pump_keeps_its_alarm_and_its_life_under_todays_default_and_learns_once_mended(folder):
    captures, done, _ = ASSETS["pump"]()
    running = plant.process(8, channels=plant.PUMP, baseline=200)
    (note,) = running.restore((folder / "pump.state").read_bytes())
    assert "residuals is fitted to the next 200 healthy" in note
    assert running.age == done
    assert states(map(running.assess, captures[done:])) == ["critical"]
    rows = plant.pump_rows(3, 500, wears=False)
    rows[480:, plant.PUMP.index("discharge")] += 1
    found = plant.run(running, rows)
    assert states(found) == ["critical", "healthy", "faulty"]
    assert found[-1].reasons[0].feature == "discharge"


def test_a_pump_that_is_upgraded_at_rest_is_idle_and_keeps_its_alarm():
    captures, done, _ = ASSETS["pump"]()
    running = plant.process(8, channels=plant.PUMP, baseline=200)
    running.restore((SECOND / "pump.state").read_bytes())
    resting = plant.run(running, np.tile([3, 0, 2, 2, 0.2, 0.25, 30, 30], (20, 1)))
    assert {it.quality for it in resting} == {"idle"}
    assert states([*resting, *map(running.assess, captures[done:])]) == ["critical"]


def test_a_second_drive_keeps_its_baseline_and_learns_its_own_time_beside_it():
    captures, done, fresh = with_two_drives()
    running, raw = fresh(), (SECOND / "drives.state").read_bytes()
    assert [it.reference.channels for it in usual_throws(raw)] == [("current_a",)] * 2
    assert running.restore(raw) == []
    found = list(map(running.assess, captures[done:]))
    assert {it.state for it in found[: 170 - done]} == {"healthy"}
    assert (found[-1].findings[0].fault, found[-1].findings[0].channel) == (
        "hard-locking",
        "current_b",
    )


@pytest.mark.parametrize("rpm", [450, None])
def test_a_slow_shafts_wider_band_is_no_rise_in_its_velocity(rpm):
    captures, done, fresh = with_slow_shaft(rpm)
    running = fresh()
    assert running.restore((SECOND / "shaft.state").read_bytes()) == []
    found = list(map(running.assess, captures[done:]))
    assert {it.state for it in found} == {"healthy"}
    assert found[-1].velocity == pytest.approx(1.5, rel=0.1)


@pytest.mark.parametrize("folder", sorted(FOLDER.parent.glob("monitor-*")), ids=lambda it: it.name)
@pytest.mark.parametrize("name", SEASONAL)
def test_an_asset_keeps_its_baseline_and_what_it_knew_of_its_covariate(folder, name):
    captures, done, fresh = SEASONAL[name]()
    running = fresh()
    assert running.restore((folder / f"{name}.state").read_bytes()) == []
    found = [running.assess(it).state for it in captures[done : done + 40]]
    assert found == ["learning"] * (learning := max(40 - done, 0)) + ["healthy"] * (40 - learning)
    harder = [running.assess(scaled(it, 1.5)) for it in captures[done + 30 : done + 40]]
    assert harder[-1].state == "critical"


@pytest.mark.parametrize("name", ASSETS)
def test_its_alarm_has_a_finding_before_any_capture_is_judged(name):
    captures, done, fresh = ASSETS[name]()
    running = fresh()
    running.restore((FOLDER / f"{name}.state").read_bytes())
    found = running.assess(dataclasses.replace(captures[done], gap=True))
    first = found.findings[0]
    assert (first.state, first.text) == (found.state, found.reasons[0].text)


def test_an_asset_on_current_alone_keeps_its_one_baseline_and_learns_its_phases_beside_it():
    running, captures = monitor(channels=["current"]), sound(4, 160)[80:]
    assert running.restore((FOLDER / "current.state").read_bytes()) == []
    found = []
    for number, capture in enumerate(captures):
        current = capture.samples[1:].copy()
        current[:, -100:] *= 1.3 if number >= 70 else 1
        found.append(running.assess(dataclasses.replace(capture, samples=current)))
    assert {it.state for it in found[:70]} == {"healthy"}
    assert (found[-1].findings[0].fault, found[-1].findings[0].direction) == ("hard-locking", UNSET)


def test_an_asset_whose_direction_is_a_channel_has_its_baseline_and_its_alarm_each_way():
    def signed(capture):
        force, current = capture.samples
        sign = np.full_like(current, np.sign(force.mean()))
        return dataclasses.replace(capture, samples=np.array([current, sign]))

    running = monitor(channels=["current", "direction"])
    assert running.restore((FOLDER / "signed.state").read_bytes()) == []
    worn = [running.assess(signed(it)) for it in life(9, 170)[150:]]
    assert states(worn) == ["faulty", "critical"]
    assert worn[0].findings[0].direction == "positive"
    assert running.age == 170
    mended = [running.assess(signed(it)) for it in life(9, 170)[:30]]
    assert states(mended)[-1] == "healthy"


def test_a_bearing_whose_speed_is_a_channel_keeps_its_one_baseline_and_says_so():
    captures, done, fresh = with_speed()
    raw = (FOLDER / "speed.state").read_bytes()
    for capture in captures[done : done + 3]:
        running = fresh()
        assert running.restore(raw) == []
        found, raw = running.assess(capture), running.save()
        assert (found.state, found.regime) == ("healthy", UNSET)
    assert "its baseline is for one speed" in running.remarks()[0]
    worn = [dataclasses.replace(it, slow={"speed": 1800.0}) for it in bearing(2, 100)[75:78]]
    assert list(map(running.assess, worn))[-1].findings[0].fault == "outer-race"


@pytest.mark.parametrize("damage", [{"tracks": 3}, {"tracks": {"": {}}}, {"acute": {"x": 1}}])
def test_a_damaged_one_is_learned_again(damage):
    saved = msgspec.msgpack.decode((FOLDER / "jammed.state").read_bytes()) | damage
    (note,) = ASSETS["jammed"]()[2]().restore(msgspec.msgpack.encode(saved))
    assert note.startswith("its saved state is damaged")
