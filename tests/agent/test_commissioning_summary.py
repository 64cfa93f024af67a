import numpy as np
import pytest

from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.device.commissioning.probe import Probe
from wearwatch.agent.device.commissioning.summary import outcomes
from wearwatch.agent.device.sources.delivery import SensorWatch
from wearwatch.drivers.base import Block
from wearwatch.drivers.simulator.point_machine import PointMachine

RATE = 100


@pytest.fixture
def samples():
    """Force and current, over one throw with rest on either side."""
    machine = PointMachine(0, RATE, 100, wears=False)
    return np.hstack((machine.rest(2), next(machine.throws()), machine.rest(2)))


@pytest.fixture
def said(agent):
    def said(samples, names=("force", "current"), **asset):
        channels = [{"name": it} for it in names]
        source = {"driver": "serial", "port": "tty", "rate": RATE, "channels": channels}
        plan = load_plan(agent.configure(source, asset).config)
        probe = Probe(plan.sources["cabinet"], SensorWatch(RATE), [Block(samples, 0, 0)])
        return "\n".join(it.text for it in outcomes(probe, plain=True))

    return said


def test_a_trigger_with_an_offset_is_told_from_one_that_was_not_thrown(said, samples):
    assert "the trigger fired" in said(samples)
    assert "current never came near 0" in said(samples + 2.5)
    at_rest = said(samples[:, :200])
    assert ("did not fire" in at_rest, "`offset`" in at_rest) == (True, False)


def test_a_stroke_whose_start_was_missed_is_marked(said, samples):
    assert "1 stroke (5.7 s)" in said(samples)
    assert "1 stroke (2.6 s with a gap)" in said(samples[:, 500:])


def test_a_clock_among_the_channels_is_pointed_out_if_it_would_be_judged(said, samples):
    names, timed = ("t", "force", "current"), np.vstack((np.arange(samples.shape[1]), samples))
    assert said(timed, names).count("only rose") == 1
    assert "only rose" not in said(timed, names, channels=["force", "current"])
