"""Training finds a machine's stops just as the monitor that will run its model does."""

import numpy as np

from support.machines import recorded
from wearwatch.agent.desk.playback import train_model

ROWS, RUN, CYCLE, BASELINE = 600, 12, 20, 60
GIVEN = {"profile": "process", "baseline": BASELINE, "classifier": "limit"}


def life(path, seed, header):
    """Simulated. It runs for three fifths of the time, and its second channel rises to the end."""
    rng, rows = np.random.default_rng(seed), np.arange(ROWS + RUN)
    running, wear = rows % CYCLE < RUN, np.square(np.clip(rows / ROWS - 0.4, 0, None))
    table = [running * rng.normal(12, 0.1, len(rows)), rng.normal(50 + 60 * wear, 0.2)]
    np.savetxt(path, np.transpose(table), "%.3f", ",", header=header, comments="")
    return recorded(path, **GIVEN)


def notes(folder, header):
    lives = [life(folder / f"{seed}.csv", seed, header) for seed in range(2)]
    return train_model(lives, GIVEN).training["notes"]


def test_a_load_is_known_by_its_unit_as_by_its_name_and_only_running_rows_are_scored(tmp_path):
    by_unit, by_name = (notes(tmp_path, f"{it},p1 [bar]") for it in ("i1 [A]", "current"))
    for note in ("Lifetimes", "Held-out forecasts"):
        assert by_unit[note] == by_name[note]
    scored = (ROWS // CYCLE + 1) * RUN - BASELINE - 1
    assert f"% of {2 * scored}" in by_unit["Held-out forecasts"]
