"""The rules of Sparkplug B 3.0 on Mosquitto, with every payload decoded by Eclipse Tahu."""

import json
import signal
import subprocess

import pytest

from support import until
from support.aedes import node_environment
from support.agent import simulator, wearwatch
from support.broker import Subscriber
from support.fleet import assessment
from support.logger import Logger, throws
from wearwatch.agent.centre.broker import access_for
from wearwatch.agent.config.schema import SparkplugSettings
from wearwatch.agent.device.sparkplug import Device
from wearwatch.agent.device.sparkplug.node import EdgeNode
from wearwatch.agent.store.records import Entry
from wearwatch.models.assessment import parse_time

TAHU = """
const codec = require("sparkplug-payload").get("spBv1.0");
const {Payload} = require("sparkplug-payload/lib/sparkplugPayloadProto").org.eclipse.tahu.protobuf;
// Tahu reads a value by its type, which a host remembers from the birth.
const types = {};
function decode(raw) {
  const payload = Payload.decode(raw), typed = payload.metrics.map((it) => !!it.datatype);
  for (const it of payload.metrics) it.datatype = types[it.name] = it.datatype || types[it.name];
  return {...codec.decodePayload(Payload.encode(payload).finish()), typed};
}
const plain = (_, it) => (it && it.toNumber ? it.toNumber() : it);
require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
  const answer = line.startsWith("{")
    ? Buffer.from(codec.encodePayload(JSON.parse(line))).toString("hex")
    : decode(Buffer.from(line, "hex"));
  console.log(JSON.stringify(answer, plain));
});
"""
STATE = "spBv1.0/STATE/scada"


class Host:
    def __init__(self, subscriber, tahu):
        self.publish, self._subscriber, self._tahu, self._seen = (
            subscriber.publish,
            subscriber,
            tahu,
            [],
        )

    def ask(self, line):
        print(line, file=self._tahu.stdin, flush=True)
        return json.loads(self._tahu.stdout.readline())

    def heard(self, kind=None):
        """Each message as Tahu reads it, with its kind, device, QoS and metrics' values."""
        for topic, (raw, qos), _ in self._subscriber.messages[len(self._seen) :]:
            _, group, what, node, *device = topic.split("/")
            assert (group, node) == ("north", "site")
            it = self.ask(raw.hex()) | {"kind": what, "device": "".join(device), "qos": qos}
            self._seen.append(
                it | {"values": {m.get("name"): m.get("value") for m in it.get("metrics", ())}}
            )
        return [
            it for it in self._seen if it["kind"] == kind or (not kind and it["kind"] != "NCMD")
        ]

    def kinds(self):
        return [it["kind"] for it in self.heard() if it["kind"] != "DDATA"]


@pytest.fixture
def host(broker, stack):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    env = node_environment("sparkplug-payload")
    tahu = stack.enter_context(subprocess.Popen(["node", "-e", TAHU], env=env, **pipes))
    return Host(
        stack.enter_context(
            Subscriber(broker.port, "spBv1.0/north/#", lambda it: (it.payload, it.qos))
        ),
        tahu,
    )


@pytest.mark.long
def test_births_come_first_then_numbered_data_that_follow_the_assessments(
    agent, broker, host, stack, subscriber
):
    more = {
        "sparkplug": {"group": "north"},
        "sources.b": simulator(speed=1, rest=600),
        "assets.idle": {"source": "b"},
    }
    agent.configure(
        simulator(life=330, speed=1000), {"limits": {"force.rms": 4}}, broker.port, more=more
    ).start()
    subscriber.wait_for(330)
    agent.stop()
    until(lambda: host.heard("NDEATH"))
    birth, *rest, death = host.heard()
    assert birth["values"] == {"bdSeq": 0, "Node Control/Rebirth": False}
    assert [it["type"] for it in birth["metrics"]] == ["Int64", "Boolean"]
    assert [it["kind"] for it in rest] == ["DBIRTH"] * 2 + ["DDATA"] * (len(rest) - 2)
    assert len(rest) > 256
    assert [(it["seq"], it["qos"]) for it in (birth, *rest)] == [
        (it % 256, 0) for it in range(len(rest) + 1)
    ]
    assert (death["kind"], death["values"], death["qos"], "seq" in death) == (
        "NDEATH",
        {"bdSeq": 0},
        1,
        False,
    )
    for it in (birth, *rest):
        assert (it["timestamp"] > 0, set(it["typed"])) == (True, {it["kind"] != "DDATA"})
        assert all(m["timestamp"] and m["type"] and "alias" not in m for m in it["metrics"])

    assessments, state = subscriber.assessments(), {}
    for it in rest:
        if it["device"] == "points" and not it["metrics"][0].get("isHistorical"):
            assert it["kind"] == "DBIRTH" or it["values"].keys() <= state.keys()
            state |= it["values"]
            if state["Assessment"]:
                real = assessments[state["Assessment"] - 1]
                found = [state[name] for name in ("State", "Health", "Quality", "RUL/P50")]
                assert found == [
                    real["state"],
                    real["health"],
                    real["quality"],
                    (real["rul"] or {}).get("p50"),
                ]
                first = next(iter(real["findings"]), {})
                assert state["Finding/Fault"] == first.get("fault")
                assert state["Finding/Text"] == first.get("text")
                behind = real["values"].get(first.get("feature"), {})
                assert state["Finding/Value"] == behind.get("value")
                for key in ("value", "usual", "unit"):
                    name = f"Values/force.duration/{key.title()}"
                    assert state[name] == real["values"]["force.duration"][key]
    assert (state["Assessment"], state["State"], state["RUL/Unit"]) == (330, "critical", "cycles")

    late = stack.enter_context(Subscriber(broker.port, "spBv1.0/#", lambda it: it.payload))
    late.publish("spBv1.0/marker", b"")
    assert [topic for topic, *_ in until(lambda: late.messages)] == ["spBv1.0/marker"], (
        "none is retained"
    )


