from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from support.plant import PUMP, pump_rows
from wearwatch.drivers.simulator import SimulatorDriver, SimulatorSettings
from wearwatch.drivers.simulator.pump import FAILURE_RISE


def test_a_pump_gives_a_row_a_minute_until_it_fails():
    driver = SimulatorDriver(SimulatorSettings(machine="pump", life=50), Path())
    blocks = list(driver.blocks())
    assert [it.elapsed for it in blocks] == [60 * it for it in range(50)]
    assert {it.samples.shape for it in blocks} == {(len(driver.signal.channels), 1)}
    sound = SimulatorDriver(SimulatorSettings(machine="pump", life=50, wears=False), Path())
    assert len(list(islice(sound.blocks(), 80))) == 80


def test_its_channels_move_together_and_a_bearing_ends_hot():
    rows = dict(zip(PUMP, pump_rows(0, 1000).T, strict=True))
    assert np.corrcoef(rows["flow"][:400], rows["current"][:400])[0, 1] > 0.6
    rise = rows["drive_bearing"][-5:].mean() - rows["drive_bearing"][:400].mean()
    assert rise == pytest.approx(FAILURE_RISE, rel=0.15)
