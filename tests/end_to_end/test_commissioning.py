import json
import os
import re
import shlex
import signal
import subprocess

import numpy as np
import pytest
from scipy.io import wavfile

from support import ROOT, meanwhile, until
from support.agent import COMMAND, on_terminal, replayed, simulator, verdicts, wearwatch
from support.logger import RATE, Logger, throws
from support.modbus import ModbusServer
from support.ports import free_port


@pytest.fixture
def logger(stack, tmp_path):
    return stack.enter_context(Logger(tmp_path / "tty"))


@pytest.fixture
def weather(stack):
    """A Modbus thermometer at -2.5 degrees."""
    server = stack.enter_context(ModbusServer({1: ([2**16 - 25], [0])}))
    channel = {"name": "temperature", "unit": "°C", "register": 0, "type": "int16", "scale": 0.1}
    source = {
        "driver": "modbus",
        "host": "127.0.0.1",
        "port": server.port,
        "rate": 10,
        "timeout": 4,
    }
    return server, {"sources.weather": {**source, "silent_after": 2, "channels": [channel]}}


def sending(logger, text):
    """Over and over, whenever the port has room."""
    return meanwhile(lambda: logger.offer(text), 0.05)


def live(agent):
    return wearwatch("check", "--live", "--seconds", 1.5, "-c", agent.config)


def test_a_live_check_shows_each_channel_the_trigger_and_the_broker(
    agent, broker, subscriber, weather
):
    agent.configure(simulator(), mqtt=broker.port, more=weather[1])
    result = wearwatch("check", "--live", "--seconds", 0.1, "-c", agent.config)
    assert "the trigger fired, with current above" in result.stdout
    agent.configure(simulator(), {"capture": {"above": 99}}, broker.port)
    result = wearwatch("check", "--live", "-c", agent.config)
    assert result.returncode == 0, result.stderr
    assert re.search(r"force +- +-[\d.]+ +[\d.]+ +0.0\d+ +kN +[▁-█]{24}", result.stdout)
    assert "did not fire" in result.stdout
    assert "lower capture.above from 99" in result.stdout
    assert "accepted a message" in result.stdout
    until(lambda: len(subscriber.messages) == 2)
    assert subscriber.messages == [("wearwatch/v1/site/check", {"check": True}, False)] * 2


def test_a_live_check_measures_the_rate_and_finds_a_trigger_that_cannot_rest(agent, logger):
    agent.configure({**logger.source, "rate": 50_000}, {"capture": {"above": 0.5, "longest": 1}})
    with sending(logger, b"1e20,2.5\nnan,2.4\n1,x\n" * 20):
        result = live(agent)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert re.search(r"current +[\d.]+ Hz +2.4 +2.5 ", result.stdout)
    assert re.search(r"[1-9]\d* skipped", result.stdout)
    flaws = ("force has no value in", "absurd size", "FAIL  each gap spoils", "such as b'1,x'")
    for text in ("cannot carry", "and not 50000; set `rate`", "never fell under 0.3", *flaws):
        assert text in result.stdout


def test_each_failure_of_a_live_check_has_its_cure(agent, logger, stopped_broker, tmp_path):
    port = free_port()
    (tmp_path / "acl").write_text("topic read #\n")
    stopped_broker.extra = (
        f"listener {port} 127.0.0.1\nallow_anonymous true\nacl_file {tmp_path}/acl"
    )
    stopped_broker.start()
    more = {"sources.gone": {**logger.source, "port": str(tmp_path / "none")}}
    said = live(agent.configure(logger.source, mqtt=port, more=more)).stdout
    for cure in (
        "no sample came in 1.5 s; check",
        "check the cable",
        "the ACL in docs/reference/mqtt.md",
    ):
        assert cure in said
    stopped_broker.stop()
    agent.start()
    said = live(agent).stdout
    for cure in ("systemctl stop wearwatch", "that the broker runs"):
        assert cure in said


def test_a_port_that_the_user_may_not_open_names_the_dialout_group(agent, logger):
    logger.path.resolve().chmod(0)
    # root gives up the capabilities that would let it open the port all the same.
    humble = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.geteuid() == 0)
    command = [*humble, *COMMAND, "check", "--live", "-c", agent.configure(logger.source).config]
    assert "dialout" in subprocess.run(command, capture_output=True, text=True, check=False).stdout


def test_two_sources_on_one_port_are_warned_of(agent, logger):
    more = {
        "sources.b": {**logger.source, "port": str(logger.path.resolve())},
        "assets.b": {"source": "b"},
    }
    result = wearwatch("check", "-c", agent.configure(logger.source, more=more).config)
    assert (result.returncode, "Warning: source b: cabinet opens" in result.stdout) == (0, True)


@pytest.mark.parametrize("name", ["life.npz", "life.csv"])
def test_what_is_recorded_replays_as_the_daemon_assessed_it_and_trains(agent, tmp_path, name):
    agent.configure(simulator(life=110), {"baseline": 20}).start()
    result = wearwatch("record", "-c", agent.config, "points", "-o", tmp_path / name)
    assert "Saved 110 captures" in result.stdout, result.stderr
    until(lambda: agent.seq() == 110)
    suggested = shlex.split(result.stdout.partition("wearwatch replay")[2])
    assert verdicts(replayed(*suggested)) == verdicts(agent.committed())
    if name.endswith("npz"):
        assert (
            wearwatch("train", tmp_path / name, "--baseline", 20, "-o", tmp_path / "m").returncode
            == 0
        )
    saved = (tmp_path / name).read_bytes()
    again = wearwatch("record", "-c", agent.config, "points", "-o", tmp_path / name)
    assert ("already there" in again.stderr, (tmp_path / name).read_bytes()) == (True, saved)


