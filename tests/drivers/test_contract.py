"""What every driver must do. A driver in the table with no case here fails the suite."""

from contextlib import closing

import msgspec
import numpy as np
import pytest

from support.logger import Logger, throws
from wearwatch.drivers import DRIVERS, driver_class


@pytest.fixture(params=DRIVERS)
def source(request, tmp_path, stack):
    """A driver, and a function that makes its sensor send something."""
    text = next(throws(10))
    (tmp_path / "r.csv").write_bytes(b"force,current\n" + text * 9)
    logger = stack.enter_context(Logger(tmp_path / "tty"))
    given = {"serial": logger.source, "replay": {"path": "r.csv", "rate": 50}, "simulator": {}}
    kind = driver_class(request.param)
    driver = kind(msgspec.convert(given[request.param], kind.Settings), tmp_path)
    return (
        driver,
        lambda: request.param == "serial" and logger.write(b"".join(text.splitlines(True)[:100])),
    )


def read(driver, send, count):
    with closing(driver.blocks()) as blocks:
        found = [next(blocks)]
        while sum(it.samples.shape[1] for it in found) < count:
            send()
            found.append(next(blocks))
    return found


def test_blocks_match_the_signal_and_follow_on_in_time(source):
    driver, send = source
    count = 0
    for block in read(driver, send, 2500):
        assert (block.samples.dtype, len(block.samples)) == (np.float64, 2)
        assert block.elapsed == pytest.approx(count / driver.signal.rate)
        count += block.samples.shape[1]
    assert driver.signal.names == ("force", "current")


def test_it_can_be_closed_and_opened_again(source):
    driver, send = source
    first, second = (np.hstack([it.samples for it in read(driver, send, 100)]) for _ in range(2))
    assert np.array_equal(first[:, :100], second[:, :100])
