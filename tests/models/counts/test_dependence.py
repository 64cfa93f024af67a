"""The correlogram and the check of residuals, against statsmodels."""

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf, pacf

from wearwatch.models.counts.comparison import best_ingarch
from wearwatch.models.counts.dependence import correlogram, residuals_of
from wearwatch.models.counts.glm import fit_glm
from wearwatch.models.counts.series import Series


def dependent(days=400):
    rng, counts = np.random.default_rng(0), [4]
    for _ in range(days - 1):
        counts.append(rng.poisson(1.5 + 0.6 * counts[-1]))
    return np.array(counts, dtype=float)


def test_the_acf_and_pacf_match_statsmodels():
    counts = dependent()
    found = correlogram(Series.of(counts), 7)
    assert found.acf == pytest.approx(acf(counts, nlags=14)[1:])
    assert found.pacf == pytest.approx(pacf(counts, 14, "ldb")[1:])
    counts[[5, 80, 81]] = np.nan
    expected = acf(counts, nlags=14, missing="conservative")[1:]
    assert correlogram(Series.of(counts), 7).acf == pytest.approx(expected)


def test_a_model_that_ignores_the_dependence_fails_the_check_and_the_right_one_passes():
    series = Series.of(counts := dependent())
    plain = residuals_of(fit_glm(series, "poisson"), series, 7)
    assert plain.ljung_box == pytest.approx(acorr_ljungbox(counts, [14]).lb_stat.iloc[0])
    assert plain.variance == pytest.approx(counts.var(ddof=1) / counts.mean(), rel=1e-3)
    assert plain.p_value < 1e-6
    right = residuals_of(best_ingarch(series, "poisson"), series, 7)
    assert (right.p_value > 0.05, right.variance) == (True, pytest.approx(1, abs=0.15))


def test_a_count_that_never_changes_has_no_correlation():
    assert correlogram(Series.of(np.full(20, 3.0)), 7).pacf == [0.0] * 5
