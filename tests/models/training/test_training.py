import io
import json

import numpy as np
import onnx
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC

from support.machines import assess, life, monitor, playback, states, trained_model
from support.pages import ROWS, run, write_life
from wearwatch.agent.desk.playback import train_model
from wearwatch.models.errors import ModelError
from wearwatch.models.graph import Graph
from wearwatch.models.settings import AssetSettings
from wearwatch.models.training import pipeline, scoring
from wearwatch.models.training.forecasters import ssa
from wearwatch.models.training.states.cubic import Svm


def test_the_model_holds_both_graphs():
    svm_graph, step = (
        onnx.load(io.BytesIO(trained_model().file(it))).graph
        for it in ("svm.onnx", "forecaster.onnx")
    )
    (node,) = (it for it in svm_graph.node if it.op_type == "SVMClassifier")
    attributes = {it.name: onnx.helper.get_attribute_value(it) for it in node.attribute}
    assert (attributes["kernel_type"], attributes["kernel_params"][2]) == (b"POLY", 3)
    assert (step.input[0].name, step.output[0].name) == ("history", "next")


def test_the_same_lives_give_the_same_model():
    assert train_model([playback(0, 150)], {}).id == train_model([playback(0, 150)], {}).id


@pytest.mark.parametrize("wanted", ["features", "curve"])
def test_the_svm_can_take_all_features_or_the_curve(wanted):
    model = train_model([playback(0, 200, {"svm_input": wanted})], {})
    assert all(("curve" in it) == (wanted == "curve") for it in model.methods["svm"]["inputs"])
    assert states(assess(life(7, 200), model)) == ["learning", "healthy", "faulty", "critical"]


def test_held_out_units_are_not_trained_on(monkeypatch):
    seen, real = [], scoring.fit
    monkeypatch.setattr(
        scoring,
        "fit",
        lambda dataset: seen.append([it.name for it in dataset.lives]) or real(dataset),
    )
    model = train_model([playback(0, 150), playback(1, 170)], {})
    assert seen == [["life-1"], ["life-0"]]
    assert np.sum(model.training["confusion"]) == 150 + 170 - 2 * 40


@pytest.mark.parametrize("forecaster", ["ssa", "auto"])
def test_held_out_forecasts_are_scored_as_evaluate_scores_them(capsys, tmp_path, forecaster):
    paths = [write_life(tmp_path / f"{it}.csv", it) for it in (40, 60)]
    given = (*paths, *ROWS, "--set", "classifier=limit", "--set", f"forecaster={forecaster}")
    printed = run(capsys, "train", *given, "-o", tmp_path / "model.wwm").out
    (result,) = json.loads(run(capsys, "evaluate", *given, "--json", "--jobs", 1).out)[
        "forecasters"
    ]
    every, where_given = (result["overall"][it]["forecast"] for it in ("all", "where_given"))
    assert f"the truth in {100 * every['coverage']:.0f} % of {every['captures']}" in printed
    # `ssa` waits for an alarm.
    missed = every["captures"] - where_given["captures"]
    assert (f"missing the {missed} with no forecast" in printed) == (forecaster == "ssa")
    assert (f"rest it held {100 * where_given['coverage']:.0f} %" in printed) == bool(missed)


def test_lives_that_get_no_forecast_are_not_said_to_be_too_few():
    given = {"indicator": "departure", "classifier": "limit", "forecaster": "trend"}
    model = train_model([playback(seed, 100, given) for seed in range(2)], given)
    assert model.training["notes"]["Held-out forecasts"].startswith("none of 118 captures")


def test_held_out_blocks_and_their_neighbours_are_not_trained_on(monkeypatch):
    trained, gaps, real = [], [], scoring.train_stage

    def spy(stage, dataset):
        trained[:] = np.concatenate([it.series.ages for it in dataset.labelled])
        return real(stage, dataset)

    def count(self, classifier, item, among):
        gaps.append(np.abs(item.series.ages[among][:, None] - trained).min())

    monkeypatch.setattr(scoring, "train_stage", spy)
    monkeypatch.setattr(scoring.Score, "count", count)
    train_model([playback(0, 200, {"direction": "force"})], {})
    assert len(gaps) == 10
    assert min(gaps) > 2


@pytest.mark.parametrize("states", [(0, 1), (0, 2), (1, 2), (0, 1, 2)])
def test_the_svms_graph_judges_new_captures_as_scikit_learns_pipeline_does(states):
    rng = np.random.default_rng(0)
    grades = np.repeat(states, 60)
    rows = np.column_stack((rng.normal(grades[:, None], 0.4, (len(grades), 2)), 0 * grades + 0.3))
    cubic = SVC(kernel="poly", degree=3, coef0=1, gamma="auto", C=10)
    peer = make_pipeline(MinMaxScaler(clip=True), StandardScaler(), cubic).fit(rows, grades)
    # Half of these lie beyond what was trained on, and the constant input has moved.
    new = rng.normal(1, 2, (2000, 3))
    found = Graph("svm", Svm(rows, grades, 10).exported(), 3)(new)
    assert set(found) == set(states)
    assert (found == peer.predict(new)).mean() > 0.998


def test_an_svm_that_exports_wrongly_is_refused(monkeypatch):
    real = Svm.exported

    def wrong(svm):
        rows = np.random.default_rng(0).normal(1, 0.2, size=(30, len(svm._mean)))
        return real(Svm(rows, np.arange(30) % 3, 1.0))

    monkeypatch.setattr(Svm, "exported", wrong)
    with pytest.raises(ModelError, match="exported SVM disagrees"):
        train_model([playback(0, 150)], {})


def test_a_forecaster_that_exports_wrongly_is_refused(monkeypatch):
    real = ssa.linear_step_graph
    monkeypatch.setattr(ssa, "linear_step_graph", lambda weights, bias: real(weights, bias + 0.01))
    with pytest.raises(ModelError, match="exported forecaster"):
        train_model([playback(0, 150)], {})


@pytest.mark.parametrize(
    ("captures", "message"), [(life(0, 1000)[:200], "no wear to learn"), (life(0, 50), "too few")]
)
def test_recordings_that_cannot_teach_are_refused_with_the_reason(captures, message):
    measurements = list(map(monitor().meter.measure, captures))
    settings = AssetSettings(channels=("force", "current"))
    with pytest.raises(ModelError, match=message):
        pipeline.train([("a", measurements)], settings, {}, "cycles")


def test_zones_can_be_trained_with_where_the_recordings_give_the_unit():
    given = {"profile": "bearing", "baseline": 20, "classifier": "limit", "forecaster": "trend"}
    given["vibration"] = {"zones": [20, 40, 80]}
    lives = [playback(seed, 80, given, machine="bearing") for seed in range(2)]
    assert train_model(lives, given).settings["vibration"] == given["vibration"]
