"""Debian's PostgreSQL, in a cluster of the test's own on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import AbstractContextManager
from pathlib import Path

from support import until
from support.ports import free_port


def find_postgres():
    return max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)


class Postgres(AbstractContextManager):
    def __init__(self):
        # It refuses to run as root, and that user could not enter pytest's folders.
        self._as = {"user": "postgres"} if os.geteuid() == 0 else {}
        self._bin, self.folder = find_postgres().parent, Path(tempfile.mkdtemp(prefix="postgres-"))
        if self._as:
            shutil.chown(self.folder, "postgres")
        self.port, self.process = free_port(), None
        self.url = f"postgresql://centre@127.0.0.1:{self.port}/postgres"
        options = ("-U", "centre", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        assert self._run("initdb", "-D", "data", *options).returncode == 0

    def _run(self, program, *words, **options):
        command = [self._bin / program, *words]
        return subprocess.run(
            command, cwd=self.folder, capture_output=True, check=False, **self._as, **options
        )

    def run(self, program, *words, **options):
        """One of its clients."""
        login = ("-h", "127.0.0.1", "-p", str(self.port), "-U", "centre")
        assert self._run(program, *login, *words, **options).returncode == 0

    def start(self):
        address = ("-h", "127.0.0.1", "-p", str(self.port))
        command = [self._bin / "postgres", "-D", "data", *address, "-k", ""]
        self.process = subprocess.Popen(
            command, cwd=self.folder, stderr=subprocess.DEVNULL, **self._as
        )
        until(lambda: self._run("pg_isready", *address).returncode == 0, 120)
        return self

    def crash(self):
        """It stops at once, and recovers from its log when it next starts."""
        self.process.send_signal(signal.SIGQUIT)
        self.process.wait()

    def __exit__(self, *_):
        if self.process:
            self.crash()
        shutil.rmtree(self.folder)
