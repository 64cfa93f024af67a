"""The daemon's connections to its broker: for the JSON topics, for Sparkplug, and for commands."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wearwatch.agent.config.plan import Plan
from wearwatch.agent.device.daemon.succession import Succession
from wearwatch.agent.device.mqtt.link import Link
from wearwatch.agent.device.mqtt.publisher import Publisher
from wearwatch.agent.device.sparkplug import Device
from wearwatch.agent.messages.status import Presence
from wearwatch.agent.store.records import Entry
from wearwatch.agent.store.store import Store

if TYPE_CHECKING:
    from wearwatch.agent.device.remote.actions import Host
    from wearwatch.agent.device.remote.receiver import Receiver
    from wearwatch.agent.device.sparkplug.node import EdgeNode

_PARTING_SECONDS = 1.5


@dataclass
class Uplinks:
    store: Store
    host: "Host"
    presence: Callable[[], Presence]
    devices: Callable[[], Mapping[str, Device]]
    succession: Succession
    run: str
    publisher: Publisher | None = None
    node: "EdgeNode | None" = None
    receiver: "Receiver | None" = None

    @property
    def links(self) -> list[Link]:
        return [it for it in (self.publisher, self.node, self.receiver) if it]

    @property
    def error(self) -> str | None:
        others = (f"{it.name}: {it.error}" for it in self.links[1:] if it.error)
        return (self.publisher.error or next(others, None)) if self.publisher else None

    @property
    def cloned(self) -> bool:
        return bool((publisher := self.publisher) and publisher.identity.cloned)

    def announce(self, entries: Sequence[Entry]) -> None:
        for link in (self.publisher, self.node):
            if link:
                link.announce(entries)

    def drop(self, plan: Plan | None) -> None:
        """Stop those that `plan` has no place for as they are; all, if there is none."""
        stale = [it for it in self.links if not plan or it.access != plan.access]
        if plan and self.node and self.node.settings != plan.file.config.sparkplug:
            stale.append(self.node)
        if plan and self.receiver and self.receiver.keys != plan.keys:
            stale.append(self.receiver)
        for link in stale:
            link.stop()
        deadline = time.monotonic() + _PARTING_SECONDS
        for link in stale:
            link.join(deadline)
        self.publisher = None if self.publisher in stale else self.publisher
        self.node = None if self.node in stale else self.node
        self.receiver = None if self.receiver in stale else self.receiver

    def add(self, plan: Plan) -> list[Link]:
        """Make those that `plan` wants and that are missing. The caller starts them."""
        before, access, config = self.links, plan.access, plan.file.config
        agent, folder = config.agent.id, plan.file.state_dir
        if access and not self.publisher:
            self.publisher = Publisher(
                access, agent, self.store, self.presence, self.succession.inherit
            )
        # These two need extras, and cost memory that other devices should not pay.
        if access and config.sparkplug and not self.node:
            from wearwatch.agent.device.sparkplug.node import EdgeNode

            self.node = EdgeNode(access, config.sparkplug, agent, folder, self.devices)
        if access and plan.keys and not self.receiver:
            from wearwatch.agent.device.remote.actions import Actions
            from wearwatch.agent.device.remote.journal import Journal
            from wearwatch.agent.device.remote.receiver import Receiver

            journal = Journal(folder, agent, time.time(), self.run)
            self.receiver = Receiver(
                access, plan.keys, journal, Actions(self.host), self.succession
            )
        return [it for it in self.links if it not in before]
