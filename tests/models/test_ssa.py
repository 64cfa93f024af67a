from itertools import islice

import numpy as np
import pytest
from scipy import linalg

from wearwatch.models.extrapolation.rollout import roll_out, steps_to_failure
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.forecasters.ssa import PAPER, SsaForecaster, linear_step, singular_spectrum
from wearwatch.models.forecasters.ssa.singular_spectrum import Shape
from wearwatch.models.history import History
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import Context, Target


def continued(series, shape, steps):
    smooth, weights = singular_spectrum.fit(series[None], shape)
    path = roll_out(linear_step(weights), smooth[:, 1 - shape.window :])
    return np.concatenate(list(islice(path, steps)))


def forecast(wear):
    history = History.empty()
    for age, value in enumerate(wear):
        history = history.appended(value, age)
    context = Context(AssetSettings(), Catalogue(["x"], "row"), None, "cycles")
    return SsaForecaster(context).forecast(Target(history), np.random.default_rng(0))


def test_reconstruction_and_recurrence_match_an_svd_and_least_squares():
    series = np.random.default_rng(1).normal(size=60).cumsum()
    left, values, right = linalg.svd(linalg.hankel(series[:10], series[9:]), full_matrices=False)
    signal = left[:, :5] * values[:5] @ right[:5]
    expected = [signal[::-1].diagonal(it).mean() for it in range(-9, 51)]
    # Equation 22 is the shortest vector that gives each basis vector's last entry from the rest.
    shortest = linalg.lstsq(left[:-1, :5].T, left[-1, :5])[0]
    smooth, weights = singular_spectrum.fit(series[None], PAPER)
    assert smooth[0] == pytest.approx(expected)
    assert weights[0] == pytest.approx(shortest)


@pytest.mark.parametrize(
    ("curve", "shape"),
    [
        (lambda t: 1 - t / 90 + 0.1 * np.sin(t / 2) + 0.01 * 1.05**t, PAPER),
        (lambda t: 0.3 + 0.01 * 1.05**t, Shape(15, 1, fixed=1)),
        (lambda t: 0.3 + t / 90, Shape(15, 0, fixed=2)),
    ],
)
def test_a_series_of_finite_rank_is_continued_exactly(curve, shape):
    truth = curve(np.arange(70.0))
    assert continued(truth[:50], shape, 20) == pytest.approx(truth[50:], abs=1e-4)


def test_a_vertical_subspace_repeats_the_last_value():
    assert continued(np.r_[np.zeros(19), 1.0], Shape(5, 1), 3) == pytest.approx([1, 1, 1])


def test_life_is_the_steps_to_the_first_crossing():
    weights = np.array([[-1, 2], [0, 1], [0, 1], [0, -50]])
    history = np.array([[0.5, 0.7], [0.5, 0.5], [1.0, 1.2], [0.1, 0.1]])
    assert steps_to_failure(linear_step(weights), history, 500)[:3] == pytest.approx(
        [1.5, np.inf, 0]
    )


@pytest.mark.parametrize("bend", [1e-6, 3])
def test_the_interval_holds_the_truth_without_being_wide(bend):
    wear = np.r_[np.zeros(50), np.expm1(bend * np.arange(1, 201) / 200) / np.expm1(bend)]
    noises = np.random.default_rng(2).normal(0, 0.02, size=(40, 200))
    low, middle, high = np.array([forecast(wear[:200] + it).remaining for it in noises]).T
    assert np.mean((low <= 50) & (high >= 50)) >= 0.8
    assert np.median(np.abs(middle / 50 - 1)) < 0.15
    assert 1.3 < np.median(high / low) < 2.5


def test_more_noise_gives_a_wider_interval():
    noise = np.random.default_rng(3).normal(size=30)
    quiet, noisy = (forecast(np.arange(30) / 60 + it * noise).remaining for it in (0.003, 0.08))
    assert noisy[2] / noisy[0] > 1.2 * quiet[2] / quiet[0]


def test_one_wild_capture_hardly_moves_the_forecast():
    wear = np.arange(36) / 60 + np.random.default_rng(4).normal(0, 0.005, 36)
    for place in (20, 35):
        spiked = wear + 2 * (np.arange(36) == place)
        assert forecast(spiked).remaining[1] == pytest.approx(forecast(wear).remaining[1], rel=0.15)


@pytest.mark.parametrize(
    "wear",
    [np.full(80, 0.4), np.linspace(0.6, 0.3, 80), np.linspace(0, 0.5, 5), np.linspace(0, 0.02, 80)],
    ids=["level", "recovering", "too short", "past the horizon"],
)
def test_there_is_no_forecast_without_ground(wear):
    assert forecast(wear + np.random.default_rng(5).normal(0, 0.002, len(wear))) is None
