"""What every method must do. A new method is covered by being in the tables.

Each goes through the whole contract once with a model, and once without if it can do without.
Every pair of an indicator and another stage is then run briefly.
"""

import dataclasses
import json
import random
from functools import cache
from itertools import cycle, islice, product

import msgspec
import numpy as np
import pytest

from support.machines import life, model_for, monitor, sound
from wearwatch.models import history
from wearwatch.models.errors import SettingError
from wearwatch.models.methods import METHODS
from wearwatch.models.training.export import linear_step_graph

LIFE = life(9, 170)
STALLS, WEEK = (22, 75, 131), 7 * 86_400
# With a gap and a stall while it learns, and more of each while it is sound and while it wears. A
# week passes soon after each stall.
ROUGH = [
    dataclasses.replace(
        it,
        gap=number in (15, 63, 118, 141, 150),
        stalled=number in STALLS,
        interval=WEEK if number - 7 in STALLS else it.interval,
    )
    for number, it in enumerate(LIFE)
]
NAMES = {stage: [it for it in table if it != "auto"] for stage, table in METHODS.items()}
NEED_A_MODEL = {"lle", "kurtosis-entropy", "rms-entropy", "svm", "evidence", "similarity"}
UNTRAINED = ("departure", "residuals")
SPOILED = [
    ("gap", lambda x: np.where(np.arange(x.shape[1]) == 99, np.nan, x)),
    ("gap", lambda x: x * 1e200),
    ("flat", np.zeros_like),
    ("clipped", lambda x: np.clip(x, -2, [[2], [3]])),
    ("idle", lambda x: np.random.default_rng(0).normal(0, 0.02, x.shape)),
]


def covering(with_model):
    """The fewest combinations that hold every method."""
    stages = [
        [it for it in each if with_model or it not in NEED_A_MODEL] for each in NAMES.values()
    ]
    combinations = islice(zip(*map(cycle, stages), strict=True), max(map(len, stages)))
    return [(*names, with_model) for names in combinations]


@pytest.fixture(scope="module")
def maker(tmp_path_factory):
    """From the names of three methods to a function that gives new monitors."""
    step = tmp_path_factory.mktemp("step") / "step.onnx"
    step.write_bytes(linear_step_graph(np.array([1.02]), 0.02))

    @cache
    def make(indicator, classifier, forecaster, with_model):
        given = {"classifier": classifier, "forecaster": forecaster, "step": {"file": str(step)}}
        model = model_for(indicator, **given) if with_model else None
        # A limit gives a forecaster something to forecast where no indicator knows of failure.
        limits = {} if with_model and indicator not in UNTRAINED else {"force.rms": 3.8}
        return lambda: monitor(model, indicator=indicator, limits=limits, **given)

    return make


@pytest.fixture(
    params=[*covering(True), *covering(False), ("fusion", "limit", "auto", True)],
    ids=lambda it: "-".join(map(str, it)),
)
def fresh(request, maker):
    return maker(*request.param)


@cache
def undisturbed(fresh):
    return list(map(fresh().assess, ROUGH))


def undated(assessment):
    rul = assessment.rul and msgspec.structs.replace(assessment.rul, dates=None)
    findings = [msgspec.structs.replace(it, since="") for it in assessment.findings]
    failed = assessment.failed_throw and msgspec.structs.replace(assessment.failed_throw, time="")
    return msgspec.structs.replace(
        assessment, time="", rul=rul, findings=findings, failed_throw=failed
    )


def check_form(assessments):
    for it in assessments:
        assert (it.health is None) == (it.state in ("learning", "unknown"))
        assert 0 <= (it.health or 0) <= 1
        assert 0 <= (it.fault_probability or 0) <= 1
        assert 0 <= (it.conflict or 0) <= 1
        assert bool(it.reasons) == (it.state in ("faulty", "critical"))
        assert [found.state for found in it.findings[:1]] == [it.state] * bool(it.reasons)
        assert all(found.text and found.since for found in it.findings)
        # The other papers' forecasters wait for an alarm.
        early = ("trend", "similarity", "auto", "regime-switching")
        assert it.reasons or not it.rul or it.rul.method in early
        json.dumps(msgspec.to_builtins(it), allow_nan=False)
        if it.rul:
            quantiles = [np.inf if q is None else q for q in (it.rul.p10, it.rul.p50, it.rul.p90)]
            assert 0 <= quantiles[0] <= quantiles[1] <= quantiles[2]


