"""Monitors' states in format 2, with what that release went on to say. Never write them again."""

import dataclasses
import json
from pathlib import Path

import msgspec
import pytest

from support.upgrades import ASSETS, FOLLOWING, gist

FOLDER = Path(__file__).parent / "monitor-2"


@pytest.mark.parametrize("name", ASSETS)
def test_an_asset_in_alarm_carries_on_as_it_would_have(name):
    captures, done, fresh = ASSETS[name]()
    running = fresh()
    assert running.restore((FOLDER / f"{name}.state").read_bytes()) == []
    found = map(running.assess, captures[done : done + FOLLOWING])
    for it, then in zip(found, json.loads((FOLDER / "said.json").read_text())[name], strict=True):
        assert gist(it) == pytest.approx(then, abs=1e-3)


@pytest.mark.parametrize("name", ASSETS)
def test_its_alarm_has_a_finding_before_any_capture_is_judged(name):
    captures, done, fresh = ASSETS[name]()
    running = fresh()
    running.restore((FOLDER / f"{name}.state").read_bytes())
    found = running.assess(dataclasses.replace(captures[done], gap=True))
    first = found.findings[0]
    assert (first.state, first.text) == (found.state, found.reasons[0].text)


@pytest.mark.parametrize("damage", [{"tracks": 3}, {"tracks": {"": {}}}, {"acute": {"x": 1}}])
def test_a_damaged_one_is_learned_again(damage):
    saved = msgspec.msgpack.decode((FOLDER / "jammed.state").read_bytes()) | damage
    (note,) = ASSETS["jammed"]()[2]().restore(msgspec.msgpack.encode(saved))
    assert note.startswith("its saved state is damaged")
