import csv
import re
import sys

import numpy as np
import pytest

from support import until
from support.agent import replayed, simulator, verdicts, wearwatch
from support.broker import Subscriber
from support.logger import RATE, Logger, throws


@pytest.mark.parametrize("with_model", [False, True])
def test_throws_on_a_serial_port_reach_a_subscriber_as_replay_would_assess_them(
    agent, broker, subscriber, stack, tmp_path, model_file, with_model
):
    text = b"".join(throws(150, seed=5))
    (tmp_path / "life.csv").write_bytes(b"force (kN),current (A)\n" + text)
    option = ("--model", model_file) if with_model else ("--limit", "force.rms=4")
    expected = replayed(tmp_path / "life.csv", "--rate", RATE, *option)

    logger = stack.enter_context(Logger(tmp_path / "tty"))
    asset = {"model": "points.wwm"} if with_model else {"limits": {"force.rms": 4}}
    agent.configure(logger.source, asset, broker.port).start()
    until(lambda: logger.greet(agent))
    logger.write(text)

    received = subscriber.wait_for(150)
    assert verdicts(received) == verdicts(expected)
    assert {it["state"] for it in received} == {"learning", "healthy", "faulty", "critical"}
    assert any(it["rul"] for it in received)
    assert [it["time"] for it in received] == sorted(it["time"] for it in received)


def test_status_and_health_are_retained_and_the_will_reports_a_crash(agent, broker, subscriber):
    agent.configure(simulator(life=120), mqtt=broker.port).start()
    received = subscriber.wait_for(120)
    changes = [
        it
        for it, before in zip(received, [{}, *received], strict=False)
        if it["state"] != before.get("state")
    ]
    assert [it for it in changes[1:] if it not in subscriber.on("/health")] == []
    until(lambda: subscriber.last("/status")["sources"]["cabinet"]["state"] == "ended")
    until(lambda: subscriber.on("/picture"))
    with Subscriber(broker.port) as late:
        until(lambda: len(late.messages) >= 3)
        assert {(topic, retained) for topic, _, retained in late.messages} == {
            ("wearwatch/v1/site/status", True),
            ("wearwatch/v1/site/points/health", True),
            ("wearwatch/v1/site/points/picture", True),
        }
        assert (late.last("/status")["online"], late.last("/health")["state"]) == (True, "critical")
    agent.kill()
    until(lambda: subscriber.last("/status") == {"online": False})


def test_the_heartbeat_brings_the_retained_health_up_to_date(agent, broker, subscriber):
    agent.configure(simulator(life=30), mqtt={"port": broker.port, "heartbeat": 0.2}).start()
    until(lambda: [it["seq"] for it in subscriber.on("/health")].count(30) > 1)


def test_the_daemon_runs_a_model_without_the_training_libraries(agent, model_file):
    command = [sys.executable, "-X", "importtime", "-m", "wearwatch.agent"]
    agent.configure(simulator(life=120), {"model": "points.wwm"}).start(command=command)
    until(lambda: agent.seq() == 120)
    agent.stop()
    modules = set(re.findall(r"\| +([\w.]+)$", agent.log, re.MULTILINE))
    assert "onnxruntime" in modules
    assert not modules & {"sklearn", "onnx", "scipy", "wearwatch.models.training"}
    assert agent.committed()[-1]["rul"]


def right_on_actuator(data, assessments):
    with (data / "actuator/labels-20kg.csv").open() as stream:
        dry = [row["condition"] != "normal" for row in csv.DictReader(stream)]
    said = [it["state"] in ("faulty", "critical") for it in assessments]
    return np.mean(np.equal(said, dry)[30:])


def test_with_no_model_it_tells_a_real_dry_actuator_from_a_normal_one(data):
    options = ("--profile", "point-machine", "--group", "stroke", "--rate", 25, "--baseline", 30)
    assert right_on_actuator(data, replayed(data / "actuator/strokes-20kg.csv", *options)) >= 0.94


@pytest.mark.long
def test_a_model_of_the_real_actuator_scores_well_and_runs_to_mqtt(
    data, agent, broker, subscriber, tmp_path
):
    path = data / "actuator/strokes-20kg.csv"
    options = ("--group", "stroke", "--rate", 25, "--baseline", 30)
    printed = wearwatch("train", path, *options, "-o", tmp_path / "a.wwm").stdout
    assert float(re.search(r"Held-out accuracy +([\d.]+) %", printed)[1]) >= 94

    source = {"driver": "replay", "path": str(path), "group": "stroke", "rate": 25, "speed": 2000}
    agent.configure(source, {"model": "a.wwm"}, broker.port).start()
    received = subscriber.wait_for(150)
    assert verdicts(received) == verdicts(replayed(path, *options, "--model", tmp_path / "a.wwm"))
    assert [received[it]["state"] for it in (45, 90, 140)] == ["healthy", "faulty", "critical"]
    assert received[90]["rul"]["p50"] > received[140]["rul"]["p50"]
