import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter

import pytest

from support import ROOT
from wearwatch.models.methods import METHODS


def imported(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


# As in docs/architecture.md. A room may import those on the lines below its own, and no others.
ROOMS = {
    "agent": [
        "__main__",
        "cli",
        "demo",
        "device desk centre",
        "store pictures",
        "config",
        "capture terminal",
        "messages",
        "durable errors worker",
    ],
    "models": [
        "training",
        "evaluation",
        "monitor",
        "checks",
        "forecasters",
        "indicators states counts extrapolation",
        "stages",
        "normal",
        "features",
        "methods profiles modelfile graph history capture",
        "arrays assessment errors settings",
    ],
}


def imports_within(folder):
    """For each file or folder in it, the others that it imports."""
    prefix = ".".join(("wearwatch", *folder.relative_to(ROOT).parts, ""))
    rooms = {
        it.stem for it in folder.iterdir() if it.suffix == ".py" or (it / "__init__.py").exists()
    }
    found = {room: set() for room in rooms}
    for path in folder.rglob("*.py"):
        room = path.relative_to(folder).parts[0].removesuffix(".py")
        names = (
            it.removeprefix(prefix).partition(".")[0]
            for it in imported(path)
            if it.startswith(prefix)
        )
        found[room] |= {it if it in rooms else "__init__" for it in names} - {room}
    return found


@pytest.mark.parametrize("package", ROOMS)
def test_a_room_imports_only_those_below_it(package):
    floors = {
        room: floor
        for floor, line in enumerate([*ROOMS[package], "__init__"])
        for room in line.split()
    }
    found = imports_within(ROOT / package)
    assert found.keys() == floors.keys()
    assert [(a, b) for a, others in found.items() for b in others if floors[b] <= floors[a]] == []


@pytest.mark.parametrize(
    "folder",
    [it.parent for package in ROOMS for it in sorted(ROOT.glob(f"{package}/*/**/__init__.py"))],
    ids=lambda it: str(it.relative_to(ROOT)),
)
def test_imports_run_one_way_inside_a_room_too(folder):
    TopologicalSorter(imports_within(folder)).prepare()


def test_no_check_knows_another_and_the_monitor_knows_none():
    assert set().union(*imports_within(ROOT / "models/checks").values()) == {"__init__"}
    names = [it for path in ROOT.glob("models/monitor/*.py") for it in imported(path)]
    known = {it for it in names if re.match(r"wearwatch\.models\.(checks|indicators|states)", it)}
    assert {it.removeprefix("wearwatch.models.checks.") for it in known} == {
        "Answer",
        "Check",
        "Trend",
    }


@pytest.mark.parametrize("room", ["indicators", "states", "forecasters"])
def test_a_room_of_methods_lists_only_what_a_user_can_pick(room):
    built = (it.build.partition(":")[0] for table in METHODS.values() for it in table.values())
    picked = {it.partition(".")[2] for it in built if it.startswith(room)}
    # `vibration` is what `fusion` is for a bearing with no model.
    assert imports_within(ROOT / "models" / room).keys() - {"__init__", "vibration"} == picked


@pytest.mark.parametrize(
    ("package", "forbidden"),
    [
        ("drivers", r"wearwatch\.(agent|models)"),
        ("models", r"wearwatch\.(agent|drivers)|(threading|time|socket|paho|pickle)\b"),
    ],
)
def test_packages_import_only_downwards(package, forbidden):
    paths = list((ROOT / package).rglob("*.py"))
    assert paths
    assert [(p.name, it) for p in paths for it in imported(p) if re.match(forbidden, it)] == []


def test_status_imports_nothing_heavy(agent):
    agent.configure({"driver": "simulator"})
    command = [sys.executable, "-X", "importtime", "-m", "wearwatch.agent", "status"]
    result = subprocess.run([*command, "-c", agent.config], capture_output=True, text=True)
    assert "not running" in result.stdout
    assert not re.search(r"\b(numpy|rich|paho)\b", result.stderr)
