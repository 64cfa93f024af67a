"""The ways that a point machine is wired, and how its faults are shown."""

import json
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from support import until
from support.agent import simulator
from support.machines import assess, playback, sound
from support.pages import Page, run
from wearwatch.agent.config.asset import plan_asset
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.desk.reports.stored_waveforms import stored_contrast
from wearwatch.agent.device.sparkplug.session import metrics_of
from wearwatch.agent.store.records import FaultRecord
from wearwatch.agent.store.store import Store
from wearwatch.drivers.base import Channel, Signal
from wearwatch.models.errors import SettingError

NAMES = ("--set", "directions=normal,reverse")


def write(path, header, columns, fault="hard-locking", rate=100):
    """One unbroken signal. `columns` takes a throw's current, with its rests, and if it pushes."""
    blocks = islice(playback(2, 70, fault=fault, rate=rate, rest=1.5).driver.blocks(), 70)
    rows = np.hstack([columns(it.samples[1], n % 2 == 0) for n, it in enumerate(blocks)]).T
    np.savetxt(path, rows, "%.3f", ",", header=header, comments="")
    return path, "--rate", rate, "--baseline", 16


def last_finding(capsys, *arguments):
    said = run(capsys, "replay", *arguments, "--json").out.splitlines()
    assert len(said) == 70
    (finding,) = json.loads(said[-1])["findings"]
    return finding["fault"], finding.get("direction")


def test_a_clamp_on_each_feed_gives_one_current_and_its_direction(capsys, tmp_path):
    recording = write(tmp_path / "a.csv", "N,R", lambda it, push: [it * (not push), it * push])
    found = last_finding(capsys, *recording, "--set", "feeds=N,R", *NAMES)
    assert found == ("hard-locking", "reverse")


def test_a_contact_is_read_as_the_throw_starts(capsys, tmp_path):
    def columns(current, push):
        return [current, 24.0 * (push != (np.arange(len(current)) < len(current) / 3))]

    recording = write(tmp_path / "a.csv", "current,lies", columns)
    found = last_finding(
        capsys, *recording, "--set", "direction=lies", "--set", "slow=lies", *NAMES
    )
    assert found == ("hard-locking", "reverse")


def test_three_raw_phases_are_cut_into_throws_and_give_one_finding(capsys, tmp_path):
    def phases(current, _):
        angle = 2 * np.pi * (50 * np.arange(len(current)) / 400 + np.arange(3)[:, None] / 3)
        return current * np.sin(angle)

    recording = write(tmp_path / "a.csv", "l1 (A),l2 (A),l3 (A)", phases, "hard-unlocking", 400)
    assert last_finding(capsys, *recording) == ("hard-unlocking", None)


def test_three_phases_with_their_voltages_are_judged_by_power(capsys, tmp_path):
    """The current's size is steady, so only its angle shows the load."""

    def phases(current, _):
        angle = 2 * np.pi * (50 * np.arange(len(current)) / 400 + np.arange(3)[:, None] / 3)
        lag, running = np.arccos(np.clip(current / 25, 0, 1)), current > 1
        return [*(325 * np.sin(angle)), *(25 * running * np.sin(angle - lag))]

    header = "u1 (V),u2 (V),u3 (V),l1 (A),l2 (A),l3 (A)"
    recording = write(tmp_path / "a.csv", header, phases, "hard-unlocking", 400)
    assert last_finding(capsys, *recording)[0] == "hard-unlocking"


def test_a_contact_may_come_from_another_source():
    own, cabinet = (Signal((Channel(name=it),), 100.0) for it in ("current", "lies"))
    plan = plan_asset("a", {"direction": "io.lies"}, own, None, {"clamp": own, "io": cabinet})
    assert plan.lenders == {"lies": "io"}
    throw = replace(sound(0, 1)[0], samples=sound(0, 1)[0].samples[1:], slow={"lies": 0.0})
    assert plan.monitor("").meter.measure(throw).regime == "negative"


def test_sparkplug_keeps_a_failed_throw_once_the_asset_throws_again():
    found = assess([replace(it, stalled=n == 50) for n, it in enumerate(sound(0, 60))])
    before, after = ({it.name: it.value for it in metrics_of(found[n])} for n in (49, 59))
    assert (before["FailedThrow/Fault"], after["State"]) == (None, "faulty")
    assert (after["FailedThrow/Fault"], after["FailedThrow/Time"]) == ("jam", found[50].time)


