"""Brokers with limits of their own, and slow links."""

import dataclasses
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from paho.mqtt import publish

from support import until
from support.aedes import aedes
from support.agent import once, simulator, wearwatch
from support.broker import Subscriber
from support.centre import hold_to_schema
from support.commands import Centre
from support.fleet import message, status
from support.link import Link
from support.machines import trained_model
from support.ports import free_port
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.errors import AgentError
from wearwatch.models.modelfile import write_model

BEARING = simulator(machine="bearing", wears=False, speed=20), {"profile": "bearing", "baseline": 8}
LINKS = {"commands": {"public_key": "c.pub"}, "sparkplug": {"group": "north"}}


@pytest.fixture
def limited(stopped_broker, agent, stack, tmp_path):
    def start(rules):
        stopped_broker.extra = rules
        stopped_broker.start()
        subscriber = stack.enter_context(Subscriber(stopped_broker.port))
        return Centre(agent, stopped_broker, subscriber, tmp_path)

    return start


def heavy_model(path, size):
    model = trained_model()
    model = dataclasses.replace(model, files={**model.files, "ballast": os.urandom(size)})
    write_model(model, path)
    return model.id


def kept_waveform(agent):
    """Once the two captures that follow it are in it."""
    until(lambda: agent.seq() > 12, 60)
    return next(agent.state.glob("waveforms/points/*healthy.npz")).read_bytes()


def test_a_waveform_over_the_brokers_limit_comes_in_pieces(limited, agent, tmp_path):
    centre = limited("max_packet_size 20000")
    centre.start(*BEARING)
    kept = kept_waveform(agent)
    result = centre.send(
        "waveform", "points", "--agent=site", "--healthy", "-o", tmp_path / "w.npz"
    )
    assert result.returncode == 0, result.stdout
    assert (len(kept) > 200_000, (tmp_path / "w.npz").read_bytes() == kept) == (True, True)
    assert f"50 % of {len(kept) / 1000:,.0f} kB" in result.stderr
    assert "over the broker's limit" in centre.ask("waveform", healthy=True)["text"]
    assert "no link" not in agent.log
    for reply in centre.subscriber.on("/replies")[:3]:
        hold_to_schema("/replies", reply)


@pytest.mark.long
def test_a_model_over_the_brokers_limit_goes_in_pieces(limited, agent, tmp_path):
    centre, model = limited("max_packet_size 3000"), heavy_model(tmp_path / "m.wwm", 300_000)
    centre.start(simulator(wears=False, speed=400), {"baseline": 20})
    until(lambda: centre.subscriber.last("/status"))
    result = centre.send("deploy", "points", "--agent=site", "--model", tmp_path / "m.wwm")
    assert ("has taken over" in result.stdout, centre.model()) == (True, model)
    result = centre.send("deploy", "pints", "--agent=site", "--model", tmp_path / "m.wwm")
    assert ("did you mean 'points'" in result.stdout, result.stderr) == (True, "")


@pytest.mark.long
def test_on_a_slow_link_a_transfer_outlasts_its_timeout_and_a_cut_while_assessments_go_on(
    centre, agent, link, subscriber, tmp_path
):
    """Sent whole, it would hold the link for 10 s, and the broker waits 4.5."""
    model = heavy_model(tmp_path / "m.wwm", 70_000)
    link.bits_a_second = 64_000
    centre.start(simulator(wears=False, speed=10), mqtt={"port": link.port, "keepalive": 3})
    subscriber.wait_for(1)
    options = ("--agent=site", "--model", tmp_path / "m.wwm", "--timeout", 12)
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(centre.send, "deploy", "points", *options)
        until(lambda: subscriber.on("/replies"))
        before = len(subscriber.assessments())
        until(lambda: subscriber.last("/replies").get("offset", 0) > 50_000, 60)
        assert (len(subscriber.assessments()) > before + 1, "no link" in agent.log) == (True, False)
        link.cut()
    assert (sending.result().returncode, centre.model()) == (0, model)


def test_an_agent_from_before_pieces_gets_a_command_that_it_knows(centre, subscriber, model_file):
    subscriber.publish(*status("old"), retain=True)
    centre.send("deploy", "points", "--agent=old", "--model", model_file, "--timeout", 0.5)
    _, head, attachment = until(lambda: subscriber.last("/commands")).split(b"\n", 2)
    assert (b"run" in head, b"size" in head, attachment) == (False, False, model_file.read_bytes())


def stays_connected(agent, link, seconds):
    """It is the passing of time that is tested."""
    until(lambda: "listening for signed" in agent.log and "connected to" in agent.log)
    time.sleep(seconds)
    return "no link" not in agent.log and link.connections


@pytest.mark.long
def test_each_connection_obeys_the_brokers_keep_alive(limited, agent, stack):
    link = stack.enter_context(Link(limited("max_keepalive 10").broker.port))
    agent.configure(simulator(life=10), mqtt={"port": link.port, "keepalive": 600}, more=LINKS)
    assert stays_connected(agent.start(), link, 22) == 3