def test_an_interrupted_recording_of_a_sensor_keeps_gaps_stalls_and_slow_channels(
    agent, logger, weather, tmp_path
):
    asset = {"slow": ["weather.temperature"], "capture": {"above": 1, "longest": 10}}
    agent.configure(logger.source, asset, more=weather[1])
    feed = [it.splitlines(keepends=True) for it in throws(3, wears=False)]
    feed[1][150] = b"3.2#\xff\n"
    feed[2][150:150] = feed[2][140:150] * 60
    command = [*COMMAND, "record", "-c", agent.config, "points", "-o", tmp_path / "r.npz"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as recording:
        with sending(logger, b"0,0\n"):
            waiting = {"cabinet", "weather"}
            while waiting:
                waiting -= set(re.findall(r"source (\w+): ok", next(recording.stderr)))
        # More rest than the port can hold: once it is written, the throws have been read.
        logger.write(b"".join(line for throw in feed for line in throw) + b"0,0\n" * 30_000)
        recording.send_signal(signal.SIGINT)
        recording.communicate()
    assert [(it["quality"], it["state"], it["slow"]) for it in replayed(tmp_path / "r.npz")] == [
        (*it, {"temperature": -2.5})
        for it in (("good", "learning"), ("gap", "learning"), ("good", "critical"))
    ]


def test_recording_a_sensor_that_does_not_open_leaves_no_file(agent, logger, tmp_path):
    logger.unplug()
    result = wearwatch(
        "record", "-c", agent.configure(logger.source).config, "points", "-o", tmp_path / "r"
    )
    assert (result.returncode, (tmp_path / "r").exists()) == (1, False)
    assert "check the cable" in result.stderr.splitlines()[-1]


def test_a_slow_channel_goes_with_each_capture_and_its_loss_spoils_none(agent, weather):
    server, more = weather
    more["assets.pump"] = {"source": "cabinet", "profile": "process", "slow": ["temperature"]}
    more["assets.pump"] |= {"capture": {"every": 10}, "idle": {"temperature": 1}}
    agent.configure(simulator(wears=False, speed=100), {"slow": ["temperature"]}, more=more).start()

    def latest():
        return [(it["quality"], it["slow"]) for it in agent.status()["assets"]]

    until(lambda: latest() == [("good", {"temperature": -2.5})] * 2)
    server.on_read = lambda unit, address, registers: registers.__setitem__(0, 0)
    until(lambda: latest() == [(it, {"temperature": 0}) for it in ("good", "idle")])
    server.__exit__()
    until(lambda: latest() == [("good", {})] * 2)
    assert [it.get("untrusted") for it in agent.status()["assets"]] == [
        None,
        {"temperature": "gap"},
    ]


def test_a_broken_loop_and_skipped_lines_show_in_status(agent, logger):
    channels = [{"name": "force", "loop": [-10, 10]}, {"name": "current"}]
    agent.configure({**logger.source, "channels": channels}).start()
    until(lambda: logger.write(b"12,0\n") or agent.source()["state"] == "ok")
    logger.write(b"booting\n12,0\n12,\n0.1,0\n")
    until(lambda: agent.source()["state"] == "failed")
    result = wearwatch("status", "-c", agent.config)
    assert result.returncode == 3
    assert re.search(r"loop of force is broken.*; [1-9] gaps; 2 skipped", result.stdout)


def test_the_driver_on_the_page_loads_through_an_entry_point_and_runs(agent, tmp_path):
    page = (ROOT / "docs/reference/own-driver.md").read_text()
    (tmp_path / "wearwatch_hwmon.py").write_text(re.search(r"(?s)```python\n(.*?)```", page)[1])
    (info := tmp_path / "wearwatch_hwmon-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: wearwatch-hwmon\nVersion: 1.0\n")
    entry = re.search(r'(?m)^hwmon = "(.*)"', page)[1]
    (info / "entry_points.txt").write_text(
        f"[wearwatch.drivers]\nhwmon = {entry}\nodd = absent:X\n"
    )
    (tmp_path / "temp1_input").write_text("41500\n")
    env = {**os.environ, "PYTHONPATH": str(tmp_path)}
    for name, message in (("hwmn", "did you mean 'hwmon'"), ("odd", "module absent; install it")):
        assert (
            message
            in wearwatch("check", "-c", agent.configure({"driver": name}).config, env=env).stderr
        )
    channels = [{"name": "temperature", "path": "temp1_input", "scale": 0.001}]
    source = {"driver": "hwmon", "rate": RATE, "channels": channels}
    agent.configure(source, {"profile": "process", "slow": ["temperature"]}).start(env=env)
    until(agent.seq)
    assert agent.status()["assets"][0]["slow"] == {"temperature": 41.5}


def test_a_wav_replays_with_a_progress_bar_that_stays_out_of_its_output(tmp_path):
    sound = np.random.default_rng(0).normal(0, 0.1, 8000 * 20).astype("f4")
    wavfile.write(tmp_path / "fan.wav", 8000, sound)
    options = ("--profile", "bearing", "--names", "vibration (g)", "--scale", 50, "--json")
    with (tmp_path / "out").open("w") as out:
        shown = on_terminal("replay", tmp_path / "fan.wav", *options, stdout=out)
    assert re.search(r"Reading .*━.*\d+%", shown)
    assert [json.loads(it)["seq"] for it in (tmp_path / "out").read_text().splitlines()] == list(
        range(1, 21)
    )
