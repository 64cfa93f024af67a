import getpass
import json
import os
import shutil
import subprocess
import threading
import uuid
from contextlib import AbstractContextManager

from paho.mqtt import client as paho

from support import until
from support.ports import free_port


def find_mosquitto(program="mosquitto"):
    return shutil.which(program, path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")


class Mosquitto(AbstractContextManager):
    """It keeps sessions across a restart, so that a subscriber misses nothing.

    As `installed`, it holds only Mosquitto's own 1,000 messages for each.
    """

    def __init__(self, folder, *, installed=False):
        folder.mkdir()
        self.folder, self.port, self.process = folder, free_port(), None
        self.extra = ""
        self._tuning = "" if installed else "max_queued_messages 999999\nset_tcp_nodelay true\n"

    def start(self):
        config = self.folder / "mosquitto.conf"
        extra = self.extra.replace("/var/lib/mosquitto", str(self.folder))
        saving = f"persistence true\npersistence_location {self.folder}/\n"
        config.write_text(
            f"user {getpass.getuser()}\n{saving * ('persistence' not in extra)}"
            f"{self._tuning}per_listener_settings true\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{extra}\n"
        )
        runs = self.log.count(" running")
        with (self.folder / "log").open("ab") as log:
            self.process = subprocess.Popen([find_mosquitto(), "-c", config], stderr=log)
        until(lambda: self.log.count(" running") > runs or self.process.poll() is not None)
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        path = self.folder / "log"
        return path.read_text() if path.exists() else ""

    def stop(self):
        if self.process:
            self.process.terminate()
            self.process.wait()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, *_):
        self.stop()


def _read_json(message):
    return message.payload if message.topic.endswith("/commands") else json.loads(message.payload)


class Subscriber(AbstractContextManager):
    def __init__(self, port, topic="wearwatch/v1/#", read=_read_json):
        self.messages = []
        ready = threading.Event()
        self.client = client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, uuid.uuid4().hex, clean_session=False
        )
        client.on_subscribe = lambda *_: ready.set()
        client.on_message = lambda _, __, it: self.messages.append((it.topic, read(it), it.retain))
        client.reconnect_delay_set(0.1, 0.5)
        client.connect("127.0.0.1", port, keepalive=10)
        client.subscribe(topic, qos=1)
        client.loop_start()
        assert ready.wait(10)

    def publish(self, topic, payload, *, retain=False):
        payload = json.dumps(payload) if isinstance(payload, dict) else payload
        self.client.publish(topic, payload, 1, retain).wait_for_publish(30)

    def on(self, ending):
        return [body for topic, body, _ in self.messages[:] if topic.endswith(ending)]

    def last(self, ending):
        return (self.on(ending) or [{}])[-1]

    def assessments(self, asset="points"):
        """In order of first arrival, once each. A repeat must equal the first."""
        seen = {}
        for body in self.on(f"/{asset}/assessments"):
            assert seen.setdefault(body["seq"], body) == body
        return list(seen.values())

    def wait_for(self, count, asset="points", seconds=60):
        until(lambda: len(self.assessments(asset)) >= count, seconds)
        return self.assessments(asset)

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
