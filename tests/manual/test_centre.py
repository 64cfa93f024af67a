"""The control centre's pages, against the broker, ACL and bridge that they give."""

import csv
import json
import re
import shutil
import subprocess

import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from support import until
from support.agent import Agent, replayed, simulator, wearwatch
from support.broker import Mosquitto, Subscriber, find_mosquitto
from support.centre import give_past_days, hold_to_schema
from support.historian import Historian
from support.machines import trained_model
from support.manual import PAGES, examples
from support.ports import free_port
from wearwatch.agent.messages.keys import generate

CENTRE_CONF, ACL, SITE_CONF = examples("mqtt.md", "conf")
CENTRE_TOML, SPARKPLUG_TOML, COMMANDS_TOML = examples("centre.md", "toml")
HOST = "127.0.0.1"
WEARING = simulator(life=120)
SOUND = simulator(wears=False, speed=100)


class Centre:
    """The page's broker. `open_port` is a second listener, which needs no login."""

    def __init__(self, broker, folder, stack):
        self.folder, self._stack = folder, stack
        self.port, self.open_port = free_port(), broker.port
        authority = trustme.CA()
        certificate = authority.issue_cert(HOST)
        authority.cert_pem.write_to_path(folder / "ca.pem")
        certificate.cert_chain_pems[0].write_to_path(folder / "broker.pem")
        certificate.private_key_pem.write_to_path(folder / "broker.key")
        users = ("centre", "junction-14", "north-3")
        (folder / "passwd").write_text("".join(f"{it}:SECRET\n" for it in users))
        subprocess.run([find_mosquitto("mosquitto_passwd"), "-U", folder / "passwd"], check=True)
        (folder / "password").write_text("SECRET\n")
        (folder / "acl").write_text(ACL)
        (folder / "centre.toml").write_text(
            CENTRE_TOML.replace("centre.example.org", HOST) + f"port = {self.port}\n"
        )
        conf = CENTRE_CONF.replace("/etc/mosquitto", str(folder))
        broker.extra = conf.replace("listener 8883", f"listener {self.port} {HOST}")
        broker.start()

    def device(self, name, asset, source, *, site=None, more=""):
        """It logs in over TLS, unless its `site` has a broker."""
        (folder := self.folder / name).mkdir()
        shutil.copy(self.folder / "centre.pub", folder)
        login = {"ca_file": "../ca.pem", "username": name, "password_file": "../password"}
        agent = self._stack.enter_context(Agent(folder)).configure(
            source,
            {"limits": {"force.rms": 4}},
            site.port if site else {"port": self.port, **login},
            {"id": name},
        )
        config = agent.config.read_text().replace("[assets.points]", f"[assets.{asset}]")
        agent.config.write_text(config + COMMANDS_TOML + more)
        return agent

    def client(self, user, program, *words):
        login = ["--cafile", self.folder / "ca.pem", "-u", user, "-P", "SECRET"]
        command = [program, "-h", HOST, "-p", str(self.port), *login, "-V", "5", *words]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def publish(self, user, topic, payload, *options):
        """What the broker has against it."""
        words = ("-q", "1", "-t", topic, "-m", payload, *options)
        return self.client(user, "mosquitto_pub", *words).stderr


@pytest.fixture
def centre(stopped_broker, tmp_path, stack):
    return Centre(stopped_broker, tmp_path, stack)


def listen(*agents):
    for agent in agents:
        agent.start(wait=False)
    until(lambda: all("listening for signed" in it.log for it in agents))


def printed(process, text):
    """Its whole lines so far, once one holds the text."""

    def lines():
        return process.log.read_text().split("\n")[:-1]

    until(lambda: any(text in it for it in lines()), 120)
    return lines()


def cells(line):
    return re.split(r"\s\s+", line)


