import math

import numpy as np
import pytest
from scipy import stats

from wearwatch.models.evaluation import metrics
from wearwatch.models.evaluation.age_only import age_only
from wearwatch.models.evaluation.alarms import pooled_alarms, score_alarms
from wearwatch.models.evaluation.scores import Yardstick, pooled_scores

TRUTH = np.array([40.0, 30.0, 20.0, 10.0])
# Late by a half, early by a fifth, late by a twentieth, and right.
MEDIANS = np.array([60.0, 24.0, 21.0, 10.0])
QUANTILES = np.column_stack([MEDIANS - 5, MEDIANS, MEDIANS + 5])
YARDSTICK = Yardstick(life=100, step=1, far=200)


def test_each_measure_gives_its_value_worked_by_hand():
    scores = YARDSTICK.score(TRUTH, QUANTILES)
    assert scores.rmse == pytest.approx(math.sqrt((400 + 36 + 1) / 4))
    assert scores.mad == 27 / 4
    assert scores.relative_accuracy == pytest.approx((0.5 + 0.8 + 0.95 + 1) / 4)
    assert scores.accuracy == pytest.approx(np.exp([-0.5, -0.2, -0.05, 0]).mean())
    assert scores.phm_score == pytest.approx((1 / 1024 + 0.5 + 0.5 + 1) / 4)
    assert (scores.coverage, scores.horizon, scores.alpha_lambda) == (0.5, 30, 1)
    last = (0.1 * math.log(11 / 6) + 0.1 * math.log(16 / 11)) / 3
    assert scores.pinball_last_tenth == pytest.approx(last)


def test_pinball_loss_counts_captures_whatever_the_unit_of_age():
    late = np.array([[30.0, 70.0, 150.0]])
    expected = (0.9 * 1 + 0.5 * 2 + 0.1 * 3) * math.log(2) / 3
    assert metrics.pinball_losses(np.array([10.0]), late, 1e3, 10) == pytest.approx([expected])


def test_alpha_lambda_looks_only_halfway_and_the_horizon_needs_the_band_for_good():
    assert metrics.alpha_lambda(TRUTH, np.array([0, 0, 26, 0]))
    assert not metrics.alpha_lambda(TRUTH, np.array([40, 30, 27, 10]))
    assert metrics.prognostic_horizon(TRUTH, np.array([40, 30, 31, 10]), 100) == 10
    assert metrics.prognostic_horizon(TRUTH, np.array([40, 30, 20, 21]), 100) == 0
    assert metrics.prognostic_horizon(TRUTH, TRUTH, 100) == 40


def test_cumulative_relative_accuracy_looks_at_four_moments_only():
    truth, medians = np.arange(8.0, 0, -1), np.array([4, 0, 6, 0, 5, 0, np.nan, 0])
    assert metrics.cumulative_relative_accuracy(truth, medians) == (0.5 + 1 + 0.75 + 0) / 4


def test_a_cap_applies_to_the_truth_and_the_forecast():
    assert metrics.absolute_errors(TRUTH, MEDIANS, 200, cap=25).tolist() == [0, 1, 1, 0]
    silent = np.full(4, np.nan)
    assert metrics.absolute_errors(TRUTH, silent, 200, cap=25).tolist() == [25, 25, 20, 15]


@pytest.mark.parametrize("cap", [None, 25])
def test_silence_never_improves_a_score(cap):
    rng, yardstick = np.random.default_rng(0), Yardstick(100, 1, 200, cap)
    for _ in range(200):
        spoken = np.sort(rng.choice([0, 5, 10, 20, 30, 40, 200, np.inf], (4, 3)))
        silent = np.where(rng.random((4, 1)) < 0.4, np.nan, spoken)
        before, after = (yardstick.score(TRUTH, it) for it in (spoken, silent))
        for name in ("rmse", "mad", "pinball", "pinball_last_tenth"):
            assert getattr(before, name) <= getattr(after, name) < math.inf
        for name in ("relative_accuracy", "alpha_lambda", "horizon", "phm_score", "coverage"):
            assert getattr(before, name) >= getattr(after, name) >= 0


def test_an_interval_with_no_upper_end_covers_nothing():
    scores = YARDSTICK.score(TRUTH, np.column_stack([TRUTH - 1, TRUTH, np.full(4, np.inf)]))
    assert (scores.coverage, scores.given, scores.rmse) == (0, 0, 0)


def test_each_unit_counts_once_however_long_it_lived():
    long = YARDSTICK.score(TRUTH, np.tile(TRUTH + 1, (3, 1)).T)
    short = YARDSTICK.score(TRUTH[:1], np.full((1, 3), 47.0))
    both = pooled_scores([long, None, short])
    assert (both.captures, both.mad, both.rmse) == (5, 4, 5)
    assert both.pinball_last_tenth == long.pinball_last_tenth


def test_only_the_alarm_that_lasts_is_a_warning():
    ages, alarmed = np.arange(10.0, 101, 10), np.array([0, 0, 1, 0, 0, 1, 0, 1, 1, 1], bool)
    warned = score_alarms(ages, alarmed, ages > 85, baseline=1)
    assert (warned.warning_time, warned.critical_time) == (20, 10)
    assert (warned.early_alarms, warned.early_share) == (2, 0.25)
    missed = score_alarms(ages, ages == 90, ages < 0, baseline=6)
    assert (missed.warned, missed.warning_time, missed.early_share) == (0, 0, None)
    both = pooled_alarms([warned, missed])
    assert (both.warned, both.warning_time, both.least_warning_time) == (1, 10, 0)


def test_age_only_gives_the_quantiles_of_a_log_normal_life_that_has_lasted_so_far():
    lives, ages = [100, 200, 400], np.array([0.0, 150.0, 900.0])
    life = stats.lognorm(math.log(2), scale=200)
    beyond = life.sf(ages[:, None] + age_only(lives, ages)) / life.sf(ages)[:, None]
    assert beyond == pytest.approx(np.tile([0.9, 0.5, 0.1], (3, 1)))


@pytest.mark.parametrize("lives", [[100], [100, 100], [100, 101]])
def test_age_only_still_answers_for_a_unit_that_outlives_all_others(lives):
    (left,) = age_only(lives, np.array([1e5]))
    assert 0 < left[0] < left[1] < left[2] < 1e5


def test_age_only_scores_on_pronostia_as_a_separate_calculation_did():
    """The lives of its six learning bearings, in captures (Nectoux et al. 2012)."""
    lives, scores = [2803, 871, 911, 797, 515, 1637], []
    for life in lives:
        ages = np.arange(101.0, life)
        forecasts = age_only([it for it in lives if it != life], ages)
        scores.append(Yardstick(life, 1, 1e6).score(life - ages, forecasts))
    pooled = pooled_scores(scores)
    assert pooled.coverage == pytest.approx(0.63, abs=0.005)
    assert (pooled.pinball, pooled.pinball_last_tenth) == pytest.approx((0.364, 0.871), abs=5e-4)
