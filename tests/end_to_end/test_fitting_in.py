"""Prometheus, the schemas, and the MQTT page's commands, ACL and bridge."""

import json
import re
import shlex
import subprocess

import jsonschema
import msgspec
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support import ROOT, until
from support.agent import simulator, wearwatch
from support.broker import Mosquitto, Subscriber, find_mosquitto, free_port
from wearwatch.agent.commands.keys import generate
from wearwatch.agent.counts.report import FaultReport
from wearwatch.agent.schemas import schemas

PAGE = (ROOT / "docs/mqtt.md").read_text()
SCHEMAS = {
    "health": "assessment",
    "assessments": "assessment",
    "replies": "reply",
    "commands": "command",
}


def block(first_line):
    return re.search(rf"(?s)```\w*\n({re.escape(first_line)}.*?)```", PAGE)[1]


def hold_to_schema(topic, body):
    kind = topic.rpartition("/")[2]
    schema = json.loads((ROOT / f"docs/schemas/{SCHEMAS.get(kind, kind)}.json").read_text())
    jsonschema.validate(json.loads(body.split(b"\n")[1]) if kind == "commands" else body, schema)


@pytest.fixture
def keys(tmp_path):
    generate(tmp_path / "c.key", tmp_path / "c.pub")
    return {"commands": {"public_key": "c.pub"}}


def reset(agent, tmp_path, *options):
    until(lambda: "listening for signed" in agent.log)
    return wearwatch(
        "send", "reset", "points", "--agent", "site", "--key", tmp_path / "c.key", *options
    )


def test_prometheus_own_parser_reads_the_status(agent):
    agent.configure(simulator(life=150), {"limits": {"force.rms": 5}}).start()
    until(lambda: agent.seq() == 150)
    result, last = wearwatch("status", "--prometheus", "-c", agent.config), agent.committed()[-1]
    found = {
        (it.name.removeprefix("wearwatch_"), *sorted(it.labels.values())): it.value
        for family in text_string_to_metric_families(result.stdout)
        for it in family.samples
    }
    assert found["up", "site"] == found["source_up", "cabinet", "site"] == 1
    assert found["health_ratio", "points", "site"] == last["health"]
    assert found["remaining_life_cycles", "p50", "points", "site"] == last["rul"]["p50"]
    assert [key for key, it in found.items() if key[0] == "state" and it] == [
        ("state", last["state"], "points", "site")
    ]


def test_the_schemas_are_current_and_refuse_what_is_wrong():
    assert {it.name: it.read_bytes() for it in (ROOT / "docs/schemas").iterdir()} == schemas(), (
        "make reference"
    )
    example = json.loads(block('{"schema": 1, "agent"'))
    hold_to_schema("a/health", example)
    for topic, body in (("a/health", example | {"state": "fine"}), ("a/status", {"online": True})):
        with pytest.raises(jsonschema.ValidationError):
            hold_to_schema(topic, body)
    fields = {
        "agent": "a",
        "asset": "b",
        "life": 1,
        "time": "",
        "message": None,
        "days": 0,
        "today": None,
    }
    hold_to_schema("a/faults", msgspec.to_builtins(FaultReport(status="too-few-days", **fields)))


def test_over_the_pages_bridge_all_arrives_fits_its_schema_and_commands_come_back(
    agent, broker, subscriber, link, keys, stack, tmp_path
):
    site = stack.enter_context(Mosquitto(tmp_path / "site"))
    bridge = block("# The site's").replace("centre.example.org:8883", f"127.0.0.1:{link.port}")
    site.extra = re.sub(r"(?m)^(bridge_cafile|remote_).*", "", bridge).replace(
        "junction-14", "site"
    )
    site.extra, link.up = site.extra.replace("5 60", "1 2"), False
    site.start()
    agent.configure(simulator(life=120), {"limits": {"force.rms": 4}}, site.port, more=keys).start()
    until(lambda: agent.seq() == 120 and not agent.status()["broker"]["queued"])
    link.up = True
    assert subscriber.wait_for(120) == agent.committed()
    assert reset(agent, tmp_path, "--broker", f"127.0.0.1:{broker.port}").returncode == 0
    agent.stop()
    until(lambda: subscriber.last("/status") == {"online": False})
    assert {topic.rpartition("/")[2] for topic, *_ in subscriber.messages} >= {"status", *SCHEMAS}
    for topic, body, _ in subscriber.messages[::5] + subscriber.messages[-9:]:
        hold_to_schema(topic, body)


def test_the_pages_acl_confines_each_agent_and_lets_the_pages_commands_run(
    agent, stopped_broker, keys, stack, tmp_path
):
    broker, port, users = stopped_broker, free_port(), tmp_path / "users"
    users.write_text("".join(f"{it}:secret\n" for it in ("site", "other", "centre")))
    subprocess.run([find_mosquitto("mosquitto_passwd"), "-U", users], check=True)
    (tmp_path / "acl").write_text(block("# /etc/mosquitto/acl"))
    (tmp_path / "password").write_text("secret")
    broker.extra = f"listener {port} 127.0.0.1\npassword_file {users}\nacl_file {tmp_path}/acl"
    broker.start()
    everything = stack.enter_context(Subscriber(broker.port, "#", lambda it: it.payload))
    login = {"port": port, "username": "site", "password_file": "password"}
    agent.configure(
        simulator(wears=False, speed=100), mqtt=login, more=keys | {"sparkplug": {"group": "g"}}
    ).start()
    until(lambda: everything.on("/assessments") and everything.on("DDATA/site/points"))
    (centre := tmp_path / "centre.toml").write_text(
        f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nusername = "centre"\n'
        'password_file = "password"'
    )
    assert reset(agent, tmp_path, "-c", centre).returncode == 0
    assert wearwatch("watch", "--once", "-c", centre).returncode == 0

    def client(user, program, *words):
        command = [
            program,
            "-h",
            "127.0.0.1",
            "-p",
            str(port),
            "-u",
            user,
            "-P",
            "secret",
            "-V",
            "5",
            *words,
        ]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    forbidden = [
        *(
            ("other", f"wearwatch/v1/{it}")
            for it in ("site/status", "site/points/health", "site/commands", "other/commands")
        ),
        *(("other", f"spBv1.0/{it}") for it in ("g/NDEATH/site", "g/NCMD/other", "STATE/other")),
        ("centre", "wearwatch/v1/site/points/assessments"),
    ]
    for user, topic in forbidden:
        assert (
            "Not authorized"
            in client(user, "mosquitto_pub", "-q", "1", "-t", topic, "-m", "x").stderr
        ), topic
    assert client("other", "mosquitto_sub", "-t", "#", "-W", "1").stdout == ""
    lines = re.findall(r"(?m)^mosquitto_sub -h BROKER (.*?(?:status|health|assessments)')$", PAGE)
    assert len(lines) >= 3
    for line in lines:
        assert (
            '"agent":"site"'
            in client("centre", "mosquitto_sub", *shlex.split(line), "-C", "1", "-W", "30").stdout
        )
