"""Against the fits that Dunsmuir and Scott (glarma) and Liboschik et al. (tscount) published."""

import dataclasses
import json

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import optimize

from wearwatch.models.counts.comparison import best_arma, best_glarma
from wearwatch.models.counts.fitting.families import log_mass
from wearwatch.models.counts.fitting.fit import Lags
from wearwatch.models.counts.glarma import fit_glarma, glarma_means
from wearwatch.models.counts.glm import fit_glm
from wearwatch.models.counts.ingarch import fit_ingarch
from wearwatch.models.counts.series import Series


@pytest.fixture
def published(data):
    fits = json.loads((data / "counts/published-fits.json").read_text())
    return fits["glarma"] | fits["ingarch"]


def read(data, name):
    table = np.genfromtxt(data / f"counts/{name}.csv", delimiter=",", names=True, deletechars="")
    return {it: table[it] for it in table.dtype.names}


def regression(data, name, count, known):
    table = read(data, name)
    return Series.of(table[count], {it: table[it] for it in known["regressors"]})


def campy(data, known):
    table = read(data, "campy")
    events = {"t>=84": table["t"] >= 84, "t==100": table["t"] == 100}
    series = Series.of(table["count"], {it: 1.0 * events[it] for it in known.get("xreg", ())})
    return series, Lags(tuple(known["past_obs"]), tuple(known["past_mean"]))


def at_published(fit, known):
    """The published order is the constant, the terms, then the regressors."""
    (constant, *rest), terms = known["published_coef"], len(fit.memory)
    weights = np.array([constant / (1 - sum(rest[:terms])), *rest[terms:]])
    return dataclasses.replace(fit, weights=weights, memory=np.array(rest[:terms]))


def test_polio_with_its_likelihood_ratio_and_wald_statistic(data, published):
    known = published["polio_pearson"]
    series, lags = regression(data, "polio", "Cases", known), Lags(ma=tuple(known["theta_lags"]))
    fit, glm = fit_glarma(series, "poisson", lags), fit_glm(series, "poisson")
    assert best_glarma(series, "poisson", season=5).lags == lags
    assert list(fit.coefficients)[:6] == known["regressors"]
    assert [*fit.coefficients.values()] == pytest.approx(known["beta"] + known["theta"], abs=1e-5)
    assert fit.log_likelihood == pytest.approx(known["loglik_recomputed"], abs=1e-7)
    assert 2 * (fit.log_likelihood - glm.log_likelihood) == pytest.approx(known["LR_vs_glm"])
    logs, slopes = glarma_means(series, glm, lags)(np.append(fit.weights, fit.memory), 0.0)
    covariance = np.linalg.inv(slopes[:, :-1].T * np.exp(logs) @ slopes[:, :-1])[-3:, -3:]
    wald = fit.memory @ np.linalg.solve(covariance, fit.memory)
    assert wald == pytest.approx(known["wald"], abs=1e-3)


def test_asthma(data, published):
    known = published["asthma"]
    series = regression(data, "asthma", "Count", known)
    fit = fit_glarma(series, "negative-binomial", Lags(ma=tuple(known["theta_lags"])))
    assert [*fit.coefficients.values()] == pytest.approx(known["beta"] + known["theta"], abs=1e-5)
    assert 1 / fit.dispersion == pytest.approx(known["alpha"], abs=1e-2)
    assert fit.log_likelihood == pytest.approx(known["loglik_recomputed"], abs=1e-7)
    # The published AIC does not count the dispersion.
    assert fit.aic - 2 == pytest.approx(known["AIC"], abs=1e-3)


@pytest.mark.parametrize("name", ["campy_11", "campy_interv"])
def test_campylobacter_at_the_published_estimates_and_at_the_optimum(data, published, name):
    known = published[name]
    series, lags = campy(data, known)
    fit = fit_ingarch(series, "poisson", lags)
    there = at_published(fit, known).chances(series)[0].sum()
    assert there == pytest.approx(known["poisson_loglik_at_published_recomputed"], abs=1e-7)
    assert fit.log_likelihood == pytest.approx(known["refitted_optimum_loglik"], abs=1e-7)
    found = [fit.coefficients[it] for it in ("intercept", *lags.terms, *series.names)]
    assert found == pytest.approx(known["refitted_optimum"], abs=1e-4)


@pytest.mark.filterwarnings("ignore:.*starting.*parameters")
def test_the_arma_of_campylobacter_finds_the_maximum_near_a_unit_root(data):
    counts = read(data, "campy")["count"]
    known = sm.tsa.ARIMA(counts, order=(2, 0, 1)).fit()
    assert best_arma(Series.of(counts)).aic == pytest.approx(known.aic, abs=1e-3)


def test_campylobacter_as_a_negative_binomial(data, published):
    """tscount keeps the Poisson estimates, and sets the dispersion by Pearson's statistic."""
    known = published["campy_interv"]
    (series, lags), expected = campy(data, known), known["published_nbinom"]
    fit = fit_ingarch(series, "negative-binomial", lags)
    means = at_published(fit, known).one_step(series)
    squares = np.square(series.counts - means)
    moment = optimize.brentq(lambda it: (squares / (means + it * means**2)).sum() - 135, 0, 1)
    there = log_mass(series.counts, means, moment).sum()
    assert moment == pytest.approx(expected["sigmasq"], abs=1e-4)
    assert round(there, 1) == expected["loglik"]
    assert round(12 - 2 * there, 1) == expected["AIC"]
    assert round(6 * np.log(len(series)) - 2 * there, 1) == expected["BIC"]
    assert there <= fit.log_likelihood < there + 0.1
    assert fit.dispersion == pytest.approx(expected["sigmasq"], abs=1e-3)
