import numpy as np
import pytest
from skmisc.loess import loess

from support.machines import monitor
from wearwatch.models.extrapolation.rollout import steps_to_failure
from wearwatch.models.forecasters.grey import (
    GreyForecaster,
    best_lift,
    grey_next,
    grey_step,
    smoother,
)
from wearwatch.models.history import History
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import Context, Target


def forecast(name, wear):
    context = Context(AssetSettings(forecaster=name), monitor().meter.catalogue, None, "cycles")
    history = History(np.ones(len(wear)), wear, np.arange(len(wear), dtype=float))
    return GreyForecaster(context).forecast(Target(history), np.random.default_rng(0))


def test_loess_matches_scikit_misc():
    series = np.random.default_rng(0).normal(size=40).cumsum()
    reference = loess(np.arange(40.0), series, span=0.3, degree=2, surface="direct")
    reference.fit()
    assert smoother(40) @ series == pytest.approx(reference.outputs.fitted_values, abs=1e-8)


def test_a_step_is_equation_15_with_least_squares_parameters():
    series = np.array([2.87, 3.28, 3.34, 3.62])
    summed = series.cumsum()
    design = np.column_stack((-(summed[1:] + summed[:-1]) / 2, np.ones(3)))
    c, d = np.linalg.lstsq(design, series[1:], rcond=None)[0]
    expected = (1 - np.exp(c)) * (series[0] - d / c) * np.exp(-4 * c)
    assert grey_next(series[None]) == pytest.approx([expected])


def test_level_negative_and_wild_points_give_a_bounded_step():
    found = grey_next(np.array([[2.0, 2, 2, 2], [-1, 0, -3, 0], [0, 0, 0, 1]]))
    assert found[:2] == pytest.approx([2, 0], abs=1e-5)
    assert 0 < found[2] < 2


@pytest.mark.parametrize("shape", [lambda t: t, lambda t: np.expm1(3 * t) / np.expm1(3)])
def test_the_lift_lets_it_follow_straight_and_compounding_wear(shape):
    seen = shape(np.arange(11) / 20)
    left = steps_to_failure(grey_step(best_lift(seen)), seen[None, -4:], 99)
    assert left == pytest.approx([10], rel=0.1)


@pytest.mark.parametrize("name", ["grey", "grey-pf"])
def test_the_interval_mostly_holds_the_truth_and_is_of_use(name):
    rng = np.random.default_rng(1)
    wears = (np.arange(140) / 200 + rng.normal(0, 0.02, 140) for _ in range(30))
    low, middle, high = np.array([forecast(name, it).remaining for it in wears]).T
    assert np.mean((low <= 61) & (high >= 61)) >= 0.7
    assert np.median(middle) == pytest.approx(61, rel=0.15)
    assert np.median(high / low) < 2.5


@pytest.mark.parametrize("name", ["grey", "grey-pf"])
def test_wear_that_is_level_or_falling_gives_no_forecast(name):
    noise = np.random.default_rng(0).normal(0, 0.02, 100)
    assert forecast(name, 0.5 + noise) is None
    assert forecast(name, np.linspace(0.8, 0.3, 100) + noise) is None