@pytest.mark.long
def test_aedes_takes_everything_and_drops_no_link_for_silence(agent, stack, tmp_path):
    broker = stack.enter_context(aedes())
    link, heard = (stack.enter_context(it(broker.port)) for it in (Link, Subscriber))
    centre = Centre(agent, broker, heard, tmp_path)
    agent.configure(simulator(life=60), mqtt={"port": link.port, "keepalive": 2}, more=LINKS)
    assert stays_connected(agent.start(), link, 7)
    assert ("MQTT 3.1.1" in agent.log, heard.wait_for(60)) == (True, agent.committed())
    assert centre.send("waveform", "points", "--agent=s*", "-o", tmp_path / "w.npz").returncode == 0


def test_a_broker_that_hangs_up_on_a_subscription_still_gets_the_assessments(agent, stack):
    broker = stack.enter_context(aedes(deaf=True))
    heard = stack.enter_context(Subscriber(broker.port))
    agent.configure(simulator(life=30), mqtt=broker.port).start()
    assert heard.wait_for(30) == agent.committed()


@pytest.mark.long
def test_under_a_cloud_brokers_rules_a_list_of_agents_finds_the_fleet(agent, stack, tmp_path):
    broker = stack.enter_context(aedes(cloud=True))
    centre = Centre(agent, broker, stack.enter_context(Subscriber(broker.port)), tmp_path)
    centre.start(simulator(life=120))
    centre.subscriber.wait_for(120)
    names = [f"yard-{it}" for it in range(70)]
    posts = [(status(it)[0], b'{"online":true,"lives":{"p":1}}') for it in names]
    posts += [message(it, "p") for it in names]
    publish.multiple([(*it, 1, True) for it in posts], "127.0.0.1", broker.port)
    assert "yard" not in "".join(once(broker)[1])

    (listed := tmp_path / "agents").write_text("\n".join(["# North", "site", "lost", *names]))
    code, lines = once(broker, "--agents", listed)
    assert (code, lines[-1]) == (
        2,
        "71 assets: 1 critical, 70 healthy; 72 agents: 71 online, 1 unknown",
    )
    result = centre.send("reset", "points", "--agent=*", "--agents", listed, "--timeout", 3)
    assert ("site: ok" in result.stdout, result.stdout.count("no answer")) == (True, 71)


@pytest.mark.parametrize(
    ("rules", "more", "said"),
    [
        (
            "retain_available false",
            {},
            "FAIL  it refused the connection: Retain not supported; set",
        ),
        ("max_qos 0", {}, "FAIL  it refused the connection: QoS not supported; allow QoS 1"),
        ("use_username_as_clientid true", LINKS, "FAIL  it ends one connection when this login"),
        ("use_username_as_clientid true", {}, "ok    it accepted a message"),
        ("max_packet_size 1000", LINKS, "note  an alarm may be over its limit"),
    ],
)
def test_a_live_check_passes_only_a_broker_that_the_daemon_can_join(
    limited, agent, rules, more, said
):
    centre = limited("")
    centre.broker.stop()
    centre.broker.extra = (
        f"listener {(port := free_port())} 127.0.0.1\nallow_anonymous true\n{rules}"
    )
    centre.broker.start()
    agent.configure(simulator(), mqtt={"port": port, "username": "site"}, more=more)
    result = wearwatch("check", "--live", "-c", agent.config)
    assert (said in result.stdout, result.returncode) == (True, "FAIL" in said), result.stdout


@pytest.mark.long
def test_a_websocket_a_client_id_and_a_prefix_are_used_at_both_ends(
    limited, agent, stack, tmp_path
):
    centre = limited(
        f"listener {(port := free_port())} 127.0.0.1\nprotocol websockets\nallow_anonymous true"
    )
    heard = stack.enter_context(Subscriber(centre.broker.port, "plant/#"))
    mqtt = {
        "port": port,
        "websocket": "/mqtt",
        "client_id": "thing-7",
        "topic_prefix": "plant/a/ww",
    }
    centre.start(simulator(life=120), mqtt=mqtt)
    assert heard.wait_for(120) == agent.committed()
    assert heard.messages[0][0] == "plant/a/ww/site/status"
    assert all(f"as {it} " in centre.broker.log for it in ("thing-7", "thing-7-commands"))
    assert "1 critical" in wearwatch("watch", "--once", "-c", agent.config).stdout
    options = ("--agent=s*", "--key", centre.key, "-c", agent.config, "-o", tmp_path / "w.npz")
    assert wearwatch("send", "waveform", "points", *options).returncode == 0
    assert wearwatch("check", "--live", "-c", agent.config).returncode == 0
    assert ("no link" in agent.log, centre.subscriber.messages) == (False, [])


@pytest.mark.parametrize(
    "wrong",
    [
        *({"topic_prefix": it} for it in ("", "a/", "a/+/b", "$SYS", "a//b")),
        {"websocket": "ws://host/mqtt"},
        {"alpn": "mqtt"},
        {"client_id": "a\tb"},
    ],
)
def test_a_setting_that_no_broker_would_take_is_refused(agent, wrong):
    with pytest.raises(AgentError, match=f"mqtt.{next(iter(wrong))}: "):
        load_plan(agent.configure(simulator(), mqtt=wrong).config)
