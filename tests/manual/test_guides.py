"""The three guides, followed word for word. tests/install makes the environments."""

import re
import urllib.request

import pytest

from support import until
from support.agent import wearwatch
from support.broker import find_mosquitto
from support.cabinet import on_site, throwing
from support.manual import PAGES, examples
from support.pages import Page
from support.ports import free_port


@pytest.fixture(autouse=True)
def installed(reader):
    for opening in ("python3 -m venv", "pip install"):
        reader.take(opening)


def words(text):
    """Less the figures, the sparklines, the strokes' lengths and the names."""
    return re.findall(r"[a-z]{2,}", re.sub(r"strokes? \(.*|v1/.*", "", text.lower()))


@pytest.mark.manual("point-machine.md")
def test_a_point_machine_is_rehearsed_and_then_fitted(reader, agent, logger, broker, subscriber):
    (reader.folder / "trial.toml").write_text(*examples("point-machine.md", "toml"))
    daemon = reader.start("wearwatch run")
    until(lambda: "source cabinet: ended" in daemon.log.read_text())
    reader.interrupt(daemon)
    states = re.findall(r"points-1: (\w+) .*at seq", daemon.log.read_text())
    assert states == ["learning", "healthy", "faulty", "critical"]
    shown = reader.run("wearwatch status -c", exits=(3,))
    assert re.search(r"(?s)Locking takes .* more force .*normal direction.*Gauge and adjust", shown)
    reader.run("wearwatch report")
    assert "points-1" in Page(reader.folder / "trial.html").within("h2")

    profile = reader.take("systemd/install.sh").split()[-1]
    reader.take("editor")
    agent.config.write_text(on_site(wearwatch("init", profile).stdout, logger, broker))
    reader.env["WEARWATCH_CONFIG"] = str(agent.config)
    printed = re.search(r"(?s)```\n(Source cabinet\n.*?)```", PAGES["point-machine.md"].read_text())
    with throwing(logger, thermometer=True):
        checked = reader.run("wearwatch check")
        assert words(checked[checked.index("Source cabinet\n") :]) == words(printed[1])
        reader.take("systemctl enable")
        agent.start()
        subscriber.wait_for(1, "points-1")
        assert re.search(r"points-1 +learning", reader.run("wearwatch status"))


@pytest.mark.manual("your-export.md")
def test_an_export_is_inspected_replayed_and_forecast(reader):
    (reader.folder / "sim.toml").write_text(*examples("your-export.md", "toml"))
    assert "Saved 3000 captures" in reader.run("wearwatch record")
    inspected = reader.run("wearwatch inspect").splitlines()
    (printed,) = examples("your-export.md", "text")
    assert set(printed.splitlines()) <= set(inspected)
    first = re.search(r"(\d+)  faulty .*", reader.run(inspected[-1].strip()))
    assert (int(first[1]), "vibration" in first[0]) == (pytest.approx(2000, abs=200), True)
    assert re.search(r"faulty .* \d+ h \(\d+-\d+\)", reader.run("wearwatch replay"))
    assert "pump" in Page(reader.folder / "pump.html").within("h2")


@pytest.mark.manual("control-centre.md")
def test_a_centre_shows_the_demos_fleet(reader):
    reader.swaps = {"1884": free_port(), ":8080": f":{(port := free_port())}"}
    reader.swaps[":8025"] = f":{free_port()}"
    mail = reader.start("python -u -m aiosmtpd")
    reader.swaps["/usr/sbin/mosquitto"] = find_mosquitto("mosquitto")
    broker = reader.start("/usr/sbin/mosquitto")
    until(lambda: " running" in broker.log.read_text())
    centre = reader.start("wearwatch centre")
    until(lambda: "the page is at" in centre.log.read_text())
    reader.run("wearwatch demo")

    def page(path=""):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}/{path}") as answer:
            return answer.read().decode()

    until(lambda: "Gauge and adjust the lock" in page() and "has stopped" in page())
    until(lambda: "points-3 at demo" in mail.log.read_text())
    until(lambda: "was critical" in page())
    assert "The throws on " in page("assets/demo/points-3")
    assert re.search(r"points-3 +critical .* offline", reader.run("wearwatch watch", exits=(3,)))
