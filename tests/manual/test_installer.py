"""The pages that an installer follows on site."""

import os
import re
import shlex
import ssl
import struct
import subprocess
from contextlib import closing

import pytest
import trustme
from pymodbus.framer import FramerRTU

from support import until
from support.agent import replayed, simulator, wearwatch
from support.broker import find_mosquitto
from support.cabinet import REST, on_site, throwing, throws
from support.manual import examples
from support.modbus import Adapter, ModbusServer
from support.opcua import Plc, make_identity
from support.ports import free_port
from support.sensors import driver_of, take, values
from wearwatch.agent.config.tables import parse_toml


def example(page, word):
    (found,) = (it for it in examples(page, "toml") if word in it)
    return found


@pytest.mark.manual("configuration.md")
def test_the_lives_on_a_device_are_exported_and_train_a_model_that_it_takes(reader, agent):
    sources = [simulator(seed=seed, life=120, throws_a_day=20) for seed in range(3)]
    more = {f"sources.s{n}": it for n, it in enumerate(sources[1:])}
    more |= {f"assets.p{n}": {"source": f"s{n}"} for n in range(2)}
    agent.configure(sources[0], more=more).start()
    until(lambda: [it["seq"] for it in agent.status()["assets"]] == [120] * 3)
    reader.swaps["/etc/wearwatch/config.toml"] = agent.config
    exported = reader.run("wearwatch export")
    assert "lives/site-points-life1.wwl: 120 of 120 captures" in exported
    assert exported.count("last critical") == 3
    assert "points.wwm" in reader.run("wearwatch train")
    agent.configure(sources[0], {"model": "points.wwm"})
    assert "strokes; model " in wearwatch("check", "-c", agent.config).stdout


@pytest.mark.manual("configuration.md")
def test_the_broker_on_the_page_is_logged_in_to_with_a_file_or_a_credential(
    agent, stopped_broker, tmp_path
):
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(certificate := tmp_path / "device.pem")
    issued.private_key_pem.write_to_path(key := tmp_path / "device.key")
    for name in ("password", "mqtt"):
        (tmp_path / name).write_text("horse\n")
    passwd = [find_mosquitto("mosquitto_passwd"), "-c", "-b", tmp_path / "users"]
    subprocess.run([*passwd, "junction-14", "horse"], check=True, capture_output=True)
    stopped_broker.extra = (
        f"listener {port} 127.0.0.1\ncafile {tmp_path}/ca.pem\ncertfile {certificate}\n"
        f"keyfile {key}\nrequire_certificate true\npassword_file {tmp_path}/users"
    )
    stopped_broker.start()
    by_file = parse_toml(example("configuration.md", "ca_file"))["mqtt"]
    by_file |= {"host": "127.0.0.1", "port": port}
    by_credential = {**by_file, "password_credential": "mqtt"}
    del by_credential["password_file"]
    for mqtt in (by_file, by_credential):
        config = agent.configure(simulator(), mqtt=mqtt).config
        env = {**os.environ, "CREDENTIALS_DIRECTORY": str(tmp_path)}
        said = wearwatch("check", "--live", "-c", config, env=env).stdout
        assert ("with TLS" in said, "it accepted a message" in said) == (True, True)


