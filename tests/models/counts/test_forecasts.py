import numpy as np
import pytest
from scipy import stats

from support import counts as simulated
from wearwatch.models.counts import comparison
from wearwatch.models.counts.comparison import best_of, fit_models, held_out_scores, score
from wearwatch.models.counts.fitting.fit import Fit, Lags
from wearwatch.models.counts.forecast import forecast
from wearwatch.models.counts.glarma import fit_glarma
from wearwatch.models.counts.glm import fit_glm
from wearwatch.models.counts.ingarch import fit_ingarch
from wearwatch.models.counts.series import Series
from wearwatch.models.counts.steady import fit_steady


def busy(days, seed=0):
    rng = np.random.default_rng(seed)
    degrees, throws = simulated.weather(days, rng)
    counts = simulated.glarma(np.log(throws) - 3 - 0.03 * degrees, rng, {1: 0.25}, None, 0.1)
    return Series.of(counts, {"degrees": degrees}, throws)


def test_no_one_step_forecast_sees_its_own_day_and_the_first_day_ahead_is_one():
    series, changed = busy(90), busy(90)
    changed.counts[70:] += 9
    for fit in fit_models(series.before(70)).values():
        means = fit.one_step(series)
        assert fit.one_step(changed)[:71] == pytest.approx(means[:71])
        assert (fit.one_step(changed)[71:] != means[71:]).any() == bool(fit.memory.any())
        if fit.family != "normal":
            assert fit.chances(series.before(70))[0].sum() == pytest.approx(fit.log_likelihood)
            assert forecast(fit, changed, 70, 1)[0].expected == pytest.approx(means[70])


def test_held_out_days_reach_no_fit(monkeypatch):
    given = []

    def spy(series, *rest):
        given.append(len(series))
        return fit_models(series, *rest)

    monkeypatch.setattr(comparison, "fit_models", spy)
    assert [it.days for it in held_out_scores(busy(40)).values()] == [10] * 7
    assert given == [30]


def test_scores_of_a_constant_mean_are_as_worked_out_by_hand():
    series = Series.of(np.array([0, 1, 2, 9, np.nan] * 5))
    scores = score(fit_glm(series, "poisson"), series)
    assert (scores.days, scores.coverage) == (20, 0.5)
    assert (scores.mape, scores.mae) == pytest.approx(((2 / 1 + 1 / 2 + 6 / 9) / 3, 3))
    assert scores.log_score == pytest.approx(-stats.poisson(3).logpmf([0, 1, 2, 9]).mean())


def test_an_ingarch_forecast_returns_to_its_stationary_mean_and_widens():
    counts = simulated.ingarch(np.full(500, 8.0), 0.6, 0.2, np.random.default_rng(0))
    counts[-1] = 70
    fit = fit_ingarch(Series.of(counts), "poisson", Lags((1,), (1,)))
    days, level = forecast(fit, Series.of(counts), 500, 20), fit.weights[0]
    decay = level + (days[0].expected - level) * fit.memory.sum() ** np.arange(20)
    assert [it.expected for it in days] == pytest.approx(decay, rel=0.01)
    known = stats.poisson(days[0].expected).ppf([0.05, 0.95])
    assert (days[0].low, days[0].high) == pytest.approx(known, abs=1)
    widths = np.diff(stats.poisson(days[-1].expected).ppf([0.05, 0.95]))
    spread = np.sqrt(1 + fit.memory[0] ** 2 / (1 - fit.memory.sum() ** 2))
    assert days[-1].high - days[-1].low == pytest.approx(spread * widths[0], abs=2)


def test_intervals_hold_nine_counts_in_ten_with_the_weather_and_throws_unknown():
    inside = []
    for series in (busy(600, seed) for seed in range(8)):
        fit = fit_glarma(series.before(300), "negative-binomial", Lags((1,)))
        for first in range(300, 580, 20):
            days = zip(
                forecast(fit, series.before(first), first, 4), series.counts[first:], strict=False
            )
            inside += [it.low <= count <= it.high for it, count in days]
    assert 0.88 <= np.mean(inside) <= 0.97


def test_a_weekly_timetable_is_carried_into_the_forecast():
    series = busy(70)
    days = forecast(fit_glm(series, "poisson"), series, 70, 7)
    assert [it.exposure for it in days] == pytest.approx([200] * 5 + [90] * 2, rel=0.15)


def test_one_wild_day_does_not_blow_a_glarma_forecast_up():
    series = busy(200)
    fit = fit_glarma(series.before(199), "poisson", Lags((1,)))
    series.counts[-1] = 5000
    assert max(it.expected for it in forecast(fit, series, 200, 7)) < 5 * series.counts[:-1].max()


def test_with_no_fault_yet_one_is_possible_and_several_are_not():
    series = Series.of(np.append(np.zeros(20), [1, 4]), {}, np.full(22, 100.0))
    fit = fit_steady(series.before(20))
    one, four = fit.chances(series)[1][20:]
    assert one == pytest.approx(1 - (20 / 21) ** 0.5)
    assert four < 1e-5


@pytest.mark.parametrize(
    "counts",
    [
        [3] * 30,
        [0] * 29 + [1],
        [1] + [0] * 29,
        [0] * 20 + [10**6] + [0] * 9,
        [0, 40] * 15,
        np.round(1.5 ** np.arange(30)),
        [0] * 25 + [200] * 5,
        [2, np.nan, 5, np.nan, 0, np.nan] * 8,
    ],
)
def test_odd_series_give_finite_scores_and_forecasts(counts):
    series = Series.of(np.array(counts, float))
    fits = fit_models(series)
    scores = [score(it, series) for it in fits.values() if isinstance(it, Fit)]
    assert np.isfinite([(it.mape, it.mae, it.log_score) for it in scores]).all()
    for day in forecast(best_of(fits), series, len(series), 7):
        assert 0 <= day.low <= day.high
        assert 0 <= day.expected <= 10 * np.nanmax(series.counts)
