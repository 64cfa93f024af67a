import json
import re
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from support import ROOT, until
from support.agent import simulator
from support.machines import life, monitor, playback
from support.pages import ROWS, Page, run, write_life
from support.rotors import RATE, rotor
from wearwatch.agent.desk.reports.model_panels import ranking_of
from wearwatch.agent.desk.reports.stored_waveforms import stored_contrast
from wearwatch.agent.pictures.contrast import Picker
from wearwatch.agent.pictures.trace import MOST_POINTS, Point, extended
from wearwatch.agent.store import reading
from wearwatch.drivers.base import Block
from wearwatch.drivers.recordings.writer import save_recording
from wearwatch.models.assessment import Assessment, format_time
from wearwatch.models.modelfile import read_model

FORMATS = sorted((ROOT / "tests" / "formats").glob("[0-9]*"))
MARKUP = "<script>$\\x{$ & 泵"


def keep_waveforms(state, name, captures):
    folder = state / "waveforms" / "points"
    folder.mkdir(parents=True, exist_ok=True)
    blocks = (Block(it.samples, it.time, it.time, whole=True, rate=it.rate) for it in captures)
    save_recording(folder / name, playback(0).plan.signal, blocks)


def test_a_replay_page_needs_nothing_else_and_keeps_names_as_text(capsys, tmp_path):
    recording = write_life(tmp_path / f"{MARKUP}.csv", 40, f"{MARKUP},flow")
    options = ("replay", recording, *ROWS, "--limit", f"{MARKUP}=20", "--json")
    result = run(capsys, *options, "--report", tmp_path / "r.html")
    assert result.out == run(capsys, *options).out
    page = Page(tmp_path / "r.html")
    assert all(it.startswith(("#", "data:image/png")) for it in page.links)
    assert "script" not in page.tags
    assert MARKUP in page.within("text")
    assert page.within("h1") == [f"Replay of {MARKUP}"]
    states = [json.loads(it)["state"] for it in result.out.splitlines()]
    assert f"has been critical since capture {states.index('critical') + 1}." in page.text
    finding = json.loads(result.out.splitlines()[-1])["findings"][0]["text"]
    assert MARKUP in finding
    assert f"{finding}." in page.text
    assert page.within("h3") == ["Health, state and life left", "Reasons", "Changes of state"]


def test_vibration_gets_its_spectrum_and_dates_and_the_worst_asset_comes_first(capsys, tmp_path):
    noise = np.random.default_rng(0).normal(size=(30, 1, 2048))
    level = np.where(np.arange(30) < 20, 1, 9)[:, None, None]
    times = 1.7e9 + 86400 * np.arange(30)
    paths = [tmp_path / f"{it}.npz" for it in ("short", "sound", "worn")]
    for path, samples in zip(paths, (noise[:1], noise, level * noise), strict=True):
        np.savez(path, samples=samples, rate=20_000, time=times[: len(samples)])
    options = ("--profile", "bearing", "--baseline", 12, "--report", tmp_path / "r.html")
    assert run(capsys, "replay", *paths, *options).code == 0
    page = Page(tmp_path / "r.html")
    assert page.within("h2") == ["worn", "sound", "short"]
    assert page.within("text").count("Power density (dB)") == 1
    assert "from 2023-11-14 22:13 UTC to 2023-12-13 22:13 UTC" in page.text