def test_it_goes_from_learning_to_critical_with_well_formed_assessments(fresh):
    assessments = undisturbed(fresh)
    assert [it.seq for it in assessments] == list(range(1, len(LIFE) + 1))
    # The baseline takes 40 captures, and neither the gap nor the stall is one of them.
    assert [it.state for it in assessments[41:43]] == ["learning", "healthy"]
    assert assessments[-1].state == "critical"
    assert any(it.rul and it.rul.p50 for it in assessments)
    check_form(assessments)


def test_a_restart_at_any_capture_changes_nothing(fresh):
    rng, running = random.Random(0), fresh()
    for capture, assessment in zip(ROUGH, undisturbed(fresh), strict=True):
        if rng.random() < 0.4:
            saved, seq, running = running.save(), running.seq, fresh()
            assert running.restore(saved) == []
            running.seq = seq
        assert running.assess(capture) == assessment


def test_an_assessment_depends_on_no_later_capture_and_but_for_its_dates_on_no_timestamp(fresh):
    rng = random.Random(1)
    other = [
        dataclasses.replace(it, time=rng.uniform(0, 2e9)) for it in (*ROUGH[:140], *sound(1, 4))
    ]
    one, two = (
        list(map(undated, assessments))
        for assessments in (undisturbed(fresh), list(map(fresh().assess, other)))
    )
    assert one[:140] == two[:140]


def test_a_bad_capture_teaches_nothing_and_keeps_the_last_state(fresh):
    troubled = fresh()
    for number, expected in enumerate(undisturbed(fresh)[:140]):
        capture = ROUGH[number]
        found = troubled.assess(capture)
        assert (found.state, found.health) == (expected.state, expected.health)
        for quality, spoil in SPOILED * 2 if number in (10, 50, 125) else ():
            bad = troubled.assess(dataclasses.replace(capture, samples=spoil(capture.samples)))
            assert (bad.quality, bad.state, bad.health) == (quality, found.state, found.health)


def test_its_memory_does_not_grow_with_age(fresh, monkeypatch):
    monkeypatch.setattr(history, "MOST_BINS", 12)
    running, sizes = fresh(), []
    measurements = list(map(running.meter.measure, sound(2, 70)))
    for _ in range(2):
        for measurement in measurements:
            running.judge(measurement)
        sizes.append(len(running.save()))
    assert sizes[-1] <= sizes[0] + 16


@pytest.mark.parametrize(
    ("indicator", "classifier", "forecaster"),
    [
        *product(NAMES["indicator"], ["limit"], NAMES["forecaster"]),
        *product(NAMES["indicator"], ["evidence", "svm"], ["ssa"]),
    ],
)
@pytest.mark.long
def test_any_indicator_goes_with_any_other_method(maker, indicator, classifier, forecaster):
    running = maker(indicator, classifier, forecaster, True)()
    assessments = list(map(running.assess, LIFE[:40] + LIFE[101::2]))
    assert assessments[-1].state in ("faulty", "critical")
    # No other unit was run to a limit, so `similarity` leaves that to the trend.
    helped = {"trend"} if indicator in UNTRAINED and forecaster == "similarity" else set()
    assert {it.rul.method for it in assessments if it.rul} - helped == {forecaster}
    check_form(assessments)


@pytest.mark.parametrize("name", sorted(NEED_A_MODEL))
def test_a_method_that_needs_a_model_says_how_to_train_one(name):
    stage = next(stage for stage, names in NAMES.items() if name in names)
    with pytest.raises(SettingError, match=f"needs a model .* --set {stage}={name}"):
        monitor(**{stage: name})
