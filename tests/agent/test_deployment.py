"""Deploying and rolling back, on real plans and files, with no daemon round them."""

import pytest

from support.agent import simulator
from support.machines import playback
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.desk.playback import train_model
from wearwatch.agent.device.remote.actions import Actions
from wearwatch.agent.messages.commands import Command, RefusalError
from wearwatch.agent.store.records import Checkpoint
from wearwatch.models.modelfile import write_model


class Host:
    """It is its own main loop, and its assets have had no capture."""

    def __init__(self, config):
        self.plan, self.orders = load_plan(config), self

    def ask(self, action):
        return action()

    def checkpoint(self, asset):
        return Checkpoint()

    def apply(self, plan):
        self.plan = plan

    def obey(self, action, asset, attachment=b""):
        command = Command(id="", agent="site", issued=0, expires=0, action=action, asset=asset)
        return Actions(self)(command, attachment)[0]


def with_models(plan):
    return [name for name, it in plan.assets.items() if it.model]


@pytest.fixture
def model(tmp_path):
    given = {"classifier": "limit", "forecaster": "trend"}
    write_model(train_model([playback(0, 100)], given), tmp_path / "own.wwm")
    return (tmp_path / "own.wwm").read_bytes()


def test_a_deployment_leaves_other_assets_alone(agent, model, tmp_path):
    others = {
        "assets.deployed": {"source": "cabinet"},
        "assets.configured": {"source": "cabinet", "model": "own.wwm"},
    }
    host = Host(agent.configure(simulator(), more=others).config)
    host.obey("deploy", "deployed", model)
    before = host.plan
    (tmp_path / "own.wwm").write_bytes(b"half copied")
    host.obey("deploy", "points", model)
    assert with_models(host.plan) == ["points", "deployed", "configured"]
    host.obey("rollback", "points")
    assert all(host.plan.assets[it] is before.assets[it] for it in ("deployed", "configured"))
    assert host.plan.sources["cabinet"].cuts_like(before.sources["cabinet"])
    (tmp_path / "own.wwm").write_bytes(model)
    assert with_models(load_plan(agent.config)) == ["deployed", "configured"]


def test_a_damaged_list_of_models_refuses_a_rollback_until_a_deployment_replaces_it(agent, model):
    host = Host(agent.configure(simulator()).config)
    host.obey("deploy", "points", model)
    (agent.state / "models/deployed.json").write_text("{")
    with pytest.raises(RefusalError, match=r"deployed\.json is damaged .* deploy a model again"):
        host.obey("rollback", "points")
    assert with_models(host.plan) == ["points"]
    assert host.plan.assets["points"].model.path.exists()

    host = Host(agent.config)
    assert "is damaged" in host.plan.notes[0]
    host.obey("deploy", "points", model)
    assert host.plan.notes == load_plan(agent.config).notes == []