@pytest.mark.parametrize(
    "given",
    [
        {"feeds": ["a"]},
        {"feeds": ["a", "c"]},
        {"directions": ["normal"]},
        {"directions": ["up", "down\x1b"]},
        {"direction": "contact"},
        {"phases": [0.2, 0.1, 0.8]},
        {"phases": [0.1, 0.5]},
        {"phases": [0.1, 0.2, 0.8], "profile": "bearing"},
    ],
)
def test_a_wrong_setting_is_blamed_on_its_own_key(given):
    with pytest.raises(SettingError) as caught:
        plan_asset("a", given, Signal((Channel(name="a"), Channel(name="b")), 100.0), None)
    assert caught.value.key == next(iter(given))


def test_a_page_draws_the_latest_throws_with_their_phases_and_finding(capsys, tmp_path):
    recording = write(
        tmp_path / "a.csv", "N (A),R (A)", lambda it, push: [it * push, it * (not push)]
    )
    recording += ("--set", "feeds=N,R")
    options = ("--set", "directions=<b>,$down$", "--report", tmp_path / "r.html")
    assert run(capsys, "replay", *recording, *options).code == 0
    page = Page(tmp_path / "r.html")
    assert page.within("h3")[0] == "Latest throws"
    assert {"<b> direction: hard-locking", "$down$ direction", "unlock", "current (A)"} <= set(
        page.within("text")
    )
    assert "Gauge and adjust the lock" in page.text


def test_a_jam_reaches_the_centre_is_counted_and_drawn_and_keeps_its_waveform(
    agent, broker, subscriber, capsys, tmp_path
):
    source = simulator(fault="jam", life=51, mended=51, speed=600)
    agent.configure(source, {"baseline": 16}, broker.port).start()
    received = subscriber.wait_for(70)[:70]
    agent.stop()
    jams = [it["seq"] for it in received if it.get("failed_throw", {}).get("seq") == it["seq"]]
    assert received[50]["findings"][0]["fault"] == "jam"
    assert (received[-1]["state"], received[-1]["failed_throw"]["seq"]) == ("faulty", jams[-1])
    assert "jam at capture 51" in run(capsys, "status", "-c", agent.config).out
    with closing(Store(agent.state, 2**30)) as store:
        days = (*store.faults.get("points", FaultRecord()).days, store.checkpoints["points"].tally)
    assert sum(it.stalled for it in days) == len(jams)
    assert stored_contrast(agent.state, "points", 1).worn.capture.samples.shape[1] >= 1100
    assert run(capsys, "report", "-c", agent.config, "-o", tmp_path / "r.html").code == 0
    assert "jam at capture 51" in Page(tmp_path / "r.html").within("text")


def test_a_greasing_reaches_the_centre_as_a_flag(agent, broker, subscriber):
    source = simulator(life=80, mended=70, speed=600)
    agent.configure(source, {"baseline": 16}, broker.port).start()
    received = subscriber.wait_for(90)
    assert received[69]["findings"][0]["fault"] == "travel-friction"
    assert (received[89]["state"], received[89]["flags"]) == ("healthy", ["improved"])


def test_status_suggests_a_thermometer_that_is_not_in_use(agent, capsys):
    agent.configure(simulator(life=10, throws_a_day=5)).start()
    until(lambda: agent.seq() == 10)
    assert 'covariates = ["temperature"]' in " ".join(
        run(capsys, "status", "-c", agent.config).out.split()
    )


def test_replay_counts_the_captures_that_a_channel_was_left_out_of(capsys, tmp_path):
    recording = write(
        tmp_path / "a.csv", "current,oil", lambda it, push: [it, it if push else it * np.nan]
    )
    assert "channel 'oil' was 'gap' in 35 of 70 captures" in run(capsys, "replay", *recording).err


@pytest.mark.parametrize(("profile", "watched"), [("point-machine", False), ("process", True)])
def test_init_allows_for_the_airs_temperature_and_watches_a_pumps(
    capsys, tmp_path, profile, watched
):
    (tmp_path / "c.toml").write_text(run(capsys, "init", profile).out, encoding="utf-8")
    (asset,) = load_plan(tmp_path / "c.toml").assets.values()
    assert asset.settings.covariates == ("temperature",) * (not watched)
    assert ("temperature" in asset.settings.channels) == watched
