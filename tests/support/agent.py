import json
import os
import pty
import signal
import sqlite3
import subprocess
import sys
import threading
from contextlib import AbstractContextManager, closing, suppress

import msgspec

from support import until
from wearwatch.agent.config.reference import toml_value
from wearwatch.agent.device.control import Request, ask
from wearwatch.agent.device.status import inquire

COMMAND = [sys.executable, "-m", "wearwatch.agent"]


def wearwatch(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def once(broker, *options):
    result = wearwatch("watch", "--once", "--broker", f"127.0.0.1:{broker.port}", *options)
    return result.returncode, result.stdout.splitlines()


def on_terminal(*arguments, stdout=None):
    near, far = pty.openpty()
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "120", "NO_COLOR": ""}
    with subprocess.Popen(
        [*COMMAND, *map(str, arguments)], stdout=stdout or far, stderr=far, env=env
    ):
        os.close(far)
        shown = b""
        with suppress(OSError):
            while chunk := os.read(near, 4096):
                shown += chunk
    os.close(near)
    return shown.decode()


def replayed(*arguments):
    result = wearwatch("replay", "--json", *arguments)
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def verdicts(assessments):
    """Without who made them and when, which rightly differ between `run` and `replay`."""
    return [
        {key: value for key, value in it.items() if key not in ("agent", "asset", "run", "time")}
        | {key: it[key] | {"dates": None} for key in ("rul", "critical_in") if it.get(key)}
        | {"findings": [found | {"since": None} for found in it["findings"]]}
        for it in assessments
    ]


def simulator(**settings):
    return {"driver": "simulator", "speed": 0, **settings}


class Agent(AbstractContextManager):
    """The real daemon, in a process of its own."""

    def __init__(self, folder, *, show_log=True):
        self.show_log = show_log
        folder.mkdir(exist_ok=True)
        self.config, self.state = folder / "config.toml", folder / "state"
        self.process = None
        self._lines = []

    def configure(self, source, asset=None, mqtt=None, agent=None, more=None, name="points"):
        """`mqtt` is a port or a table; `more` holds other tables by name."""
        tables = {"agent": {"id": "site", "state_dir": "state", **(agent or {})}}
        if mqtt:
            settings = mqtt if isinstance(mqtt, dict) else {"port": mqtt}
            tables["mqtt"] = {"host": "127.0.0.1", **settings}
        tables["sources.cabinet"] = source
        tables[f"assets.{name}"] = {"source": "cabinet", **(asset or {})}
        self.config.write_text(
            "".join(
                f"[{name}]\n" + "".join(f"{k} = {toml_value(v)}\n" for k, v in table.items())
                for name, table in (tables | (more or {})).items()
            )
        )
        return self

    def start(self, *, wait=True, env=None, command=COMMAND, **options):
        # A pipe, since a log file would be stopped by the same limits as the store.
        self.process = subprocess.Popen(
            [*command, "run", "-c", self.config],
            stderr=subprocess.PIPE,
            text=True,
            env={**os.environ, **(env or {})},
            **options,
        )
        self._reader = threading.Thread(target=self._read, args=(self.process.stderr,), daemon=True)
        self._reader.start()
        if wait:
            until(lambda: self._answers() or self.process.poll() is not None)
            assert self.process.poll() is None, self.log
        return self

    def _read(self, stream):
        with stream:
            self._lines.extend(stream)

    def _answers(self):
        return ask(self.state, Request("status"), 30)

    @property
    def log(self):
        return "".join(self._lines)

    def status(self):
        return msgspec.to_builtins(inquire(self.config))

    def source(self, name="cabinet"):
        return self.status()["sources"][name]

    def seq(self):
        return max((it["seq"] for it in self.status()["assets"]), default=0)

    def query(self, statement):
        uri = f"{(self.state / 'store.db').as_uri()}?mode=ro"
        with closing(sqlite3.connect(uri, uri=True)) as database:
            return database.execute(statement).fetchall()

    def committed(self):
        return [json.loads(it) for (it,) in self.query("SELECT message FROM history ORDER BY id")]

    def reload(self):
        before = self.log.count("reloaded")
        self.process.send_signal(signal.SIGHUP)
        until(lambda: self.log.count("reloaded") > before)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(5) == 0, self.log
        self._reader.join()

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join()

    def __exit__(self, *_):
        if self.process:
            self.kill()
        if self.show_log:
            print(self.log[-5000:], end="")