def test_a_training_page_draws_forecasts_only_of_a_unit_left_out(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("wearwatch.agent.desk.evaluation.showing.cores", lambda: 1)
    lives = [write_life(tmp_path / f"unit-{it}.csv", it) for it in (40, 46)]
    options = ("-o", tmp_path / "m.wwm", "--report", tmp_path / "t.html")
    assert run(capsys, "train", *lives, *ROWS, *options).code == 0
    page, model = Page(tmp_path / "t.html"), read_model(tmp_path / "m.wwm")
    assert page.within("h2") == ["The model", "unit-40, left out"]
    assert page.within("text").count("truth") == 1
    assert "2 units that failed after 40 to 46 cycles" in page.text
    assert ranking_of(model) == model.training["ranking"] != {}
    assert str(model.training["confusion"][0][0]) in page.within("text")


def test_a_long_life_is_thinned_but_keeps_its_ends_and_an_alarm_of_one_capture():
    trace, blank = None, dict.fromkeys(("health", "rul", "model"))
    for seq in range(1, 20_001):
        state = "critical" if seq == 12_346 or (seq > 19_000 and seq % 2) else "healthy"
        said = Assessment(
            **blank, agent="", asset="", life=1, quality="good", reasons=(),
            seq=seq, state=state, time=format_time(seq),
        )  # fmt: skip
        trace = extended(trace, Point(said))
    kept = [it.assessment.seq for it in trace.points]
    assert MOST_POINTS / 2 <= len(kept) <= MOST_POINTS + 2
    assert kept == sorted(set(kept))
    assert {1, 12_346, 20_000} <= set(kept)
    assert (trace.alarms, trace.change_count, len(trace.changes)) == (501, 1002, 10)


def test_a_push_is_never_set_against_a_pull(tmp_path):
    throws, measure = life(0, 60), monitor().meter.measure
    picker = Picker(playback(0).channels)
    for throw in throws:
        picker.see(throw, measure(throw))
    keep_waveforms(tmp_path, "1-9-healthy.npz", throws[:2])
    keep_waveforms(tmp_path, "1-30-critical.npz", throws[-2:])
    keep_waveforms(tmp_path, "1-100-faulty.npz", throws[30:33])
    keep_waveforms(tmp_path, "2-120-critical.npz", throws[40:43])
    for contrast in (picker.contrast, stored_contrast(tmp_path, "points", 1)):
        assert np.array_equal(contrast.healthy.capture.samples, throws[1].samples)
        assert np.array_equal(contrast.worn.capture.samples, throws[-1].samples)
    assert stored_contrast(tmp_path, "points", 2).healthy is None
    assert stored_contrast(tmp_path, "points", 3) is None


def test_knocks_from_the_first_capture_are_marked_on_the_envelope_spectrum(capsys, tmp_path):
    path, samples = tmp_path / "fan.npz", np.array(rotor(3, order=3.585))[:, None]
    np.savez(path, samples=samples, rate=RATE, channels=["v"], units=["g"], time=np.arange(3.0))
    given = ["--set", "bearing.rpm=1800", "--set", "bearing.outer_race=3.585"]
    assert (
        run(
            capsys, "replay", path, "--profile", "bearing", *given, "--report", tmp_path / "r.html"
        ).code
        == 0
    )
    page = Page(tmp_path / "r.html")
    assert "Envelope spectrum" in page.within("h3")
    assert "Healthy against worn" not in page.within("h3")
    assert re.search(r"outer-race: 104\.[567] Hz and its harmonics", page.text)


def test_a_device_that_never_saw_its_bearing_sound_marks_the_knocks_too(agent, capsys, tmp_path):
    path, samples = tmp_path / "fan.npz", np.array(rotor(3, order=5.415))[:, None]
    np.savez(path, samples=samples, rate=RATE, channels=["v"], units=["g"], time=np.arange(3.0))
    asset = {"profile": "bearing", "bearing.rpm": 1800, "bearing.inner_race": 5.415}
    agent.configure({"driver": "replay", "path": str(path), "speed": 0}, asset).start()
    until(lambda: agent.seq() == 3)
    agent.stop()
    assert run(capsys, "report", "-c", agent.config, "-o", tmp_path / "r.html").code == 0
    assert re.search(r"inner-race: 15[78]\.\d Hz and", Page(tmp_path / "r.html").text)


@pytest.mark.parametrize("folder", FORMATS, ids=lambda it: it.name)
def test_released_stores_and_models_report_and_stay_as_they_were(folder, agent, capsys, tmp_path):
    shutil.copytree(folder / "state", agent.state)
    agent.configure(simulator(), {"model": str(folder / "model.wwm")})
    before = {it: it.read_bytes() for it in agent.state.iterdir()}
    assert run(capsys, "report", "-c", agent.config, "-o", tmp_path / "r.html").code == 0
    assert {it: it.read_bytes() for it in agent.state.iterdir()} == before
    page = Page(tmp_path / "r.html")
    assert "points has been faulty since" in page.text
    assert {"Reasons", "Feature ranking", "Confusion matrix"} <= set(page.within("h3"))
    assert "Healthy against worn" not in page.within("h3")


def test_a_model_with_odd_notes_still_gives_what_it_can():
    model = read_model(FORMATS[0] / "model.wwm")
    assert list(ranking_of(model).items())[:2] == [("force.work", 1.21), ("force.rms", 1.2)]
    assert ranking_of(replace(model, training={"notes": 3, "ranking": ["a"]})) == {}


def test_a_running_device_reports_each_life_with_its_note(agent, capsys, tmp_path, monkeypatch):
    monkeypatch.setattr(reading, "_HISTORY", reading._HISTORY.replace("2000", "7"))
    agent.configure(simulator(life=70), {"baseline": 16}).start()
    until(lambda: agent.seq() == 70)
    assert run(capsys, "reset", "-c", agent.config, "points", "--note", MARKUP).code == 0
    options = ("report", "-c", agent.config, "-o", tmp_path / "r.html")
    assert run(capsys, *options).code == 0
    page = Page(tmp_path / "r.html")
    assert page.within("summary") == ["Life 1: 70 captures, ending critical"]
    assert "Healthy against worn" in page.within("h3")
    assert MARKUP in page.text
    assert "not running" not in page.text
    next(agent.state.glob("waveforms/points/1-*-critical.npz")).write_text("cut short")
    assert run(capsys, *options).code == 0
    assert "The waveforms are not shown" in Page(tmp_path / "r.html").text


def test_a_missing_or_damaged_store_gets_one_line(agent, capsys, tmp_path):
    options = ("report", "-c", agent.configure(simulator()).config, "-o", tmp_path / "r.html")
    assert "store.db: there is no history yet" in run(capsys, *options).err
    agent.state.mkdir()
    (agent.state / "store.db").write_bytes(b"damaged" * 999)
    assert "store.db: cannot read the store" in run(capsys, *options).err
    assert not (tmp_path / "r.html").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("replay", "a.csv", "--report", "a.csv"), "a.csv: it is a.csv, which is in use"),
        (("evaluate", "--report", "b.csv", "a.csv"), "b.csv: it is there, and is no HTML page"),
        (("replay", ".", "--report", "r.html"), "r.html: it would lie in ."),
        (("train", "a.csv", "-o", "m", "--report", "m"), "m: it is m, which is in use"),
        (("replay", "a.csv", "--report", "no/r.html"), "its folder does not exist"),
    ],
)
def test_a_page_overwrites_nothing_else(capsys, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    before = {it: it.read_bytes() for it in (write_life(tmp_path / f"{n}.csv", 40) for n in "ab")}
    result = run(capsys, *arguments, *ROWS)
    assert (result.code, result.out) == (1, "")
    assert message in result.err
    assert {it: it.read_bytes() for it in tmp_path.iterdir()} == before


def test_without_matplotlib_it_names_the_extra_at_once(capsys, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = run(capsys, "replay", tmp_path / "absent.csv", "--report", tmp_path / "r.html")
    assert "cannot import matplotlib; install the `train` extra" in result.err
