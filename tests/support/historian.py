"""The real `wearwatch centre`, in a process of its own."""

import json
import os
import subprocess
import tempfile
import threading
import urllib.error
import urllib.request
from contextlib import AbstractContextManager
from pathlib import Path
from types import SimpleNamespace

import sqlalchemy
from paho.mqtt import publish

from support import until
from support.agent import COMMAND
from support.ports import free_port


def post(broker, *messages, retain=False):
    publish.multiple([(*it, 1, retain) for it in messages], "127.0.0.1", broker.port)


def query(database, statement):
    url = str(database).replace("postgresql:", "postgresql+psycopg:")
    engine = sqlalchemy.create_engine(url if "://" in url else f"sqlite:///{url}")
    try:
        with engine.begin() as connection:
            result = connection.exec_driver_sql(statement)
            return [tuple(it) for it in result] if result.returns_rows else None
    finally:
        engine.dispose()


class Historian(AbstractContextManager):
    def __init__(self, broker, database, *options, show_log=True):
        self.database, self.port, self.process = database, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}"
        self.words = ["--broker", f"127.0.0.1:{broker.port}", "--database", database]
        self.words += ["--listen", f"127.0.0.1:{self.port}", *options]
        self._lines, self._show_log, self._folder = [], show_log, None
        self.headers, self.command = {}, COMMAND

    def start(self, **env):
        before = self.log.count("the page is at")
        command = [*self.command, "centre", *map(str, self.words)]
        self.process = process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env=os.environ | env
        )
        threading.Thread(target=self._read, args=(process.stderr,), daemon=True).start()
        until(lambda: self.log.count("the page is at") > before or process.poll() is not None, 200)
        assert process.poll() is None, self.log
        return self

    def _read(self, stream):
        with stream:
            self._lines.extend(stream)

    @property
    def log(self):
        return "".join(self._lines)

    def configure(self, text):
        """Gives it a -c file."""
        self._folder = tempfile.TemporaryDirectory()
        (path := Path(self._folder.name, "centre.toml")).write_text(text)
        self.words += ["-c", path]
        return self

    def get(self, path, method="GET", body=None, **headers):
        headers = self.headers | headers
        request = urllib.request.Request(self.url + path, body, headers, method=method)
        try:
            answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
        except urllib.error.HTTPError as error:
            answer = error
        with answer:
            return SimpleNamespace(
                status=answer.status, headers=answer.headers, text=answer.read().decode()
            )

    def alarms(self, query=""):
        return json.loads(self.get(f"/api/alarms{query}").text)

    def act(self, path, **details):
        """The answer's code, and its JSON."""
        body, kind = json.dumps(details).encode(), {"Content-Type": "application/json"}
        answer = self.get(f"/api/{path}", "POST", body, **kind)
        return answer.status, json.loads(answer.text)

    def assessments(self, agent="site", asset="points", page=1):
        answer = self.get(f"/api/assets/{agent}/{asset}/assessments?page={page}")
        return json.loads(answer.text) if answer.status == 200 else []

    def gaps(self, agent="site", asset="points"):
        answer = self.get(f"/api/assets/{agent}/{asset}/gaps")
        return json.loads(answer.text) if answer.status == 200 else {}

    def prose(self, path):
        return " ".join(self.get(path).text.split())

    def count(self, table="assessments"):
        return query(self.database, f"SELECT count(*) FROM {table}")[0][0]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        if self.process:
            self.kill()
        if self._folder:
            self._folder.cleanup()
        if self._show_log:
            print(self.log[-5000:], end="")
