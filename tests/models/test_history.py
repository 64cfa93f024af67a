import numpy as np
import pytest

from wearwatch.models.history import MOST_BINS, History


def history_of(values, pace=1):
    history = History.empty()
    for number, value in enumerate(values):
        history = history.appended(value, pace * number)
    return history


def test_a_long_life_keeps_its_shape_and_its_latest_captures_in_bounded_memory():
    values = np.linspace(0, 1, 20_000) ** 2
    history = history_of(values, pace=2)
    assert len(history.means) == MOST_BINS
    assert len(history) == len(values)
    assert history.tail(10, 1) == pytest.approx(values[-10:])
    assert history.tail(20, 1000) == pytest.approx(values.reshape(20, -1).mean(axis=1), abs=0.005)
    assert history.pace(5000) == pytest.approx(2)


def test_before_its_start_a_history_is_level():
    assert history_of([3, 5]).tail(4, 1) == pytest.approx([3, 3, 3, 5])
