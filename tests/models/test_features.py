import numpy as np
import pytest
from scipy import stats

from wearwatch.models.capture import Capture
from wearwatch.models.features.catalogue import Catalogue


def features(samples, mode="stroke", rate=100.0):
    catalogue = Catalogue(["x"], mode)
    values = catalogue.extract(Capture(np.array([samples], dtype=float), rate, 0.0))
    return dict(zip(catalogue.names, values, strict=True))


@pytest.mark.parametrize("offset", [0, -3, 1e6])
def test_statistics_match_scipy(offset):
    x = np.random.default_rng(0).gamma(2, size=500) + offset
    rms = np.linalg.norm(x) / np.sqrt(len(x))
    expected = {
        "x.mean": np.mean(x),
        "x.std": np.std(x),
        "x.variance": np.var(x),
        "x.rms": rms,
        "x.skewness": stats.skew(x),
        "x.kurtosis": stats.kurtosis(x, fisher=False),
        "x.crest": np.abs(x).max() / rms,
        "x.p2p": np.ptp(x),
        "x.peak": np.abs(x).max(),
    }
    assert features(x, "window") == pytest.approx(expected, rel=1e-7)


def test_a_half_sine_pull_has_its_closed_form_duration_work_and_peak():
    found = features(-3 * np.sin(np.pi * (np.arange(400) + 0.5) / 400))
    assert found["x.duration"] == 4
    assert found["x.work"] == pytest.approx(3 * 4 * 2 / np.pi, rel=1e-4)
    assert found["x.peak"] == pytest.approx(3, rel=1e-4)


def test_the_curve_is_the_mean_of_equal_parts():
    found = features(np.arange(100))
    assert [found[f"x.curve{it:02}"] for it in (1, 2, 20)] == pytest.approx([2, 7, 97])


def test_a_constant_channel_has_no_shape():
    found = features([0.1] * 30)
    assert [found[f"x.{it}"] for it in ("std", "skewness", "kurtosis", "crest")] == [0] * 4


def test_a_rows_features_are_its_channels():
    assert features([7.5], "row") == {"x": 7.5}
