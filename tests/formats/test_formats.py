"""Files as released versions wrote them, from simulated machines. Never write them again."""

import json
import shutil
from pathlib import Path

import pytest

from support import plant
from support.agent import simulator
from support.machines import assess, life, monitor, playback, states
from support.upgrades import gist
from wearwatch.agent.desk.lives.playback import open_life
from wearwatch.agent.desk.playback import fingerprint, train_on
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.models.modelfile import read_model

VERSIONS = sorted(Path(__file__).parent.glob("[0-9]*"))


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda it: it.name)
def test_a_released_model_still_runs(folder):
    model = read_model(folder / "model.wwm")
    assessments = assess(life(20, 220), model, **model.brought)
    assert states(assessments) == ["learning", "healthy", "faulty", "critical"]
    assert assessments[-30].rul


def test_the_second_releases_models_keep_their_ids_and_say_what_they_said():
    folder = Path(__file__).parent / "model-2"
    points, pump = (read_model(folder / f"{it}.wwm") for it in ("points", "pump"))
    assert (points.id, pump.id) == ("956ba164556d", "85a04086bf98")
    rows = plant.run(monitor(pump, **pump.brought), plant.pump_rows(9, 600))
    found = {"points": assess(life(20, 220), points)[59::20], "pump": rows[239::40]}
    said = json.loads((folder / "said.json").read_text())
    assert {name: list(map(gist, each)) for name, each in found.items()} == said


def test_a_life_from_the_second_release_keeps_its_inferred_directions():
    old = open_life(Path(__file__).parent / "life-2/points.wwl", ReadOptions(), {}, None).measured()
    assert fingerprint(old) == "0f52c3ab25d6"
    assert [it.regime for it in old.measurements] == ["first", "second"] * 65


def test_a_released_life_is_the_same_life_and_trains_beside_a_new_one():
    old = open_life(Path(__file__).parent / "life-1/points.wwl", ReadOptions(), {}, None).measured()
    assert len(old.measurements) == 130
    assert fingerprint(playback(1, 130).measured()) == "5f81bcab1dd3"
    model = train_on([old, playback(2, 150).measured()], {})
    assert assess(life(20, 220), model)[-1].state == "critical"


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda it: it.name)
def test_a_released_store_still_opens_whole(folder, agent, broker, subscriber):
    """It holds 50 undelivered assessments of a machine that had turned faulty."""
    shutil.copytree(folder / "state", agent.state)
    asset = {"model": str(folder / "model.wwm"), "limits": {"force.rms": 4.2}}
    agent.configure(simulator(life=10), asset, broker.port).start()
    received = subscriber.wait_for(51)
    assert [it["seq"] for it in received[:51]] == list(range(1, 52))
    assert received[:51] == agent.committed()[:51]
    assert [it["state"] for it in received[49:51]] == ["faulty", "faulty"]
    assert agent.status()["details"]["points"]["notes"] == []
