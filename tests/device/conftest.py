"""These boot guests in QEMU, for most of an hour: see `make device-test`."""

import os
import shutil

import pytest

from support import ROOT
from support.guest import PYTHON, Guest, make_disk, make_system
from support.installing import make_wheels

PROGRAMS = ("mmdebstrap", "mke2fs", "cpio", "qemu-system-x86_64", "qemu-system-aarch64")


@pytest.fixture(scope="session")
def tools():
    if os.geteuid() or not all(map(shutil.which, PROGRAMS)):
        pytest.exit(
            "it needs root, and: apt-get install mmdebstrap e2fsprogs cpio mosquitto "
            "qemu-system-x86 qemu-system-arm",
            1,
        )


@pytest.fixture(scope="session")
def installed(tools, tmp_path_factory):
    """A system on which install.sh has run, from a stick with the wheels and a model."""
    bare, carried, folder = map(tmp_path_factory.mktemp, ("bare", "carried", "installed"))
    wheels = make_wheels(carried / "wheels", "MACHINE=x86_64", f"FOR_PYTHON={PYTHON}")
    shutil.copy(ROOT / "tests/formats/1/model.wwm", wheels)
    with Guest(make_system(bare), folder) as guest:
        guest.boot(stick=make_disk(wheels, carried / "stick", "300M"))
        assert guest.sh("ls /sys/class/net").split() == ["lo"]
        said = guest.sh(
            "mount -o ro /dev/vdb /mnt; /mnt/systemd/install.sh\n"
            "cp /mnt/model.wwm /etc/wearwatch; sync"
        )
    assert "Installed" in said
    (bare / "disk").unlink()
    return folder


@pytest.fixture
def guest(installed, tmp_path_factory):
    """A copy of that, not yet booted. A socket's path must be short, so its folder's name is."""
    with Guest(installed, tmp_path_factory.mktemp("guest")) as it:
        yield it
    (it.folder / "disk").unlink()
