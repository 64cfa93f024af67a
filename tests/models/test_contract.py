"""What every combination of methods must do. A new method is covered by being in the tables."""

import dataclasses
import json
import random
from itertools import product

import msgspec
import numpy as np
import pytest

from support.machines import life, monitor, sound, trained_model
from wearwatch.models.methods import METHODS

LIFE = life(9, 170)
COMBINATIONS = [
    (*names, with_model)
    for *names, with_model in product(
        *(dict.fromkeys(it) for it in METHODS.values()), (False, True)
    )
    if "auto" not in names and (with_model or "svm" not in names)
]


@pytest.fixture(params=COMBINATIONS, ids=lambda it: "-".join(map(str, it)))
def fresh(request):
    *names, with_model = request.param
    settings = dict(zip(METHODS, names, strict=True), limits={"force.rms": 3.8})
    return lambda: monitor(trained_model() if with_model else None, **settings)


def test_it_goes_from_learning_to_critical_with_well_formed_assessments(fresh):
    assessments = list(map(fresh().assess, LIFE))
    assert [it.seq for it in assessments] == list(range(1, len(LIFE) + 1))
    assert [it.state for it in assessments[39:41]] == ["learning", "healthy"]
    assert assessments[-1].state == "critical"
    assert any(it.rul for it in assessments)
    for it in assessments:
        assert (it.health is None) == (it.state == "learning")
        assert 0 <= (it.health or 0) <= 1
        assert bool(it.reasons) == (it.state in ("faulty", "critical"))
        assert it.reasons or not it.rul
        json.dumps(msgspec.to_builtins(it), allow_nan=False)
        if it.rul:
            quantiles = [np.inf if q is None else q for q in (it.rul.p10, it.rul.p50, it.rul.p90)]
            assert 0 <= quantiles[0] <= quantiles[1] <= quantiles[2]


def test_a_restart_at_any_capture_changes_nothing(fresh):
    rng = random.Random(0)
    captures = [
        dataclasses.replace(it, gap=rng.random() < 0.03, stalled=rng.random() < 0.01) for it in LIFE
    ]
    expected, running = list(map(fresh().assess, captures)), fresh()
    for capture, assessment in zip(captures, expected, strict=True):
        if rng.random() < 0.4:
            saved, seq, running = running.save(), running.seq, fresh()
            assert running.restore(saved) == []
            running.seq = seq
        assert running.assess(capture) == assessment


def test_an_assessment_depends_on_no_later_capture_and_no_timestamp(fresh):
    rng = random.Random(1)
    other = [dataclasses.replace(it, time=rng.uniform(0, 2e9)) for it in LIFE[:140] + sound(1, 20)]
    one, two = (
        [msgspec.structs.replace(it, time="") for it in map(fresh().assess, captures)]
        for captures in (LIFE, other)
    )
    assert one[:140] == two[:140]


@pytest.mark.parametrize(
    ("quality", "spoil"),
    [
        ("gap", lambda x: np.where(np.arange(x.shape[1]) == 99, np.nan, x)),
        ("gap", lambda x: x * 1e200),
        ("flat", np.zeros_like),
        ("flat", lambda x: x * [[0], [1]]),
        ("clipped", lambda x: np.clip(x, -2, 99).clip(max=[[2], [99]])),
        ("idle", lambda x: np.random.default_rng(0).normal(0, 0.02, x.shape)),
    ],
)
def test_a_bad_capture_teaches_nothing_and_keeps_the_last_state(fresh, quality, spoil):
    clean, troubled = fresh(), fresh()
    for number, capture in enumerate(LIFE[:130]):
        expected, found = clean.assess(capture), troubled.assess(capture)
        assert (found.state, found.health) == (expected.state, expected.health)
        for _ in range(8 if number in (10, 50, 125) else 0):
            bad = troubled.assess(dataclasses.replace(capture, samples=spoil(capture.samples)))
            assert (bad.quality, bad.state, bad.health) == (quality, found.state, found.health)


def test_its_memory_does_not_grow_with_age(fresh):
    running, sizes = fresh(), []
    measurements = list(map(running.meter.measure, sound(2, 500)))
    for _ in range(3):
        for measurement in measurements:
            running.judge(measurement)
        sizes.append(len(running.save()))
    assert sizes[-1] <= sizes[0] + 16