def test_a_rebirth_keeps_bdseq_each_connection_raises_it_and_a_will_repeats_it(agent, link, host):
    agent.configure(
        simulator(speed=1, rest=600), mqtt=link.port, more={"sparkplug": {"group": "north"}}
    ).start()
    until(lambda: host.heard("DBIRTH"))
    host.publish("spBv1.0/north/NCMD/site", b"\x12\x00")
    for value in (False, True):
        order = {"metrics": [{"name": "Node Control/Rebirth", "type": "Boolean", "value": value}]}
        host.publish("spBv1.0/north/NCMD/site", bytes.fromhex(host.ask(json.dumps(order))))
    until(lambda: len(host.heard("DBIRTH")) == 2)
    link.cut()
    until(lambda: len(host.heard("DBIRTH")) == 3)
    agent.kill()
    agent.start()
    until(lambda: len(host.heard("DBIRTH")) == 4)
    found = [
        (it["kind"], it["values"]["bdSeq"], it.get("seq"))
        for it in host.heard()
        if it["kind"][0] == "N"
    ]
    assert found == [
        *[("NBIRTH", 0, 0)] * 2,
        *(("NDEATH", 0, None), ("NBIRTH", 1, 0), ("NDEATH", 1, None), ("NBIRTH", 2, 0)),
    ]


@pytest.mark.long
def test_it_waits_for_its_primary_host_and_then_sends_what_changed_as_history(
    agent, broker, host, subscriber
):
    more = {"sparkplug": {"group": "north", "primary_host": "scada", "datatypes": True}}
    host.publish(STATE, {"online": False, "timestamp": 100}, retain=True)
    agent.configure(simulator(life=120), mqtt=broker.port, more=more).start()
    subscriber.wait_for(120)
    until(lambda: "primary host scada is not online" in (agent.status()["broker"]["error"] or ""))
    assert host.heard() == []
    host.publish(STATE, {"online": True, "timestamp": 200}, retain=True)
    until(lambda: len(host.heard("DDATA")) == 4)
    assert host.heard("DBIRTH")[0]["values"]["Assessment"] == 120
    taken = round(1000 * parse_time(subscriber.assessments()[-1]["time"]))
    assert {it["timestamp"] for it in host.heard("DBIRTH")[0]["metrics"]} == {taken}
    history = host.heard("DDATA")
    assert [it["values"]["State"] for it in history] == [
        "learning",
        "healthy",
        "faulty",
        "critical",
    ]
    assert all(m["isHistorical"] for it in history for m in it["metrics"])
    assert all(all(it["typed"]) for it in history)
    until(lambda: agent.status()["broker"]["error"] is None)

    order = {"metrics": [{"name": "Node Control/Rebirth", "type": "Boolean", "value": True}]}
    for stale in ({"online": False, "timestamp": 199}, b"nonsense"):
        host.publish(STATE, stale)
    host.publish("spBv1.0/north/NCMD/site", bytes.fromhex(host.ask(json.dumps(order))))
    until(lambda: len(host.heard("DBIRTH")) == 2)
    host.publish(STATE, {"online": False, "timestamp": 200}, retain=True)
    until(lambda: host.heard("NDEATH"))
    host.publish(STATE, {"online": True, "timestamp": 300}, retain=True)
    until(lambda: len(host.heard("DBIRTH")) == 3)
    assert host.kinds() == ["NBIRTH", "DBIRTH"] * 2 + ["NDEATH", "NBIRTH", "DBIRTH"]


