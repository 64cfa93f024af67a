"""Against statsmodels and scipy, and against the truth of simulated series."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import signal, stats

from support import counts as simulated
from wearwatch.models.counts.arma import fit_arma
from wearwatch.models.counts.comparison import (
    best_arma,
    best_glarma,
    best_ingarch,
    best_of,
    fit_models,
)
from wearwatch.models.counts.fitting import families, likelihood
from wearwatch.models.counts.fitting.fit import Lags
from wearwatch.models.counts.glarma import fit_glarma
from wearwatch.models.counts.glm import fit_glm
from wearwatch.models.counts.ingarch import fit_ingarch
from wearwatch.models.counts.series import ConvergenceError, CountError, Series

FAMILIES = [("poisson", 0.0), ("negative-binomial", 0.2)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def with_gaps(counts, rng, share=0.1):
    return np.where(rng.random(len(counts)) < share, np.nan, counts)


@pytest.mark.parametrize("dispersion", [0, 0.01, 3])
def test_chances_match_scipy(dispersion):
    counts, mean = np.arange(30.0), 4.2
    size = 1 / (dispersion or 1)
    known = stats.nbinom(size, size / (size + mean)) if dispersion else stats.poisson(mean)
    assert families.log_mass(counts, mean, dispersion) == pytest.approx(known.logpmf(counts))
    tails = families.chance_of_at_least(counts, mean, dispersion)
    assert tails == pytest.approx(known.sf(counts - 1), abs=0, rel=1e-6)


@pytest.mark.parametrize(("family", "dispersion"), FAMILIES)
def test_the_glm_matches_statsmodels(rng, family, dispersion):
    degrees, throws = simulated.weather(400, rng)
    counts = simulated.scatter(throws * np.exp(-3.5 - 0.04 * degrees), dispersion, rng)
    series = Series.of(with_gaps(counts, rng), {"degrees": degrees}, throws)
    fit, seen = fit_glm(series, family), series.seen
    oracle = sm.NegativeBinomial if dispersion else sm.Poisson
    model = oracle(counts[seen], sm.add_constant(degrees[seen]), exposure=throws[seen])
    known = model.fit(model.fit(disp=0).params, method="newton", disp=0)
    found = [*fit.coefficients.values(), fit.dispersion][: len(known.params)]
    assert found == pytest.approx(known.params, abs=1e-5)
    assert fit.aic == pytest.approx(known.aic, abs=1e-6)
    assert fit.one_step(series)[seen] == pytest.approx(known.predict(), rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*starting.*parameters")
@pytest.mark.parametrize("missing", [0, 0.25])
@pytest.mark.parametrize("order", [(0, 0), (2, 0), (0, 2), (1, 1), (2, 1)])
def test_the_arma_matches_statsmodels(rng, order, missing):
    degrees, _ = simulated.weather(200, rng)
    errors = signal.lfilter([1, 0.4], [1, -0.6], rng.normal(0, 3, 200))
    counts = with_gaps(np.round(40 - 0.5 * degrees + errors), rng, missing)
    series = Series.of(counts, {"degrees": degrees})
    fit = fit_arma(series, Lags(*((1, 2)[:it] for it in order)))
    model = sm.tsa.ARIMA(counts, degrees, order=(order[0], 0, order[1]))
    found, known = np.array([*fit.coefficients.values(), fit.dispersion]), model.fit()
    assert fit.log_likelihood == pytest.approx(model.loglike(found), abs=1e-6)
    assert fit.one_step(series) == pytest.approx(model.filter(found).fittedvalues, abs=1e-6)
    assert known.aic - 1e-3 < fit.aic < known.aic + 1e-6
    assert found == pytest.approx(known.params, rel=2e-3, abs=2e-3)


@pytest.mark.parametrize(("family", "dispersion"), FAMILIES)
def test_a_simulated_glarma_gives_back_its_parameters(rng, family, dispersion):
    degrees, throws = simulated.weather(5000, rng)
    regression = np.log(throws) - 3 - 0.03 * degrees
    counts = simulated.glarma(regression, rng, {1: 0.2}, {7: 0.1}, dispersion)
    fit = fit_glarma(Series.of(counts, {"degrees": degrees}, throws), family, Lags((1,), (7,)))
    assert list(fit.coefficients) == ["intercept", "degrees", "ar.L1", "ma.L7"]
    errors = np.array([*fit.coefficients.values()]) - [-3, -0.03, 0.2, 0.1]
    # Three standard deviations of the negative binomial's estimates, over 20 seeds.
    assert (np.abs(errors) < [0.056, 0.0038, 0.023, 0.034]).all()
    assert fit.dispersion == pytest.approx(dispersion, rel=0.1)


@pytest.mark.parametrize(("family", "dispersion"), FAMILIES)
def test_a_simulated_ingarch_gives_back_its_parameters_across_gaps(rng, family, dispersion):
    degrees, throws = simulated.weather(10_000, rng)
    counts = simulated.ingarch(0.03 - 0.0006 * degrees, 0.35, 0.4, rng, dispersion, throws)
    series = Series.of(with_gaps(counts, rng), {"degrees": degrees}, throws)
    fit = fit_ingarch(series, family, Lags((1,), (1,)))
    truth = {"intercept": 0.03, "degrees": -0.0006, "ar.L1": 0.35, "ma.L1": 0.4}
    assert fit.coefficients == pytest.approx(truth, rel=0.15)
    assert fit.dispersion == pytest.approx(dispersion, rel=0.15)


def test_a_simulated_arma_gives_back_its_order_and_parameters(rng):
    counts = np.round(60 + signal.lfilter([1, 0.4], [1, -0.6], rng.normal(0, 5, 3000)))
    fit = best_arma(Series.of(counts))
    assert fit.coefficients == pytest.approx({"intercept": 60, "ar.L1": 0.6, "ma.L1": 0.4}, rel=0.1)
    assert fit.dispersion == pytest.approx(25, rel=0.1)


def test_aic_finds_a_weekly_lag_and_a_long_memory(rng):
    weekly = Series.of(simulated.glarma(np.full(600, 1.5), rng, ma={7: 0.2}))
    assert best_glarma(weekly, "poisson").terms["ma.L7"] == pytest.approx(0.2, abs=0.05)
    lasting = Series.of(simulated.ingarch(np.full(1500, 0.5), 0.25, 0.65, rng))
    assert sum(best_ingarch(lasting, "poisson").memory) == pytest.approx(0.9, abs=0.06)


def test_aic_tells_the_method_and_the_family(rng):
    counts = simulated.ingarch(np.full(800, 1.0), 0.45, 0.4, rng, 0.2)
    best = best_of(fit_models(Series.of(counts)))
    assert (best.name, best.family) == ("ingarch", "negative-binomial")


def test_regressors_that_say_nothing_new_are_left_out_and_units_do_not_matter(rng):
    degrees, _ = simulated.weather(100, rng)
    counts = 1.0 * rng.poisson(np.exp(1.5 - 0.05 * degrees))
    plain = fit_glm(Series.of(counts, {"c": degrees}), "poisson")
    more = {"mk": 1e3 * degrees + 273_150, "f": 1.8 * degrees + 32, "same": np.full(100, 0.1)}
    fit = fit_glm(Series.of(counts, more), "poisson")
    assert list(fit.coefficients) == ["intercept", "mk"]
    assert (fit.aic, 1e3 * fit.coefficients["mk"]) == pytest.approx(
        (plain.aic, plain.coefficients["c"])
    )


def test_a_coefficient_with_no_limit_is_reported_and_other_models_go_on(rng):
    closed = 1.0 * (np.arange(70) % 7 == 6)
    fits = fit_models(Series.of(rng.poisson(4, 70) * (1 - closed), {"closed": closed}))
    assert "did not converge: a regressor sets apart" in str(fits["glm", "poisson"])
    assert best_of(fits).name == "ingarch"


def test_a_search_that_runs_out_of_steps_is_never_taken_for_a_fit(rng, monkeypatch):
    monkeypatch.setattr(likelihood, "_MOST_STEPS", 1)
    degrees, _ = simulated.weather(100, rng)
    series = Series.of(1.0 * rng.poisson(np.exp(0.2 * degrees)), {"degrees": degrees})
    with pytest.raises(ConvergenceError, match="did not converge for any count model"):
        best_of(fit_models(series))


@pytest.mark.parametrize(
    ("counts", "why"),
    [
        ([1] * 13 + [np.nan] * 9, "too few days: 13 with a count"),
        ([0] * 30, "all 30 counts are zero"),
        ([1] * 20 + [-1], "day 21: -1 is negative"),
        ([1] * 20 + [0.5], "day 21: 0.5 is fractional"),
    ],
)
def test_counts_that_cannot_be_fitted_are_refused(counts, why):
    with pytest.raises(CountError, match=why):
        fit_models(Series.of(np.array(counts, float)))
