"""Installs as users do, from the package index. They are slow: see `make install-test`."""

import os
import shutil
import subprocess
import sys
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement

from support import ROOT, until
from support.agent import simulator
from support.installing import make_wheels, run

pytestmark = [pytest.mark.install, pytest.mark.timeout(900)]
MODEL = ROOT / "tests/formats/1/model.wwm"


@pytest.fixture(scope="module")
def wheels(tmp_path_factory):
    return make_wheels(tmp_path_factory.mktemp("made") / "wheels")


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_it_installs_outside_the_checkout_and_runs_the_demo(wheels, tmp_path, way):
    wheel = next(wheels.glob("wearwatch-*.whl"))
    source = f"{wheel}[demo]" if way == "wheel" else f"wearwatch[demo] @ git+file://localhost{ROOT}"
    run(sys.executable, "-m", "venv", "env", cwd=tmp_path)
    run("env/bin/pip", "install", "--quiet", source, cwd=tmp_path)
    assert "critical" in run("env/bin/wearwatch", "demo", cwd=tmp_path)
    (page,) = tmp_path.glob("env/lib/*/site-packages/wearwatch/agent/centre/page")
    assert {it.name for it in page.glob("*/*.*")} >= {
        it.name for it in (ROOT / "agent/centre/page").glob("*/*.*") if it.suffix != ".pyc"
    }
    assert not list(tmp_path.glob("env/lib/*/site-packages/models"))


def test_the_core_resolves_to_wheels_for_a_64_bit_pi(tmp_path):
    names = [
        it.name
        for it in make_wheels(tmp_path / "w", "MACHINE=aarch64", "FOR_PYTHON=3.11").glob("*.whl")
    ]
    assert [it for it in names if "aarch64" not in it and "none-any" not in it] == []
    assert any(it.startswith("onnxruntime") for it in names)


def test_the_script_installs_offline_runs_a_model_upgrades_and_uninstalls(wheels, agent, tmp_path):
    root, carried = tmp_path / "a root", shutil.copytree(wheels, tmp_path / "usb stick")
    script = (carried / "systemd/install.sh", "--root", root)
    env = {**os.environ, "PYTHON": sys.executable}
    assert "Installed" in run(*script, "--profile", "bearing", cwd=tmp_path, env=env)
    program, config = root / "usr/local/bin/wearwatch", root / "etc/wearwatch/config.toml"
    assert "bearing" in run(program, "check", "-c", config, cwd=tmp_path)
    assert "wearwatch:" in (root / "etc/passwd").read_text()
    assert (root / "etc/systemd/system/wearwatch.service").exists()
    assert "scikit-learn" not in run(root / "opt/wearwatch/bin/pip", "list", cwd=tmp_path)
    centre = [program, "centre", "--broker", "127.0.0.1:1"]
    refused = subprocess.run(centre, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert "install the `centre` extra" in refused.stderr

    agent.configure(simulator(life=150), {"model": str(MODEL)}).start(
        command=[program], cwd=tmp_path
    )
    until(lambda: agent.seq() == 150)
    agent.stop()
    assert (agent.committed()[-1]["state"], bool(agent.committed()[-1]["model"])) == (
        "critical",
        True,
    )

    (data := root / "var/lib/wearwatch/store.db").parent.mkdir(parents=True)
    for path in (config, data):
        path.write_text("mine")
    code = next(root.glob("opt/wearwatch/lib/*/site-packages/wearwatch/agent/errors.py"))
    code.write_text("old")
    assert "Upgraded" in run(ROOT / "systemd/install.sh", "--root", root, cwd=tmp_path, env=env)
    assert code.read_text() == (ROOT / "agent/errors.py").read_text()
    run(*script, "--uninstall", cwd=tmp_path)
    left = [
        it for it in root.rglob("*") if not it.is_dir() and "wearwatch" in str(it.relative_to(root))
    ]
    assert {it: it.read_text() for it in left} == {config: "mine", data: "mine"}
    assert "systemctl enable" in run(*script, cwd=tmp_path, env=env)
    assert config.read_text() == "mine"


def test_on_a_32_bit_system_it_installs_runs_with_no_model_and_says_why(wheels, agent, tmp_path):
    """The kernel says that it is of 64 bits, as a Pi 4's does, and only Python says otherwise."""
    python = tmp_path / "python"
    python.write_text(
        f'#!/bin/sh\n[ "$1" = -c ] && set -- -c "import sys; sys.maxsize = 2**31 - 1; $2"\n'
        f'exec {sys.executable} "$@"\n'
    )
    python.chmod(0o755)
    script = (wheels / "systemd/install.sh", "--root", tmp_path)
    run(*script, cwd=tmp_path, env={**os.environ, "PYTHON": str(python)})
    program = tmp_path / "usr/local/bin/wearwatch"
    agent.configure(simulator(life=150), {"model": str(MODEL)})
    refused = subprocess.run([program, "check", "-c", agent.config], capture_output=True, text=True)
    assert "32-bit ARM" in refused.stderr
    agent.configure(simulator(life=150)).start(command=[program], cwd=tmp_path)
    until(lambda: agent.seq() == 150)
    assert agent.committed()[-1]["state"] == "critical"


@pytest.mark.parametrize(
    ("machine", "wanted"),
    [*((it, False) for it in ("armv6l", "armv7l", "armv8l")), ("aarch64", True), ("x86_64", True)],
)
def test_onnxruntime_is_asked_for_only_where_it_has_a_wheel(machine, wanted):
    requirement = next(
        it for it in map(Requirement, requires("wearwatch")) if it.name == "onnxruntime"
    )
    assert requirement.marker.evaluate({"platform_machine": machine}) == wanted