@pytest.mark.manual("drivers.md")
def test_a_source_is_checked_live_and_a_day_is_recorded(reader, logger, broker, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(on_site(example("configuration.md", "[agent]"), logger, broker))
    reader.env["WEARWATCH_CONFIG"] = str(config)

    with throwing(logger):
        assert "points-14a: the trigger fired" in reader.run("wearwatch check")

    recording = reader.start("wearwatch record")
    until(lambda: logger.offer(REST) or "source cabinet: ok" in recording.log.read_text())
    logger.write(REST + throws(50))
    assert recording.wait() == 0
    said = recording.log.read_text()
    assert "Saved 50 captures of points-14a to day-1.npz" in said
    _, *options = shlex.split(said.partition("wearwatch replay")[2])
    assert replayed(tmp_path / "day-1.npz", *options)[-1]["state"] == "healthy"


def frame(counter, *readings):
    body = struct.pack("<Bhh", counter, *readings)
    return b"\xaa\x55" + body + struct.pack(">H", FramerRTU.compute_CRC(body))


@pytest.mark.manual("drivers.md")
@pytest.mark.parametrize(
    ("word", "sent", "expected"),
    [
        ("loop", b"2198,3\r\n", [1.5, 12.5]),
        ("ignore", b"DL-2 ready\r\n2026-03-02 06:14:09.120,1.5,0.2\r\n", [1.5, 0.2]),
        ("frame", frame(0, 300, -2), [300, -2]),
    ],
)
def test_each_serial_example_reads_what_it_says(logger, word, sent, expected):
    source = parse_toml(example("drivers.md", word))["sources"]["cabinet"]
    with closing(driver_of({**source, "port": str(logger.path)}).blocks()) as blocks:
        next(blocks)
        logger.write(sent)
        assert values(take(blocks, 1))[:, 0] == pytest.approx(expected)


@pytest.mark.manual("drivers.md")
def test_the_modbus_example_reads_a_float_backwards_from_input_register_30007(stack):
    registers = [0] * 6 + list(struct.unpack(">HH", struct.pack("<f", 12.34)))
    server = stack.enter_context(ModbusServer({1: ([0], registers)}))
    source = parse_toml(example("drivers.md", "DCBA"))["sources"]["cabinet"]
    with closing(driver_of({**source, "port": server.port}).blocks()) as blocks:
        assert values(take(blocks, 1))[0, 0] == pytest.approx(12.34)


@pytest.mark.manual("drivers.md")
def test_the_slow_channel_example_puts_the_temperature_in_an_assessment(
    agent, logger, stack, tmp_path
):
    server = stack.enter_context(ModbusServer({1: ([0, 2**16 - 25], [0])}, rtu=True))
    bus = stack.enter_context(Adapter(tmp_path / "bus", server))
    text = example("drivers.md", "slow").replace("/dev/ttyUSB0", str(logger.path))
    text = text.replace("/dev/ttyUSB1", str(bus.path))
    agent.config.write_text(f'[agent]\nid = "site"\nstate_dir = "state"\n{text}')
    agent.start()
    until(lambda: logger.greet(agent) and agent.source("weather")["state"] == "ok")
    logger.write(throws(1))
    until(agent.seq)
    assert agent.status()["assets"][0]["slow"] == {"temperature": -2.5}


@pytest.mark.manual("opcua.md")
def test_the_controller_on_the_page_is_read_with_the_certificate_made_there(
    reader, agent, stack, tmp_path
):
    reader.run("openssl")
    make_identity(tmp_path, "plc")
    trusted = ssl.PEM_cert_to_DER_cert((tmp_path / "opcua.pem").read_text())
    variables = {"Current": 4.5, "Pressure": 2.25}
    plc = stack.enter_context(Plc(variables, keys=tmp_path, admits=lambda *it: it[2] == trusted))
    plain, keys = examples("opcua.md", "toml")
    text = plain.replace('url = "opc.tcp://plc-1:4840"', f'url = "{plc.url}"\n{keys}')
    agent.config.write_text(f'[agent]\nid = "site"\nstate_dir = "state"\n{text}')
    said = wearwatch("check", "--live", "--seconds", 4, "-c", agent.config).stdout
    assert re.search(r"(?s)current .* 4\.5 +4\.5 .*pressure .* 2\.25 +2\.25 ", said), said


@pytest.mark.manual("own-driver.md")
def test_the_driver_on_the_page_passes_a_live_check(reader, tmp_path):
    # pip would fetch a build backend, so this lays down what it would install.
    reader.take("/opt/wearwatch/bin/pip")
    project = parse_toml(example("own-driver.md", "[project]"))["project"]
    ((group, entries),) = project["entry-points"].items()
    ((name, target),) = entries.items()
    module = target.partition(":")[0]
    (tmp_path / f"{module}.py").write_text(*examples("own-driver.md", "python"))
    (info := tmp_path / f"{module}-{project['version']}.dist-info").mkdir()
    (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: {project['version']}\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {target}\n")

    (tmp_path / "temp1_input").write_text("41500\n")
    source = example("own-driver.md", "[sources").replace("/sys/class/hwmon/hwmon0/", "")
    (config := tmp_path / "config.toml").write_text(
        f'[agent]\nid = "site"\nstate_dir = "state"\n{source}'
        '[assets.pi]\nsource = "board"\nprofile = "process"\n'
    )
    reader.env |= {"WEARWATCH_CONFIG": str(config), "PYTHONPATH": str(tmp_path)}
    assert re.search(r"temperature .* 41\.5 +41\.5 .*°C", reader.run("wearwatch check"))
