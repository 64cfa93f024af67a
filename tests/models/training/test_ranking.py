import numpy as np
import pytest
from scipy import spatial, stats

from wearwatch.models.training.indicators import ranking

# Atamuradov et al. 2018, Table II: distances between features F1 to F8, and their weights.
DISTANCES = np.array(
    [
        [0, 3.10, 2.44, 2.52, 2.59, 2.01, 4.63, 2.66],
        [3.10, 0, 1.11, 0.97, 1.02, 1.81, 2.79, 0.97],
        [2.44, 1.11, 0, 0.38, 0.26, 0.71, 3.16, 0.60],
        [2.52, 0.97, 0.38, 0, 0.37, 0.96, 2.83, 0.40],
        [2.59, 1.02, 0.26, 0.37, 0, 0.88, 3.05, 0.41],
        [2.01, 1.81, 0.71, 0.96, 0.88, 0, 3.56, 1.13],
        [4.63, 2.79, 3.16, 2.83, 3.05, 3.56, 0, 2.75],
        [2.66, 0.97, 0.60, 0.40, 0.41, 1.13, 2.75, 0],
    ]
)
WEIGHTS = [0.08, 0.22, 0.33, 0.34, 0.34, 0.24, 0.05, 0.32]
# Table III, best first: monotonicity, correlation, robustness and rank.
RANKED = {
    5: (0.48, 0.85, 0.75, 0.71),
    3: (0.50, 0.76, 0.71, 0.67),
    8: (0.46, 0.82, 0.71, 0.65),
    4: (0.34, 0.64, 0.78, 0.61),
    6: (0.48, 0.85, 0.69, 0.50),
    2: (0.22, 0.60, 0.74, 0.35),
    1: (0.02, 0.45, 0.66, 0.09),
    7: (0.26, 0.34, 0.76, 0.07),
}


def test_weights_reproduce_table_2():
    assert ranking.importance(DISTANCES) == pytest.approx(WEIGHTS, abs=0.011)


def test_ranks_reproduce_table_3_in_its_order():
    *metrics, printed = np.array([RANKED[feature] for feature in range(1, 9)]).T
    ranks = ranking.hybrid_rank(ranking.importance(DISTANCES), *metrics)
    assert ranks == pytest.approx(printed, abs=0.011)
    assert list(np.argsort(-ranks) + 1) == list(RANKED)


def test_distance_and_correlation_match_scipy():
    features = np.random.default_rng(0).normal(size=(50, 4)).cumsum(axis=0)
    pearson = [abs(stats.pearsonr(it, np.arange(50))[0]) for it in features.T]
    assert ranking.distances(features) == pytest.approx(
        spatial.distance.cdist(features.T, features.T)
    )
    assert ranking.correlation(features) == pytest.approx(pearson)


def test_a_steady_fall_outranks_a_noisy_one_and_a_hump():
    fall = np.linspace(1, 0, 101)
    noisy = fall + np.random.default_rng(1).normal(0, 0.1, 101)
    features = np.column_stack((fall, noisy, np.sin(np.pi * fall)))
    assert ranking.monotonicity(features)[[0, 2]] == pytest.approx([1, 0])
    assert ranking.robustness(features)[0] > 0.98 > ranking.robustness(features)[1]
    assert list(np.argsort(-ranking.rank_features(features))) == [0, 1, 2]


def test_consistency_follows_equation_11():
    features = np.array([[1.0, 0.9, 0.8], [0.5, 0.5, 0.5], [0.0, 0.1, 0.2]])
    assert ranking.consistency(features) == pytest.approx(np.exp(-0.1 / 0.8))
