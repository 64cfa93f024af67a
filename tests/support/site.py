"""A device's real store and uplink, in this process, with made-up assessments."""

import time
from contextlib import AbstractContextManager, closing

from support.fleet import assessment
from wearwatch.agent.config.access import Access
from wearwatch.agent.config.schema import MqttSettings
from wearwatch.agent.device.mqtt.publisher import Publisher
from wearwatch.agent.messages.status import Presence, StoreStatus
from wearwatch.agent.store import database
from wearwatch.agent.store.records import Entry
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import format_time


class Site(AbstractContextManager):
    def __init__(self, name, folder, port, assets=("p",), heartbeat=60):
        self.name, self.assets, self.folder, self.seq = name, assets, folder / name, 0
        self.folder.mkdir()
        self.store = Store(self.folder, 2**28)
        access = Access(settings=MqttSettings(host="127.0.0.1", port=port, heartbeat=heartbeat))
        self.publisher = Publisher(access, name, self.store, self.presence)
        self._started = False

    def connect(self):
        self.publisher.start()
        self._started = True
        return self

    def presence(self):
        return Presence(
            agent=self.name,
            run="r",
            version="",
            time=format_time(time.time()),
            sources={},
            queued=self.store.queued,
            dropped=0,
            broker_error=None,
            store=StoreStatus(),
            config_error=None,
            lives=dict.fromkeys(self.assets, 1),
        )

    def assess(self, count=1, *, days_ago=0, queue=True, **changes):
        """So many of each asset."""
        fields = {"run": "r", "time": format_time(time.time() - 86_400 * days_ago)} | changes
        first, self.seq = self.seq + 1, self.seq + count
        entries = [
            Entry(assessment(self.name, asset, seq=seq, **fields), seq == 1, seq, "", (), b"")
            for seq in range(first, self.seq + 1)
            for asset in self.assets
        ]
        self.store.commit(entries, {}, queue=queue)
        if queue:
            self.publisher.announce(entries)
        return self

    def thin(self, condition):
        """As a full store does."""
        with closing(database.open_writable(self.folder)) as store:
            store.execute(f"DELETE FROM history WHERE {condition}")

    @property
    def has_sent_all(self):
        return self.publisher.connected and not self.store.queued

    def __exit__(self, *_):
        if self._started:
            self.publisher.stop()
            self.publisher.join(time.monotonic() + 5)
        self.store.close()
