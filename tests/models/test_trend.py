"""The forecast from an asset's own past, on wear whose end is known."""

import numpy as np
import pytest

from support.machines import assess, monitor, series
from support.plant import PUMP, pump_rows
from support.wear import SHAPES, wear_of, wearing
from wearwatch.models.forecasters.trend import trend_forecast
from wearwatch.models.forecasters.trend.shapes import SHAPES as CURVES
from wearwatch.models.forecasters.trend.shapes import Curves
from wearwatch.models.history import History

NOISE = 0.02


def forecast(wear, pace=1.0):
    history = History.empty()
    for number, value in enumerate(wear, 1):
        history = history.appended(value, number * pace)
    found = trend_forecast(history, np.random.default_rng(0))
    return found and np.array(found.remaining)


def noisy(wear, seed=0, noise=NOISE):
    return wear + np.random.default_rng(seed).normal(0, noise, len(wear))


def line(count, onset=100, end=400):
    return np.maximum(np.arange(1, count + 1) - onset, 0) / (end - onset)


@pytest.mark.parametrize("seed", range(3))
def test_a_clear_rise_has_a_forecast_however_the_load_makes_it_wander(seed):
    heat = pump_rows(seed, 3000)[:, PUMP.index("drive_bearing")]
    wear = (heat[400:] - heat[:400].mean()) / (85 - heat[:400].mean())
    assert all(forecast(wear[:now]) is not None for now in range(2200, 2500, 100))


@pytest.mark.parametrize("shape", SHAPES)
def test_late_in_wear_the_interval_holds_the_truth_and_the_median_is_near_it(shape):
    rows = []
    for seed in range(48):
        wear, share = wear_of(shape, 400, np.random.default_rng(seed))
        now = int(np.searchsorted(share, 0.7 + 0.005 * seed))
        found = forecast(noisy(wear[: now + 1], seed))
        rows.append(np.full(3, np.inf) if found is None else found / (399 - now))
    low, middle, high = np.transpose(rows)
    assert np.mean((low <= 1) & (high >= 1)) >= 0.7
    # No past tells of a knee to come, and a relief that fades looks like faster wear.
    error = {"knee": 0.6, "relieved": 0.25, "recovering": 0.25, "late onset": 0.2}.get(shape, 0.15)
    assert np.median(np.abs(middle - 1)) <= error
    assert np.nanmedian(high / np.where(np.isinf(low), np.nan, low)) < (5 if error > 0.15 else 2.6)


def test_steady_wear_may_yet_bend_so_its_interval_leans_early():
    low, middle, high = forecast(noisy(line(300), noise=0.005))
    assert middle == pytest.approx(100, rel=0.1)
    assert low < 0.6 * middle < 100 <= high < 1.2 * middle


def test_a_late_bend_on_steady_wear_is_followed():
    share = np.arange(1, 801) / 800
    wear = 0.25 * share + 0.75 * np.expm1(7 * share) / np.expm1(7)
    low, middle, high = forecast(noisy(wear[:600], noise=0.002))
    assert low <= 200 <= high
    assert middle == pytest.approx(200, rel=0.15)


def test_wear_that_comes_in_steps_with_little_noise_is_still_forecast():
    for seed in range(6):
        steps = np.random.default_rng(seed).gamma(0.05, 1, 900).cumsum()
        low, _, high = forecast(noisy(0.75 * steps / steps[-1], seed, 0.002))
        assert low < 300 < 2 * high


def matrix_of(times):
    return np.array([Curves(np.array([it])).dot(np.ones(1)) for it in times])


def test_each_curve_reaches_the_height_that_its_inverse_says():
    rising = np.flatnonzero(CURVES.wearing)[::7]
    times = CURVES.time_to(rising, np.full(len(rising), 1.5))
    assert matrix_of(times)[np.arange(len(rising)), rising] == pytest.approx(1.5)


@pytest.mark.parametrize("times", [np.linspace(-1, 0, 30), np.array([-0.1, -0.9, -0.5, -0.001])])
def test_curves_held_in_bands_multiply_as_their_whole_matrix_does(times):
    whole, rng = matrix_of(times), np.random.default_rng(0)
    square, weights = rng.random((len(times),) * 2), rng.random(whole.shape[1])
    assert Curves(times).dot(square[0]) == pytest.approx(square[0] @ whole)
    assert Curves(times).squared(square) == pytest.approx((whole * (square @ whole)).sum(axis=0))
    assert Curves(times).summed(weights) == pytest.approx(whole @ weights)


def test_more_noise_and_less_evidence_each_widen_the_interval():
    def width(count, noise):
        low, _, high = forecast(noisy(line(count), noise=noise))
        return high / low

    assert width(300, 0.005) < width(300, 0.1)
    assert width(300, NOISE) < width(160, NOISE)


def test_it_counts_in_the_assets_own_age():
    wear = noisy(line(300))
    assert forecast(wear, pace=60.0) == pytest.approx(60 * forecast(wear), rel=0.01)


@pytest.mark.parametrize(
    "wear",
    [
        np.zeros(300),
        np.full(300, 0.4),
        np.repeat([0.0, 0.4], 150),
        np.minimum(line(400), 0.3),
        -line(300),
        line(9, onset=0, end=12),
    ],
    ids=["level", "high", "a step", "a rise that ended", "falling", "too short"],
)
def test_with_no_significant_trend_there_is_no_forecast(wear):
    assert all(forecast(noisy(wear, seed)) is None for seed in range(4))


def test_wear_that_slows_down_but_goes_on_is_still_forecast():
    low, _, high = forecast(noisy(np.sqrt(line(340))))
    assert low < 60 < high


def test_a_recovery_puts_failure_off_by_what_it_gave_back():
    wear = line(320)
    wear[270:] -= 0.25
    low, middle, high = forecast(noisy(wear))
    assert low < 80 + 75 < high
    assert middle == pytest.approx(80 + 75, rel=0.2)


@pytest.mark.parametrize("place", [-1, -2, -30])
def test_a_knock_does_not_move_it(place):
    wear = noisy(line(300))
    knocked = wear.copy()
    knocked[place] += 5
    assert forecast(knocked) == pytest.approx(forecast(wear), rel=0.1)


def test_a_crossing_past_the_horizon_is_not_given_as_a_number():
    assert forecast(noisy(line(200, end=100_000), noise=1e-4)) is None


def test_with_no_model_auto_is_the_trend_and_is_silent_until_wear_begins():
    captures, limit, share = wearing("set back", 3, 260)
    found = assess(captures, limits={"force.rms": limit})
    assert not any(it.rul for it, worn in zip(found, share, strict=True) if not worn)
    assert {(it.rul.method, it.rul.basis) for it in found[-40:]} == {("trend", "trend")}
    assert found[-31].rul.p10 <= 30 <= found[-31].rul.p90


def test_a_trend_that_noise_keeps_from_raising_an_alarm_is_forecast_all_the_same():
    rows = series(10 + noisy(line(220, end=500), noise=0.1))
    running = monitor(
        None, ["p"], profile="process", baseline=90, indicator="departure", limits={"p": 11}
    )
    last = list(map(running.assess, rows))[-1]
    assert last.state == "healthy"
    assert last.rul.p10 <= 280 <= (last.rul.p90 or np.inf)
