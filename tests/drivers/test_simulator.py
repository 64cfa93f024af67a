from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from wearwatch.drivers.errors import DriverSettingError
from wearwatch.drivers.simulator import SimulatorDriver, SimulatorSettings
from wearwatch.drivers.simulator.bearing import Bearing
from wearwatch.drivers.simulator.point_machine import PointMachine


def test_a_throw_has_the_shape_of_the_real_ones(data):
    real = np.loadtxt(data / "point-machine/two-throws.csv", delimiter=",", skiprows=1)[:, 1:].T
    current = next(PointMachine(0, 100, None, wears=False).throws())[1]

    def phases(x):
        spans = (x[:2], x[20:40], x[250:300], x[395:415], x[450:540])
        return np.array([it.mean() for it in spans]) / x[50:100].mean()

    assert len(current) == pytest.approx(real.shape[1], rel=0.03)
    assert phases(current) == pytest.approx(np.mean([phases(it) for it in real], axis=0), rel=0.2)


def test_throws_alternate_and_each_life_wears_in_its_own_way():
    halfway = set()
    for seed in range(5):
        machine = PointMachine(seed, 100, 200, wears=True)
        force = np.array([it[0].mean() for it in machine.throws()])
        assert list(np.sign(force)) == [1, -1] * 100
        assert force[-2] > 1.3 * force[0]
        halfway.add(np.argmax([machine.wear(it) > 0.5 for it in range(200)]))
    assert len(halfway) >= 4


def test_a_sound_machine_outlives_its_life():
    assert len(list(islice(PointMachine(0, 100, 10, wears=False).throws(), 50))) == 50


@pytest.mark.parametrize(
    ("part", "hz"), [("outer_race", 107.5), ("inner_race", 162.5), ("ball", 141.4), ("cage", 11.9)]
)
def test_a_worn_bearing_is_struck_at_its_parts_frequency(part, hz):
    first, *_, last = (it[0] for it in Bearing(0, 20_000, 20, part, wears=True).windows())
    frequencies, power = signal.periodogram(np.abs(signal.hilbert(last)), 20_000, "hann")
    assert frequencies[power.argmax()] == pytest.approx(hz, abs=3)
    assert last.std() > 5 * first.std()


@pytest.mark.parametrize("given", [{"fault": "jam"}, {"mended": 5}])
def test_a_bearing_has_no_point_machines_fault(given):
    with pytest.raises(DriverSettingError, match="is a point machine's"):
        SimulatorDriver(SimulatorSettings(machine="bearing", **given), Path())


def test_nuisances_need_a_calendar_and_its_days_pass():
    with pytest.raises(DriverSettingError, match="throws_a_day"):
        SimulatorDriver(SimulatorSettings(nuisances=True), Path())
    settings = SimulatorSettings(life=30, throws_a_day=10, nuisances=True)
    first, *_, last = SimulatorDriver(settings, Path()).blocks()
    assert last.elapsed == pytest.approx(last.time - first.time)
    assert last.elapsed > 2.5 * 86_400
