"""Prometheus, and the schemas."""

import json

import jsonschema
import msgspec
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from support import ROOT, until
from support.agent import simulator, wearwatch
from support.centre import give_past_days, hold_to_schema
from support.manual import examples
from support.pages import Page
from wearwatch.agent.device.sparkplug.session import metrics_of
from wearwatch.agent.messages.schemas import schemas
from wearwatch.models.assessment import Assessment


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
    for throw in agent.committed()[-2:]:
        labels = sorted(("points", "site", "force.rms", "kN", throw["direction"]))
        read = throw["values"]["force.rms"]
        assert [found[(it, *labels)] for it in ("value", "usual")] == [read["value"], read["usual"]]
    assert found["remaining_life_cycles", "p50", "points", "site"] == last["rul"]["p50"]
    assert [key for key, it in found.items() if key[0] == "state" and it] == [
        ("state", last["state"], "points", "site")
    ]


def test_the_schemas_are_current_and_refuse_what_is_wrong():
    assert {it.name: it.read_bytes() for it in (ROOT / "docs/schemas").iterdir()} == schemas(), (
        "make reference"
    )
    example, status = map(json.loads, examples("mqtt.md", "json"))
    hold_to_schema("a/health", example)
    hold_to_schema("a/status", status)
    for topic, body in (("a/health", example | {"state": "fine"}), ("a/status", {"online": True})):
        with pytest.raises(jsonschema.ValidationError):
            hold_to_schema(topic, body)


@pytest.mark.usefixtures("prompt_fits")
@pytest.mark.long
def test_what_the_daemon_publishes_fits_its_schema_and_so_does_a_forecast_of_faults(
    agent, broker, subscriber
):
    give_past_days(agent, "points", 20)
    agent.configure(simulator(life=90), {"limits": {"force.rms": 4}}, broker.port).start()
    # Just after midnight the daemon waits a minute for the day's last captures.
    report = until(lambda: subscriber.last("/faults"), 120)
    assert all(report[it] for it in ("today", "tomorrow", "model")), report
    subscriber.wait_for(90)
    agent.stop()
    until(lambda: subscriber.last("/status") == {"online": False})
    for ending in ("/status", "/health", "/assessments", "/faults"):
        for body in (subscriber.on(ending)[0], subscriber.last(ending)):
            hold_to_schema(ending, body)


def test_a_time_to_critical_is_shown_wherever_life_is_and_never_as_life(agent, tmp_path):
    wear = np.maximum(np.arange(200) - 60, 0) / 400 + np.random.default_rng(0).normal(0, 0.05, 200)
    rows = "".join(f"{1.79e9 + 3600 * at:.0f},{10 + it:.4f}\n" for at, it in enumerate(wear))
    (path := tmp_path / "rows.csv").write_text(f"time,flow\n{rows}")
    asset = {"profile": "process", "indicator": "departure", "baseline": 50, "alarm.hours": 0}
    agent.configure({"driver": "replay", "path": str(path), "speed": 0}, asset).start()
    until(lambda: agent.seq() == 200)
    last = agent.committed()[-1]
    assert (last["state"], last["rul"]) == ("faulty", None)
    jsonschema.validate(last, json.loads(schemas()["assessment.json"]))
    assert "critical in " in wearwatch("status", "-c", agent.config).stdout
    metrics = wearwatch("status", "--prometheus", "-c", agent.config).stdout
    assert f'bound="p50"}} {last["critical_in"]["p50"]}\n' in metrics
    assert ("wearwatch_critical_in_seconds" in metrics, "remaining_life" in metrics) == (
        True,
        False,
    )
    named = {it.name: it.value for it in metrics_of(msgspec.convert(last, Assessment))}
    assert (named["CriticalIn/P50"], named["RUL/P50"]) == (last["critical_in"]["p50"], None)
    wearwatch("report", "-c", agent.config, "-o", tmp_path / "r.html")
    page = Page(tmp_path / "r.html")
    assert "Nothing says when it will fail, but by its own trend it turns critical in" in page.text
    assert "Until critical" in page.text
