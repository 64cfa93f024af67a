import math

import numpy as np
import pytest

from wearwatch.models.indicators.fusion import Scale, fuse


def test_fusion_follows_equations_12_to_14():
    row = [0.9, 0.8, 0.1]
    weights = [math.exp(-sum((a - b) ** 2 for b in row) / 2) for a in row]
    expected = sum(w * a for w, a in zip(weights, row, strict=True)) / sum(weights)
    assert fuse(np.array([row, [0.5] * 3])) == pytest.approx([expected, 0.5])
    assert expected > np.mean(row)


def test_normalisation_follows_equations_1_and_2():
    def stretched(d):
        return (d - d.min()) / (d.max() - d.min())

    rising = np.array([2.0, 2.5, 4.0, 7.0])
    falling = rising[::-1]
    assert Scale("f", 7, 2, False).normalise(falling) == pytest.approx(stretched(falling / 7))
    assert Scale("f", 2, 7, True).normalise(rising) == pytest.approx(stretched(2 / rising))


def test_a_feature_at_zero_or_far_outside_its_bounds_stays_finite():
    assert Scale("f", 1, 2, True).normalise(np.array([0.0, -5, 1e9])) == pytest.approx([2, 2, -1])