@pytest.mark.manual("mqtt.md")
def test_a_centre_subscribes_over_the_bridge_and_forgets_a_retired_agent(
    reader, centre, stack, tmp_path
):
    generate(tmp_path / "centre.key", tmp_path / "centre.pub")
    everything = stack.enter_context(Subscriber(centre.open_port, read=lambda it: it.payload))
    site = stack.enter_context(Mosquitto(tmp_path / "site"))
    site.extra = SITE_CONF.replace("centre.example.org:8883", f"{HOST}:{centre.port}").replace(
        "/etc/mosquitto/centre-ca.pem", str(tmp_path / "ca.pem")
    )
    site.start()
    far = centre.device("junction-14", "points-14a", WEARING, site=site)
    near = centre.device("north-3", "points-1", SOUND)
    give_past_days(far, "points-14a", 3)

    (login,) = re.findall(r"add `(-p 8883 .*?)`", PAGES["mqtt.md"].read_text())
    reader.swaps = {"BROKER": f"{HOST} {login}", "8883": centre.port}
    status, health, historian, faults, others = (reader.start("mosquitto_sub") for _ in range(5))
    listen(near)
    printed(historian, '"agent":"north-3"')
    listen(far)
    lines = printed(historian, '"asset":"points-14a","seq":120,')
    assert [json.loads(it) for it in lines if "junction-14" in it] == far.committed()
    printed(status, 'wearwatch/v1/junction-14/status {"online":true')
    printed(health, 'wearwatch/v1/junction-14/points-14a/health {"schema":1')
    printed(faults, 'wearwatch/v1/junction-14/points-14a/faults {"schema":1')

    options = ("--agent", "junction-14", "--key", "centre.key", "-c", "centre.toml")
    assert wearwatch("send", "reset", "points-14a", *options, cwd=tmp_path).returncode == 0
    assert "it accepted a message" in wearwatch("check", "--live", "-c", near.config).stdout
    for topic in ("junction-14/commands ", "junction-14/replies {", 'north-3/check {"check":true}'):
        printed(others, f"wearwatch/v1/{topic}")
    far.stop()
    # The retained health is of the life that the reset ended, so the farewell names the new one.
    printed(status, 'wearwatch/v1/junction-14/status {"online":false,"lives":{"points-14a":2}}')
    latest = {topic: body for topic, body, _ in everything.messages[:] if "/junction-14/" in topic}
    assert len(latest) == 7
    for topic, body in latest.items():
        line = body.split(b"\n")[1] if topic.endswith("/commands") else body
        hold_to_schema(topic, json.loads(line))

    reader.swaps = {"BROKER": HOST, "8883": centre.port, "RETIRED": "junction-14"}
    cleared = reader.run("mosquitto_sub", exits=(27,))
    assert ("/points-14a/health {" in cleared, "Timed out" in cleared) == (True, True)
    left = centre.client("centre", "mosquitto_sub", "-t", "#", "-F", "%t", "-W", "1").stdout
    assert {it.split("/")[2] for it in left.splitlines()} == {"north-3"}


@pytest.mark.manual
def test_the_bridge_holds_what_comes_while_it_is_down(agent, subscriber, link, stack, tmp_path):
    """Without TLS, with which Mosquitto 2.0.11 can hang when its handshake is cut short."""
    site = stack.enter_context(Mosquitto(tmp_path / "site"))
    conf = SITE_CONF.replace("centre.example.org:8883", f"{HOST}:{link.port}")
    site.extra = re.sub(r"(?m)^(bridge_cafile|remote_).*", "", conf).replace("5 60", "1 2")
    link.up = False
    site.start()
    agent.configure(WEARING, mqtt=site.port, agent={"id": "junction-14"}).start()
    until(lambda: agent.seq() == 120 and not agent.status()["broker"]["queued"])
    link.up = True
    assert subscriber.wait_for(120) == agent.committed()


@pytest.mark.manual
def test_the_centre_fetches_its_past_through_the_acl_and_the_bridge(centre, stack, tmp_path):
    generate(tmp_path / "centre.key", tmp_path / "centre.pub")
    site = stack.enter_context(Mosquitto(tmp_path / "site", installed=True))
    site.extra = SITE_CONF.replace("centre.example.org:8883", f"{HOST}:{centre.port}").replace(
        "/etc/mosquitto/centre-ca.pem", str(tmp_path / "ca.pem")
    )
    site.start()
    devices = (
        centre.device("junction-14", "p", WEARING, site=site),
        centre.device("north-3", "p", WEARING),
    )
    listen(*devices)
    until(
        lambda: all(it.seq() == 120 and not it.status()["broker"]["queued"] for it in devices), 120
    )
    for it in devices:
        it.stop()
    historian = stack.enter_context(Historian(centre, tmp_path / "centre.db"))
    historian.words[:2] = "-c", tmp_path / "centre.toml"
    historian.start()
    for it in devices:
        it.config.write_text(it.config.read_text().replace("speed = 0", "speed = 0.001"))
    listen(*devices)
    until(lambda: historian.count() >= 240, 60)


