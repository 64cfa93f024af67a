"""What every driver must do. A driver in the table with no case here fails the suite."""

from contextlib import closing

import numpy as np
import pytest

from support.logger import throws
from support.sensors import SENSORS, driver_of, take, values
from wearwatch.drivers import DRIVERS
from wearwatch.drivers.errors import DriverError

PLAYERS = {"replay": {"path": "r.csv", "rate": 50}, "simulator": {}}
READINGS = np.arange(1, 21).reshape(10, 2).T


@pytest.fixture(params=SENSORS)
def sensor(request):
    return SENSORS[request.param](request)


def opened(stack, driver):
    blocks = stack.enter_context(closing(driver.blocks()))
    assert next(blocks).samples.shape == (2, 0)
    return blocks


def test_every_driver_has_a_case():
    assert {*PLAYERS, *(it.partition("-")[0] for it in SENSORS)} == set(DRIVERS)


@pytest.mark.parametrize("name", PLAYERS)
def test_a_player_follows_on_in_time_and_gives_the_same_each_time(name, tmp_path):
    (tmp_path / "r.csv").write_bytes(b"force,current\n" + next(throws(10)) * 9)
    driver = driver_of({"driver": name, **PLAYERS[name]}, tmp_path)
    first, second = (take(driver.blocks(), 2500) for _ in range(2))
    starts = np.cumsum([0, *(it.samples.shape[1] for it in first[:-1])])
    assert [it.elapsed for it in first] == pytest.approx(starts / driver.signal.rate)
    assert driver.signal.names == ("force", "current")
    assert np.array_equal(values(first), values(second))


def test_readings_come_calibrated_in_order_and_again_after_reopening(sensor, stack):
    driver, before = sensor.driver({"scale": 0.5, "offset": -1}), -1
    assert (driver.signal.names, driver.signal.speed) == (("force", "current"), None)
    for _ in range(2):
        blocks = opened(stack, driver)
        sensor.send(READINGS)
        found = take(blocks, 10)
        blocks.close()
        assert values(found).tolist() == [list(READINGS[0] / 2 - 1), list(READINGS[1])]
        assert found[0].gap, "what was sent while it was closed is lost"
        for block in found:
            assert (block.samples.dtype, block.rate, block.fault) == (
                float,
                driver.signal.rate,
                None,
            )
            assert block.elapsed > before
            before = block.elapsed + (block.samples.shape[1] - 0.5) / block.rate


def test_a_loop_is_scaled_and_a_broken_one_is_missing_and_named(sensor, stack):
    blocks = opened(stack, sensor.driver(current={"scale": 0.1, "loop": [0, 80]}))
    sensor.send(np.array([[7] * 10, [40, 120, 200, 38, 205, 0, 35, 220, 40, 40]]))
    found = take(blocks, 10)
    expected = [[7] * 10, [0, 40, 80, -1, 82.5, np.nan, np.nan, np.nan, 0, 0]]
    assert values(found) == pytest.approx(np.array(expected), nan_ok=True)
    assert any("loop of current is broken" in (it.fault or "") for it in found)


def test_lost_samples_are_a_gap_and_it_carries_on(sensor, stack):
    blocks = opened(stack, sensor.driver())
    sensor.send(READINGS)
    sensor.lose()
    sensor.send(READINGS + 20)
    found = take(blocks, 20)
    assert values(found).tolist() == np.hstack((READINGS, READINGS + 20)).tolist()
    after_gaps = {it.samples[0, 0] for it in found[1:] if it.gap}
    if sensor.polled:  # A busy machine adds gaps.
        assert 23 in after_gaps
    else:
        assert after_gaps == {21}


def test_unplugging_is_one_line_with_a_cure_and_so_is_opening_it_then(sensor, stack):
    driver = sensor.driver()
    blocks = opened(stack, driver)
    sensor.unplug()
    for attempt in (blocks, driver.blocks()) if sensor.notices_unplugging else [driver.blocks()]:
        with pytest.raises(DriverError, match=r"\A[^\n]+; check [^\n]+\Z"):
            take(attempt, 1000)


def test_a_sensor_with_nothing_to_say_still_lets_its_reader_stop(sensor, stack):
    sensor.source["rate"] = 0.02 if sensor.polled else sensor.source["rate"]
    blocks = opened(stack, sensor.driver())
    assert [next(blocks).samples.size for _ in range(2)][-1] == 0
