import re
import subprocess
import time
from types import SimpleNamespace

import pytest

from support import until
from support.agent import COMMAND, on_terminal, wearwatch
from support.historian import Historian
from wearwatch.agent.centre.broker import access_for, joined
from wearwatch.agent.demo.broker import embedded_broker
from wearwatch.drivers.connection import GREETING_SECONDS


@pytest.mark.long
def test_the_demo_goes_from_learning_to_critical_and_ends():
    result = wearwatch("demo")
    assert (result.returncode, result.stderr) == (0, "")
    for asset in ("points-1", "bearing-1", "pump-1"):
        states = re.findall(rf"(?m)^{asset} +\d+ +(\w+)", result.stdout)
        assert list(dict.fromkeys(states)) == ["learning", "healthy", "faulty", "critical"]
    assert "vibration.outer_race" in result.stdout
    assert "points-1: critical, travel-friction" in result.stdout
    assert "points-3: critical, hard-locking" in result.stdout
    assert re.search(
        r"(?ms)^points-4 +\d+ +critical.*^points-4 +\d+ +healthy[^\n]*improved", result.stdout
    )
    story = "Notice: points-4 at demo .*Notice: Cleared.*Raised.*Cleared.*Closed by the demo"
    assert re.search(story, result.stdout, re.DOTALL)
    assert "\x1b" not in result.stdout


@pytest.mark.long
def test_on_a_terminal_the_demo_draws_its_table_to_the_end():
    shown = on_terminal("demo")
    assert "Traceback" not in shown
    table = shown.rpartition("Last capture")[2]
    assert re.search(r"points-1 .*critical", table)
    assert "have failed" in table


def test_the_embedded_broker_keeps_no_client_of_mqtt_5_waiting():
    with embedded_broker() as address:
        began = time.monotonic()
        with joined(access_for(address, None)):
            assert time.monotonic() - began < GREETING_SECONDS / 2


def test_the_demo_tries_the_broker_that_it_is_given_before_it_trains(broker):
    options = ("demo", "--broker", f"127.0.0.1:{broker.port}")
    with subprocess.Popen([*COMMAND, *options], stdout=subprocess.PIPE, text=True) as demo:
        first = demo.stdout.readline()
        demo.terminate()
    assert (first.startswith("Training"), demo.returncode) == (True, 130)
    assert "New client connected" in broker.log

    broker.stop()
    broker.extra = "allow_anonymous false"
    broker.start()
    result = wearwatch(*options)
    assert (result.returncode, result.stdout) == (1, "")
    assert "Not authorized; --broker must name one that takes anonymous" in result.stderr


@pytest.mark.long
def test_with_centre_the_page_fills_as_the_machines_wear_and_stays_until_it_is_stopped():
    page, seen = Historian(SimpleNamespace(port=0), None), set()
    options = ("demo", "--centre", "--listen", f"127.0.0.1:{page.port}")
    with subprocess.Popen([*COMMAND, *options], stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert page.url in demo.stdout.readline()
            assert "No asset has been heard of yet" in page.get("/").text
            for line in demo.stdout:
                seen |= set(re.findall(r"points-1,(\w+)", page.get("/work.csv").text))
                if "until Ctrl-C" in line:
                    break
            assert seen >= {"healthy", "faulty", "critical"}
            until(lambda: len(page.assessments("demo", "points-1")) == 320)
        finally:
            demo.terminate()
    assert demo.returncode == 0