@pytest.mark.manual
def test_the_central_broker_keeps_its_messages_through_a_kill(centre, stopped_broker):
    broker = stopped_broker
    broker.stop()
    (broker.folder / "mosquitto.db").unlink()
    broker.extra = broker.extra.replace("autosave_interval 30", "autosave_interval 1")
    broker.start()
    assert not centre.publish("north-3", "wearwatch/v1/north-3/status", "kept", "-r")
    saved = broker.folder / "mosquitto.db"
    until(lambda: saved.exists() and b"kept" in saved.read_bytes())
    broker.kill()
    broker.start()
    assert centre.client("centre", "mosquitto_sub", "-t", "#", "-C", "1").stdout == "kept\n"


@pytest.mark.manual
def test_the_acl_confines_each_agent(centre):
    forbidden = [
        *(f"wearwatch/v1/junction-14/{it}" for it in ("status", "points/health", "commands")),
        *(f"wearwatch/v1/{it}" for it in ("north-3/commands", "north-3/requests")),
        "wearwatch/v1/junction-14/repeats",
        *(f"spBv1.0/{it}" for it in ("g/NDEATH/junction-14", "g/NCMD/north-3", "STATE/north-3")),
    ]
    for topic in forbidden:
        assert "Not authorized" in centre.publish("north-3", topic, "x"), topic
    assert "Not authorized" in centre.publish("centre", "wearwatch/v1/north-3/p/assessments", "x")
    for ending in ("status", "p/health", "p/faults", "p/picture"):
        assert not centre.publish("junction-14", f"wearwatch/v1/junction-14/{ending}", "x", "-r")
    assert centre.client("north-3", "mosquitto_sub", "-t", "#", "-W", "1").stdout == ""


@pytest.mark.manual("centre.md")
def test_a_centre_watches_commands_and_scrapes_its_fleet(
    reader, centre, stack, tmp_path, model_file
):
    reader.swaps = {"BROKER": f"{HOST}:{centre.open_port}", "/var/lib/node_exporter": tmp_path}
    assert COMMANDS_TOML in reader.run("wearwatch keygen")
    worn = centre.device("junction-14", "points-14a", WEARING)
    sound = centre.device("north-3", "points-1", SOUND, more=SPARKPLUG_TOML)
    scada = stack.enter_context(Subscriber(centre.open_port, "spBv1.0/#", lambda it: it.payload))
    assert not centre.publish(
        "centre", "spBv1.0/STATE/scada", '{"online":true,"timestamp":1}', "-r"
    )

    live = reader.start("wearwatch watch -c")
    stream = reader.start("wearwatch watch --broker BROKER --agent")
    printed(stream, "listening to")
    listen(worn, sound)
    until(lambda: worn.source()["state"] == "ended" and sound.seq() > 50)
    until(lambda: scada.on("spBv1.0/north/DDATA/north-3/points-1"))
    assert scada.on("/NBIRTH/north-3")
    assert scada.on("/DBIRTH/north-3/points-1")

    assert ["junction-14", "points-14a", "critical"] in [
        cells(it)[:3] for it in printed(live, "critical")
    ]
    heading, row, summary = reader.run("wearwatch watch", exits=(2,)).splitlines()
    assert cells(heading) == cells(re.search(r"(?m)^Agent .*", PAGES["centre.md"].read_text())[0])
    assert cells(row)[:3] == ["junction-14", "points-14a", "critical"]
    assert summary == "1 asset: 1 critical; 1 agent: 1 online"
    until(lambda: (tmp_path / "assessments.csv").read_text().count("\n") > 40)
    rows = list(csv.DictReader((tmp_path / "assessments.csv").read_text().splitlines()))
    assert [(it["agent"], int(it["seq"])) for it in rows[:40]] == [
        ("north-3", seq) for seq in range(1, 41)
    ]

    reader.env |= dict(it.split("=") for it in reader.take("export").split()[1:])
    assert "when it was critical; saved as alarm.npz" in reader.run("wearwatch send waveform")
    assert len(replayed(tmp_path / "alarm.npz")) >= 6
    assert reader.run("wearwatch send accept").startswith("junction-14: ok: accepted")
    assert reader.run("wearwatch send reset") == "junction-14: ok: life 2 has begun\n"
    printed(live, "reset")
    deployed = reader.run("wearwatch send deploy")
    assert deployed.startswith(f"north-3: ok: model {trained_model().id} has taken over")
    assert reader.run("wearwatch send rollback") == "north-3: ok: it runs with no model again\n"

    reader.env["WEARWATCH_CONFIG"] = str(sound.config)
    assert reader.run("cd ") == ""
    families = text_string_to_metric_families((tmp_path / "wearwatch.prom").read_text())
    (up,) = next(it for it in families if it.name == "wearwatch_up").samples
    assert (up.labels, up.value) == ({"agent": "north-3"}, 1)
