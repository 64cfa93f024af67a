"""The wheels for a 64-bit Pi, on the oldest core that such a Pi has."""

import json
import shutil
import zipfile

import pytest

from support.agent import replayed, simulator, wearwatch
from support.guest import PYTHON, RELEASE
from support.installing import make_wheels, run

pytestmark = [pytest.mark.device, pytest.mark.timeout(3600)]

# The whole system is in memory, so the kernel needs no module.
INIT = f"""#!/bin/busybox sh
busybox mount -t proc proc /proc; busybox mount -t sysfs sys /sys; busybox mount -t devtmpfs dev /dev
busybox grep 'CPU part' /proc/cpuinfo
PYTHONPATH=/site python{PYTHON} -m wearwatch.agent replay --json life.npz --model points.wwm
echo "exit $?"
busybox poweroff -f
"""  # noqa: E501
CORTEX_A53 = "0xd03"


def test_a_replay_with_a_model_on_a_cortex_a53_equals_that_on_x86_64(
    tools, agent, model_file, tmp_path
):
    root, packages = tmp_path / "root", "python3,libstdc++6,busybox-static,linux-image-arm64"
    run("mmdebstrap", "--variant=extract", "--arch=arm64", f"--include={packages}", RELEASE, root)
    kernel = shutil.move(next(root.glob("boot/vmlinuz*")), tmp_path / "vmlinuz")
    shutil.rmtree(root / "lib/modules")
    for wheel in make_wheels(tmp_path / "w", "MACHINE=aarch64", f"FOR_PYTHON={PYTHON}").glob(
        "*.whl"
    ):
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(root / "site")
    for folder in ("proc", "sys", "dev", "tmp"):
        (root / folder).mkdir(exist_ok=True)
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    shutil.copy(model_file, root)
    config = agent.configure(simulator(seed=7, life=250)).config
    assert wearwatch("record", "-c", config, "points", "-o", root / "life.npz").returncode == 0
    run("sh", "-c", "find . | cpio --quiet -o -H newc >../initrd", cwd=root)

    machine = "-machine virt -accel tcg -cpu cortex-a53 -m 2048 -nodefaults -nic none -display none"
    said = run(
        "qemu-system-aarch64",
        *f"{machine} -serial stdio -no-reboot -kernel {kernel} -initrd initrd".split(),
        *("-append", "console=ttyAMA0 loglevel=1 panic=-1"),
        cwd=tmp_path,
        input="",
    )
    assert (CORTEX_A53 in said, "exit 0" in said) == (True, True), said[-3000:]
    there = [json.loads(it) for it in said.splitlines() if it.startswith("{")]
    here = replayed(root / "life.npz", "--model", model_file)
    assert there == here
    assert (len(here), here[-1]["state"], bool(here[-1]["rul"])) == (250, "critical", True)
