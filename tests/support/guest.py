"""Debian 12 in QEMU under software emulation, with no network card."""

import base64
import json
import shutil
import socket
import subprocess
import tempfile
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

from support import until
from support.installing import run

RELEASE = "bookworm"
PYTHON = "3.11"
ADAPTER = "/dev/serial/by-id/usb-QEMU_QEMU_USB_SERIAL_LOGGER-if00-port0"

_PACKAGES = "linux-image-6.12-amd64,systemd-sysv,udev,dbus,kmod,procps,python3-venv,i2c-tools,socat"
# It says that it is there, then runs each line that comes, and answers with its code and output.
_SHELL = """#!/bin/sh
exec <>/dev/virtio-ports/shell >&0
echo 0
while read -r script; do
    echo "$script" | base64 -d >/run/script
    sh -e /run/script </dev/null >/run/output 2>&1
    echo "$? $(base64 -w0 /run/output)"
done
"""
_SERVICES = {
    "shell": "/usr/local/bin/shell",
    "broker": "socat TCP-LISTEN:1883,bind=127.0.0.1,reuseaddr OPEN:/dev/virtio-ports/broker",
}


def make_disk(folder, disk, size):
    run("mke2fs", "-q", "-F", "-t", "ext4", "-d", folder, disk, size)
    return disk


def make_system(folder):
    """Puts a kernel, an initrd and a disk there."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) / "root"
        run("mmdebstrap", "--variant=apt", "--arch=amd64", f"--include={_PACKAGES}", RELEASE, root)
        (shell := root / "usr/local/bin/shell").write_text(_SHELL)
        shell.chmod(0o755)
        for name, command in _SERVICES.items():
            (root / f"etc/systemd/system/{name}.service").write_text(
                f"[Unit]\nStartLimitIntervalSec=0\n[Service]\nExecStart={command}\n"
                "Restart=always\nRestartSec=1\n[Install]\nWantedBy=multi-user.target\n"
            )
        run("chroot", root, "systemctl", "enable", *_SERVICES)
        for name in ("vmlinuz", "initrd"):
            shutil.copy(next(root.glob(f"boot/{name}*")), folder / name)
        make_disk(root, folder / "disk", "3G")
    return folder


class Guest(AbstractContextManager):
    """It runs on its own copy of a system, so its folder is a system too."""

    def __init__(self, system, folder):
        self.folder = folder
        self._process = self._shell = None
        run("cp", "--sparse=always", *(system / it for it in ("vmlinuz", "initrd", "disk")), folder)

    def boot(self, *, stick=None, broker=None):
        """`stick` is a second disk. `broker` is a port here, which is its own 1883."""
        options = """
            -accel tcg -cpu Nehalem -m 1024 -nodefaults -nic none -display none
            -kernel vmlinuz -initrd initrd -serial file:console
            -drive file=disk,format=raw,if=virtio -device virtio-rng -device virtio-serial
            -chardev socket,id=shell,path=shell -device virtserialport,chardev=shell,name=shell
            -chardev socket,id=adapter,path=adapter,server=on,wait=off
            -device qemu-xhci -device usb-serial,chardev=adapter,serial=LOGGER
        """
        if stick:
            options += f" -drive file={stick},format=raw,if=virtio,readonly=on"
        if broker:
            options += f" -chardev socket,id=broker,host=127.0.0.1,port={broker},reconnect=1"
            options += " -device virtserialport,chardev=broker,name=broker"
        kernel = "root=/dev/vda rw console=ttyS0 quiet mitigations=off"
        (self.folder / "shell").unlink(missing_ok=True)
        with socket.create_server(str(self.folder / "shell"), family=socket.AF_UNIX) as server:
            server.settimeout(30)
            self._process = subprocess.Popen(
                ["qemu-system-x86_64", *options.split(), "-append", kernel], cwd=self.folder
            )
            with server.accept()[0] as link:
                link.settimeout(1200)
                self._shell = link.makefile("rwb")
        self._answer()
        return self

    def sh(self, script):
        """Runs it as root, and returns what it printed."""
        self._shell.write(base64.b64encode(script.encode()) + b"\n")
        self._shell.flush()
        return self._answer()

    def _answer(self):
        code, _, text = self._shell.readline().partition(b" ")
        output = base64.b64decode(text).decode(errors="replace")
        assert code.strip() == b"0", output
        return output

    def serve(self, config):
        """Starts the installed unit, now and at each boot."""
        self.sh(
            f"cat >/etc/wearwatch/config.toml <<'END'\n{config}\nEND\n"
            "systemctl enable --now wearwatch\nsync"
        )

    def unit(self, name):
        """One of the properties that systemd keeps of it."""
        return self.sh(f"systemctl show wearwatch --value -p {name}").strip()

    def log(self):
        return self.sh("journalctl --boot --unit wearwatch --output cat")

    def wait_for(self, condition, seconds=300):
        """Returns the first status of which it is true."""

        def met():
            status = json.loads(self.sh("wearwatch status --json || true"))
            return condition(status) and status

        return until(met, seconds)

    @contextmanager
    def plugged_in(self):
        """A logger on its USB serial adapter, which is there only meanwhile."""
        with socket.socket(socket.AF_UNIX) as plug:
            plug.connect(str(self.folder / "adapter"))

            def offer(text):
                # A port echoes until it is set up, and QEMU stands still while that is not read.
                with suppress(BlockingIOError):
                    plug.recv(65536, socket.MSG_DONTWAIT)
                with suppress(BlockingIOError):
                    plug.send(text, socket.MSG_DONTWAIT)

            yield SimpleNamespace(offer=offer)

    def committed(self):
        code = (
            "import sqlite3; store = sqlite3.connect('file:store.db?mode=ro', uri=True); "
            "assert store.execute('PRAGMA integrity_check').fetchall() == [('ok',)]; "
            "[print(*it) for it in store.execute('SELECT message FROM history ORDER BY id')]"
        )
        lines = self.sh(f'cd /var/lib/wearwatch; python3 -c "{code}"').splitlines()
        return list(map(json.loads, lines))

    def cut_power(self):
        """All that its kernel has not yet written is lost."""
        if self._process:
            self._process.kill()
            self._process.wait()
        if self._shell:
            self._shell.close()
        self._process = self._shell = None

    def __exit__(self, failure, *_):
        if failure and self._shell:
            with suppress(OSError, AssertionError):
                print(self.log()[-5000:])
        self.cut_power()
