import shutil
import socket
import subprocess
import sys
import uuid

import pytest

from support import ROOT, until
from support.agent import simulator

UNIT = ROOT / "systemd/wearwatch.service"


def systemd(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed: apt-get install systemd")
    result = subprocess.run([program, *map(str, arguments)], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def test_the_unit_verifies(tmp_path):
    # verify wants the program to exist, and the real path does only on an installed device.
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/wearwatch/bin/wearwatch", sys.executable))
    assert systemd("systemd-analyze", "verify", "--recursive-errors=yes", unit).stderr == ""


def test_the_sandbox_scores_at_most_2_5():
    result = systemd("systemd-analyze", "security", "--offline=true", "--threshold=25", UNIT)
    assert "Overall exposure level" in result.stdout


def test_the_user_is_made_and_may_open_serial_ports(tmp_path):
    (tmp_path / "etc").mkdir()
    users = ROOT / "systemd/wearwatch.sysusers"
    result = systemd("systemd-sysusers", "--dry-run", f"--root={tmp_path}", users)
    assert "user 'wearwatch'" in result.stderr
    assert "group 'dialout'" in result.stderr


def test_the_daemon_notifies_feeds_the_watchdog_and_logs_for_journald(agent, stack):
    name = uuid.uuid4().hex
    manager = stack.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(f"\0{name}")
    manager.settimeout(30)
    env = {"NOTIFY_SOCKET": f"@{name}", "WATCHDOG_USEC": "900000", "JOURNAL_STREAM": "8:1"}
    agent.configure(simulator(life=100)).start(env=env)
    assert manager.recv(999).startswith(b"READY=1\nSTATUS=")
    assert [manager.recv(999) for _ in range(3)] == [b"WATCHDOG=1"] * 3
    until(lambda: agent.seq() == 100)
    agent.process.terminate()
    until(lambda: manager.recv(999) == b"STOPPING=1")
    until(lambda: agent.log.endswith("<6>stopped\n"))
    assert "<4>points: critical (force." in agent.log