def test_a_device_dies_with_its_source_and_is_born_again(agent, broker, host, stack, tmp_path):
    logger = stack.enter_context(Logger(tmp_path / "tty"))
    agent.configure(logger.source, mqtt=broker.port, more={"sparkplug": {"group": "north"}}).start()
    until(lambda: logger.greet(agent) and host.heard("DBIRTH"))
    logger.write(b"".join(throws(10)))
    until(lambda: len(host.heard("DDATA")) == 10)
    logger.unplug()
    until(lambda: host.heard("DDEATH"))
    logger.plug()
    until(lambda: logger.greet(agent) and len(host.heard("DBIRTH")) == 2)
    assert [(it["kind"], it["seq"]) for it in host.heard()[-2:]] == [("DDEATH", 12), ("DBIRTH", 13)]
    assert host.heard()[-1]["values"]["Assessment"] == 10
    assert wearwatch("reset", "points", "-c", agent.config).returncode == 0
    assert until(lambda: host.heard("DBIRTH")[2:])[0]["values"]["State"] is None


@pytest.mark.parametrize("reset", [False, True])
def test_history_waits_for_a_device_whose_source_is_down_and_never_passes_for_the_present(
    broker, host, stack, tmp_path, reset
):
    access, devices = access_for(("127.0.0.1", broker.port), None), {"other": Device(None, ())}
    node = EdgeNode(access, SparkplugSettings(group="north"), "site", tmp_path, devices.copy)
    changes = [assessment("site", "points", *it) for it in (("faulty", 5), ("critical", 8))]
    node.announce([Entry(it, True, 0.0, "", (), b"") for it in changes])
    node.start()
    stack.callback(node.stop)
    until(lambda: host.heard("DBIRTH"))
    devices["points"] = Device(None if reset else assessment("site", "points", "critical", 9), ())
    node.wake()
    until(lambda: len(host.heard("DDATA")) == 2, 10)
    assert [
        (it["kind"], it["values"]["State"], bool(it["metrics"][0].get("isHistorical")))
        for it in host.heard()
        if it["device"] == "points"
    ] == [
        ("DBIRTH", None if reset else "critical", False),
        ("DDATA", "faulty", True),
        ("DDATA", "critical", True),
    ]


def test_a_device_that_gains_a_metric_has_the_node_born_again(broker, host, stack, tmp_path):
    access, devices = access_for(("127.0.0.1", broker.port), None), {"p": Device(None, ("a",))}
    node = EdgeNode(access, SparkplugSettings(group="north"), "site", tmp_path, devices.copy)
    node.start()
    stack.callback(node.stop)
    until(lambda: host.heard("DBIRTH"))
    devices["p"] = Device(None, ("a", "b"))
    assert "Values/b/Value" in until(lambda: host.heard("DBIRTH")[1:])[0]["values"]
    assert host.kinds() == ["NBIRTH", "DBIRTH"] * 2


def with_acl(broker, *rules):
    (broker.folder / "acl").write_text("".join(f"{it}\n" for it in rules))
    broker.extra = f"acl_file {broker.folder}/acl"
    broker.process.send_signal(signal.SIGHUP) if broker.process else broker.start()


@pytest.mark.long
@pytest.mark.parametrize(
    ("denied", "said"),
    [
        ("spBv1.0/#", "rejects spBv1.0/north/NDEATH/site (Not authorized)"),
        ("spBv1.0/+/DBIRTH/#", "drops spBv1.0/north/DBIRTH/site/points"),
    ],
)
def test_an_acl_that_denies_it_is_named_and_it_is_born_once_that_is_mended(
    agent, stopped_broker, stack, denied, said
):
    with_acl(stopped_broker, "topic readwrite #", f"topic deny {denied}")
    heard = stack.enter_context(Subscriber(stopped_broker.port, "#", lambda it: it.payload))
    more = {"sparkplug": {"group": "north"}}
    agent.configure(simulator(life=10), mqtt=stopped_broker.port, more=more).start()
    until(lambda: said.encode() in (heard.last("/status") or b""))
    with_acl(stopped_broker, "topic readwrite #")
    until(lambda: heard.on("/DBIRTH/site/points") and agent.status()["broker"]["error"] is None)


@pytest.mark.long
def test_an_acl_that_only_hides_its_own_births_from_it_is_no_error(agent, stopped_broker):
    with_acl(stopped_broker, "topic readwrite wearwatch/#", "topic write spBv1.0/#")
    more = {"sparkplug": {"group": "north"}}
    agent.configure(simulator(life=10), mqtt=stopped_broker.port, more=more).start()
    until(lambda: stopped_broker.log.count("as wearwatch-site-sparkplug") == 2)
    assert (agent.status()["broker"]["error"], "error" in agent.log) == (None, False)
