"""The parts of Li et al. 2014, against independent references."""

import numpy as np
import pytest
from scipy import stats
from sklearn.kernel_ridge import KernelRidge
from sklearn.manifold import LocallyLinearEmbedding
from sklearn.metrics.pairwise import rbf_kernel

from support.machines import assess, life, model_for, monitor, scaled, series, sound
from support.tracking import VARIANTS, steps_to_recover
from wearwatch.models.forecasters.lssvr import examples, fit_regressor
from wearwatch.models.graph import Graph
from wearwatch.models.indicators import lle as embedding
from wearwatch.models.training.export import kernel_graphs

RNG = np.random.default_rng(0)
ROWS = examples(np.linspace(0, 1, 60) ** 2 + RNG.normal(0, 0.02, 60))
HISTORIES = RNG.uniform(0, 1, (30, 1)) + RNG.normal(0, 0.05, (30, 4))
FITTED = fit_regressor(ROWS, 0.3, 50.0)


def test_the_seven_features_match_scipy():
    capture = series([np.random.default_rng(0).gamma(2, size=500)])[0]
    meter = monitor(model_for("lle", classifier="limit"), indicator="lle", classifier="limit").meter
    both = scaled(capture)
    found = dict(zip(meter.catalogue.names, meter.measure(both).values, strict=True))
    assert found["force.median"] == pytest.approx(stats.scoreatpercentile(capture.samples, 50))
    assert found["force.sem"] == pytest.approx(stats.sem(capture.samples[0]))


def test_the_embedding_and_its_out_of_sample_step_match_scikit_learn():
    rng = np.random.default_rng(1)
    along = rng.uniform(0, 4, 240)
    curve = np.column_stack((np.cos(along), np.sin(along), along / 3))
    points, new = np.split(curve + rng.normal(0, 0.02, curve.shape), [200])
    reference = LocallyLinearEmbedding(n_neighbors=12, n_components=1, eigen_solver="dense")
    expected = reference.fit_transform(points)[:, 0]
    found = embedding.embed(points, 1e-3)
    found *= np.sign(found @ expected)
    assert found == pytest.approx(expected, abs=1e-6)
    placed = embedding.place(new, points, found, 1e-3)
    assert placed == pytest.approx(reference.transform(new)[:, 0], abs=1e-6)


def test_the_regression_is_kernel_ridge_with_a_free_bias():
    def gram(points):
        return rbf_kernel(points, ROWS[:, :-1], gamma=1 / (2 * 0.3**2)) + 1e5

    ridge = KernelRidge(alpha=1 / 50, kernel="precomputed")
    ridge.fit(gram(ROWS[:, :-1]), ROWS[:, -1] - ROWS[:, -2])
    expected = HISTORIES[:, -1] + ridge.predict(gram(HISTORIES))
    assert FITTED.step(HISTORIES)[:, 0] == pytest.approx(expected, abs=1e-6)


def test_its_errors_are_those_of_leaving_each_example_out():
    for place in (0, 20, 55):
        without = fit_regressor(np.delete(ROWS, place, axis=0), 0.3, 50.0)
        missed = ROWS[place, -1] - without.step(ROWS[None, place, :-1]).item()
        assert FITTED.errors[place] == pytest.approx(missed)


def test_the_derivative_matches_finite_differences_and_the_graphs_match_both():
    nudge = np.array([0, 0, 0, 1e-5])
    difference = (FITTED.step(HISTORIES + nudge) - FITTED.step(HISTORIES - nudge)) / 2e-5
    assert np.ptp(difference) > 0.3
    assert FITTED.slope(HISTORIES) == pytest.approx(difference, abs=1e-6)
    step, slope = (Graph("", it, 4) for it in kernel_graphs(FITTED))
    assert step(HISTORIES) == pytest.approx(FITTED.step(HISTORIES), abs=1e-4)
    assert slope(HISTORIES) == pytest.approx(difference, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_on_a_sudden_jump_strong_tracking_recovers_first(seed):
    *others, strong = (steps_to_recover(it, seed)[0] for it in VARIANTS)
    assert strong < min(others)


def test_the_probability_of_a_fault_rises_with_wear_and_the_forecast_nears_the_truth():
    given = {"indicator": "lle", "classifier": "limit", "forecaster": "lssvr-stpf"}
    found = assess(life(20, 200), model_for(**given), **given)
    chances = [it.fault_probability for it in found[40:]]
    assert (max(chances[:30]), min(chances[-10:])) == (0, 1)
    assert any(0.1 < it < 0.9 for it in chances)
    errors = [it.rul.p50 / (200 - it.seq) - 1 for it in found[130:170]]
    assert np.median(np.abs(errors)) < 0.5


def test_after_a_jump_strong_tracking_gives_a_fault_before_the_other_filters():
    captures = [scaled(it, 1.5 if n >= 70 else 1) for n, it in enumerate(sound(0, 71))]
    given = {"indicator": "fusion", "classifier": "limit"}
    model = model_for(**given, forecaster="lssvr")
    captures += captures[-1:] * 2
    chances = [
        assess(captures, model, **given, forecaster=it)[-1].fault_probability for it in VARIANTS[1:]
    ]
    assert chances[0] < 0.5 < chances[2]
    assert chances[1] <= chances[2]
