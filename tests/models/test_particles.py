import numpy as np
import pytest
from scipy import stats

from wearwatch.models.extrapolation.particles import Dynamics, ParticleFilter
from wearwatch.models.extrapolation.rollout import weighted_quantiles

WEIGHTS, PROCESS, MEASUREMENT = np.array([0.3, 0.6]), 0.5, 1.0
PROPOSALS = {
    "bootstrap": {},
    "resampling always": {"resample_below": 1.0},
    "extended Kalman": {"slope": lambda x: np.full((len(x), 1), WEIGHTS[-1])},
    "strong tracking": {"slope": lambda x: np.full((len(x), 1), WEIGHTS[-1]), "fading": True},
}


def kalman(observations):
    """The exact prediction, mean and spread at each step."""
    move = np.array([[0, 1], WEIGHTS])
    mean, covariance = np.zeros(2), np.eye(2)
    for observed in observations:
        mean, covariance = move @ mean, move @ covariance @ move.T + np.diag([0, PROCESS**2])
        predicted, gain = mean[1], covariance[1] / (covariance[1, 1] + MEASUREMENT**2)
        mean = mean + gain * (observed - predicted)
        covariance = covariance - np.outer(gain, covariance[1])
        yield predicted, mean[1], np.sqrt(covariance[1, 1])


@pytest.mark.parametrize("proposal", PROPOSALS)
def test_mean_and_spread_match_an_exact_kalman_filter(proposal):
    rng = np.random.default_rng(0)
    truth = list(rng.normal(size=2))
    for _ in range(80):
        truth.append(WEIGHTS @ truth[-2:] + rng.normal(0, PROCESS))
    observations = truth[2:] + rng.normal(0, MEASUREMENT, 80)
    dynamics = Dynamics(lambda x: x @ WEIGHTS[:, None], PROCESS, MEASUREMENT, **PROPOSALS[proposal])
    cloud = ParticleFilter(dynamics, rng.normal(size=(20_000, 2)), rng)
    found = np.array([(cloud.update(it), cloud.mean, cloud.spread) for it in observations])
    exact = np.array(list(kalman(observations)))
    assert found[:, :2] == pytest.approx(exact[:, :2], abs=0.05)
    assert found[:, 2] == pytest.approx(exact[:, 2], rel=0.05)


def test_the_chance_of_passing_a_level_is_the_normal_tail():
    rng = np.random.default_rng(0)
    cloud = ParticleFilter(Dynamics(lambda x: x, 0.4, 1.0), rng.normal(0, 0.3, (50_000, 1)), rng)
    assert cloud.chance_above(0.5) == pytest.approx(stats.norm.sf(0.5, scale=0.5), abs=0.005)


def test_lives_under_a_steady_drift_follow_the_inverse_gaussian():
    rng = np.random.default_rng(0)
    cloud = ParticleFilter(Dynamics(lambda x: x + 0.005, 0.01, 1.0), np.zeros((4000, 1)), rng)
    shares, shape = (0.1, 0.5, 0.9), 1 / 0.01**2
    found = weighted_quantiles(cloud.steps_to_failure(1000), cloud.weights, shares)
    assert found == pytest.approx(stats.invgauss.ppf(shares, 200 / shape, scale=shape), rel=0.02)


def test_a_measurement_far_from_every_particle_leaves_sound_weights():
    rng = np.random.default_rng(0)
    cloud = ParticleFilter(Dynamics(lambda x: x, 0.01, 0.01), np.zeros((100, 1)), rng)
    for observed in (1e6, 0.0):
        cloud.update(observed)
        assert cloud.weights.sum() == pytest.approx(1)
