import json
import os
import shutil
from functools import partial

import pytest

from support.pages import ROWS, Page, run, write_life
from wearwatch.agent.desk.evaluation.workers import workers
from wearwatch.agent.errors import AgentError
from wearwatch.models.errors import SettingError
from wearwatch.models.profiles import layered
from wearwatch.models.training import pipeline

LIMIT = ("--limit", "heat=20")


@pytest.fixture
def lives(tmp_path):
    return [write_life(tmp_path / f"unit-{it}.csv", it) for it in (40, 46, 52)]


@pytest.fixture
def evaluate(capsys):
    def evaluated(*arguments):
        result = run(capsys, "evaluate", *ROWS, "--json", "--jobs", 1, *arguments)
        assert result.code == 0, result.err
        return json.loads(result.out, parse_constant=pytest.fail)

    return evaluated


def test_each_unit_is_scored_by_a_model_that_never_saw_it(evaluate, lives, tmp_path, monkeypatch):
    seen, train = [], pipeline.train

    def watched(recordings, *arguments, **options):
        seen.append([len(it) for _, it in recordings])
        return train(recordings, *arguments, **options)

    monkeypatch.setattr(pipeline, "train", watched)
    found = evaluate(*lives, "--folds", 2, "--forecaster", "ssa", "--report", tmp_path / "e.html")
    assert (found["folds"], seen) == (2, [[46], [40, 52]])
    (result,) = found["forecasters"]
    assert [(it["name"], it["life"]) for it in result["units"]] == [
        (it.stem, int(it.stem[-2:])) for it in lives
    ]
    overall = result["overall"]
    assert overall["alarms"]["warned"] == 3
    assert overall["all"]["forecast"]["captures"] == 40 + 46 + 52 - 3 * 13
    given = overall["where_given"]
    assert given["forecast"]["captures"] == given["age_only"]["captures"]
    assert given["forecast"]["rmse"] < overall["all"]["forecast"]["rmse"]
    page = Page(tmp_path / "e.html")
    assert {"Feature ranking", "Confusion matrix", "Reasons"} <= set(page.within("h3"))
    assert page.within("text").count("truth") == 3
    assert "age only" in page.within("th")


def test_the_warning_is_that_which_replay_shows(evaluate, capsys, lives):
    lines = run(capsys, "replay", lives[0], *ROWS, *LIMIT, "--json").out.splitlines()
    alarmed = [json.loads(it)["state"] in ("faulty", "critical") for it in lines]
    found = evaluate(lives[0], *LIMIT)
    overall = found["forecasters"][0]["overall"]
    assert overall["alarms"]["warning_time"] == sum(alarmed) - 1 > 10
    assert (found["folds"], overall["all"]["age_only"]) == (0, None)


def test_forecasters_are_compared_alike_on_one_core_and_on_two(evaluate, lives):
    options = (*lives, *LIMIT, "--no-train", "--forecaster", "ssa", "--forecaster", "lssvr")
    found = evaluate(*options, "--cap", 15)
    assert found == evaluate(*options, "--cap", 15, "--jobs", 2)
    ssa, lssvr = (it["overall"]["all"] for it in found["forecasters"])
    assert ssa["age_only"] == lssvr["age_only"]
    assert ssa["forecast"] != lssvr["forecast"]
    assert ssa["forecast"]["rmse"] <= 15


def test_with_no_forecast_the_tables_say_so_beside_age_only(capsys, lives):
    shown = run(capsys, "evaluate", *lives, *ROWS, "--no-train", "--jobs", 1, "--every", 600).out
    assert "never gave a whole interval" in shown
    assert "3 of 3 were in alarm" in shown
    (given,) = (it for it in shown.splitlines() if it.startswith("Captures with a forecast"))
    assert given.split()[-4:] == ["0", "%", "100", "%"]


def test_a_model_is_scored_on_new_units_and_refuses_its_own(evaluate, capsys, lives, tmp_path):
    model, report = tmp_path / "m.wwm", tmp_path / "t.html"
    assert run(capsys, "train", lives[0], *ROWS, "-o", model, "--report", report).code == 0
    assert "truth" not in Page(report).within("text")
    found = evaluate(*lives[1:], "--model", model)
    assert (found["folds"], len(found["model"])) == (0, 12)
    assert found["forecasters"][0]["overall"]["all"]["forecast"]["given"] > 0
    renamed = shutil.copy(lives[0], tmp_path / "renamed.csv")
    refused = run(capsys, "evaluate", renamed, "--model", model)
    assert (refused.code, refused.out) == (1, "")
    assert f"renamed.csv: {model} was trained on it" in refused.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--forecaster", "sssa"), "--forecaster: unknown forecaster 'sssa'; did you mean 'ssa'?"),
        (("--limit", "haet=3"), "--limit: unknown feature 'haet'"),
        (("--baseline", 45), "unit-40.csv: its 40 captures leave none to score"),
        (("--baseline", 30), "training without unit-40.csv: unit-46.csv: 46 good captures are too"),
        (("unit-40.csv",), "it is the same life as unit-40.csv"),
        (("--no-train", "--folds", 2), "--folds needs several recordings"),
        (("--no-train", "--survivor", "unit-40.csv"), "--survivor needs several recordings"),
        (("--survivor", "unit-40.csv"), "it is the same life as unit-40.csv"),
        (("--survivor", "unit-40.csv", "--forecaster", "ssa"), "ssa cannot learn from a unit"),
        (("--cap", "nan"), "--cap nan must be a length of life"),
    ],
)
def test_bad_input_gets_one_line(capsys, lives, tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = run(capsys, "evaluate", *(it.name for it in lives), *ROWS, "--jobs", 1, *options)
    assert (bool(result.code), result.out, result.err.count("\n")) == (True, "", 1)
    assert message in result.err


def test_a_worker_that_fails_or_dies_gives_an_error_for_the_user():
    with pytest.raises(SettingError, match="unknown profile") as raised, workers(2) as pool:
        pool.run("", [partial(layered, {"profile": "none"})])
    assert raised.value.key == "profile"
    with pytest.raises(AgentError, match="lower --jobs"), workers(2) as pool:
        pool.run("", [partial(os._exit, 1)])
