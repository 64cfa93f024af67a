import json
import os
import re
from types import SimpleNamespace

import numpy as np
import pytest

from support import until
from support.agent import on_terminal, replayed, simulator, wearwatch
from support.fleet import assessment
from support.logger import RATE, throws
from support.pages import ROWS, run
from wearwatch.agent.terminal.text import life_left, main_reason
from wearwatch.models.assessment import Reason, Rul


@pytest.fixture
def recording(tmp_path):
    (tmp_path / "life.csv").write_bytes(b"force,current\n" + b"".join(throws(140)))
    return tmp_path / "life.csv"


def test_replay_prints_the_assessment_of_the_interface_for_each_capture(recording):
    found = replayed(
        recording,
        "--rate",
        RATE,
        "--baseline",
        20,
        "--limit",
        "Force.rms=4",
        "--set",
        "capture.above=0.5",
        "--set",
        "forecaster=ssa",
    )
    assert [it["seq"] for it in found] == list(range(1, 141))
    assert [it["state"] for it in found[19:21]] == ["learning", "healthy"]
    last = found[-1]
    assert " ".join(last) == (
        "schema agent asset seq life time state health quality rul reasons findings model flags "
        "slow values direction"
    )
    assert " ".join(last["rul"]) == "p10 p50 p90 unit basis method dates"
    assert " ".join(last["reasons"][0]) == "feature share value baseline"
    assert " ".join(last["findings"][0]) == "fault state text since channel feature"
    assert (last["schema"], last["asset"], last["life"], last["model"]) == (1, "life", 1, None)
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", last["time"])


@pytest.mark.long
def test_train_shows_progress_and_its_model_brings_its_settings(recording, tmp_path):
    model = tmp_path / "m.wwm"
    shown = on_terminal("train", recording, "--rate", RATE, "--baseline", 24, "-o", model)
    assert "━" in shown
    for label in ("Ranking", "Indicator", "States", "Held-out accuracy", "ONNX graph agrees"):
        assert label in shown
    summary = wearwatch("replay", recording, "--rate", RATE, "--model", model).stdout
    assert re.search(
        r"25 +healthy(?s:.*)faulty(?s:.*)critical .* cycles(?s:.*)140 captures", summary
    )


@pytest.mark.long
def test_windows_train_and_forecast_in_seconds(tmp_path):
    rng = np.random.default_rng(0)
    level = 1 + 3 * np.maximum(np.arange(150) / 100 - 0.5, 0)
    samples = level[:, None, None] * rng.normal(size=(150, 1, 2000))
    np.savez(tmp_path / "b.npz", samples=samples, rate=2000, time=600 * np.arange(150))
    options = (tmp_path / "b.npz", "--profile", "bearing", "--baseline", 30)
    assert wearwatch("train", *options, "-o", tmp_path / "b.wwm").returncode == 0
    rul = replayed(tmp_path / "b.npz", "--model", tmp_path / "b.wwm")[119]["rul"]
    assert (rul["unit"], rul["p50"]) == ("s", pytest.approx(30 * 600, rel=0.4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("replay none.csv", r"none\.csv: cannot read it"),
        ("replay r.csv", r"r\.csv: --rate: .*sample rate"),
        ("replay r.csv --rate 10", r"r\.csv: no capture was found"),
        ("replay up.csv --rate 1 --set capture.above=5 --json", "never falls under 3; raise"),
        ("replay r.csv --rate -1", "--rate: must be at least"),
        ("replay r.csv --rate 10 --limit force.rm=1", r"--limit: .*did you mean 'force\.rms'"),
        ("replay r.csv --rate 10 --limit force.rms", "must have the form"),
        ("replay r.csv --rate 10 --set capture.abve=1", r"--set capture\.abve: .*mean 'above'"),
        ("replay r.csv --rate 10 --model r.csv", r"r\.csv: not a model file"),
        ("replay r.csv --profil x", "--profile"),
        ("train r.csv --rate 10 -o r.csv", "it is one of the recordings"),
        ("train r.csv --rate 10 -o no/m.wwm", "its folder does not exist"),
        ("init pump", "unknown profile 'pump'"),
        ("check -c \x1b[2J", r"\\x1b\[2J: cannot read the config"),
        ("run -c r.csv", "not valid TOML"),
        ("demo --broker nowhere:x", "HOST:PORT"),
    ],
)
def test_an_error_is_one_line_and_no_traceback(tmp_path, arguments, message):
    (tmp_path / "r.csv").write_text("force\n" + "0\n" * 50)
    (tmp_path / "up.csv").write_text("force\n" + "4\n6\n" * 50)
    result = wearwatch(*arguments.split(" "), cwd=tmp_path)
    assert result.returncode > 0
    assert "--json" in arguments or not result.stdout
    assert re.fullmatch(rf"wearwatch: .*{message}.*\n", result.stderr)


def test_status_shows_each_asset_at_a_glance_and_exits_by_the_worst(agent):
    agent.configure(simulator(life=150), {"limits": {"force.rms": 4.1}})
    env = {**os.environ, "WEARWATCH_CONFIG": str(agent.config)}
    assert "is valid" in wearwatch("check", env=env).stdout
    assert wearwatch("status", env=env).returncode == 3
    agent.start()
    until(lambda: agent.seq() == 150)
    result = wearwatch("status", env=env)
    assert result.returncode == 2
    row = (
        r"points +critical +0\.\d\d █+[▁-█]+ +\d+ cycles \(\d+-\d+\) +"
        r"Overall force is [\d.]+ kN, .* its limit of 4.1 kN +\d+ s ago"
    )
    assert re.search(row, result.stdout)
    assert "\x1b" not in result.stdout
    assert re.search(r"\x1b\[1;31mcritical", on_terminal("status", "-c", agent.config))

    agent.stop()
    result = wearwatch("status", "--json", env=env)
    status = json.loads(result.stdout)
    assert (result.returncode, status["running"], status["assets"][0]["seq"]) == (3, False, 150)
    assert status["broker"].items() >= {"connected": False, "queued": 0, "dropped": 0}.items()
    assert wearwatch("status", "-c", "none.toml").returncode == 3


@pytest.mark.parametrize(
    ("quantiles", "unit", "text"),
    [
        ((140, 215, 390), "cycles", "215 cycles (140-390)"),
        ((140, 215, None), "cycles", "215 cycles (140-?)"),
        ((0, 1, 2), "cycles", "1 cycle (0-2)"),
        ((140, None, None), "cycles", "over 140 cycles"),
        ((86400, 5 * 86400, 9 * 86400), "s", "5 d (1-9)"),
    ],
)
def test_life_left_never_shows_the_horizon_as_a_figure(quantiles, unit, text):
    known = dict(zip(("p10", "p50", "p90"), quantiles, strict=True))
    rul = Rul(**known, unit=unit, basis="trend", method="ssa")
    assert life_left(SimpleNamespace(rul=rul, critical_in=None)) == text
    assert life_left(SimpleNamespace(rul=None, critical_in=rul)) == f"critical in {text}"


def test_an_older_agents_reason_stands_in_for_a_finding_with_enough_digits_to_show_its_change():
    reason = Reason(feature="speed", share=1, value=2388.254, baseline=2388.051)
    shown = main_reason(assessment("a", "b", "faulty", reasons=(reason,), findings=()))
    assert shown == "speed 2388.254, was 2388.051"


@pytest.mark.parametrize(
    ("good", "gaps", "remark"),
    [(12, 0, "; lower --baseline"), (12, 9, "12 of its 21 are good (the rest: gap)"), (13, 9, "")],
)
def test_replay_says_why_it_never_left_the_baseline(capsys, tmp_path, good, gaps, remark):
    (tmp_path / "r.csv").write_text("a,b\n" + "NaN,NaN\n" * gaps + "2.5,1\n" * good)
    said = run(capsys, "replay", tmp_path / "r.csv", *ROWS).err
    assert remark in said
    assert ("within the baseline of 12" in said) == bool(remark)
