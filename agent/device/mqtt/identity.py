"""What the broker holds under this agent's name, and whether another device uses that name too."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

import msgspec

from wearwatch.agent.device.mqtt.link import Attempts
from wearwatch.agent.messages.posts import Heard, Post, read_post
from wearwatch.agent.messages.status import CLONED, Offline, Presence
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import LONGEST_WILL, Connection
from wearwatch.drivers.link_errors import SubscriptionError
from wearwatch.models.assessment import Assessment

_log = logging.getLogger(__name__)

Inherit = Callable[[bool, Mapping[str, Assessment]], None]
"""Takes whether the broker retained a status, and the health that it retained of each asset."""

# A clone is forgotten after this many heartbeats with no sign of it, or this long if that is more.
_BEATS, _SECONDS = 3, 120.0


class Identity:
    def __init__(self, topics: Topics, heartbeat: float, inherit: Inherit | None) -> None:
        self.retained: dict[str, int] = {}
        """The life of each asset's health on the broker."""
        self.told = False
        """The broker has taken a status of this run."""
        self._topics, self._inherit = topics, inherit
        self._memory = max(_BEATS * heartbeat, _SECONDS)
        self._cloned_until, self._attempts, self._met = -math.inf, Attempts(), False
        self._doubts_retained = False

    @property
    def cloned(self) -> bool:
        return time.monotonic() < self._cloned_until

    def meet(self, connection: Connection, presence: Presence, *, ousted: bool) -> bool:
        """Call on each connection, before anything is published. False if it dared not listen."""

        def subscribe() -> None:
            with suppress(SubscriptionError):
                connection.subscribe([self._topics.status], qos=0, own=False)
            if not self._met:
                # Some brokers send nothing that is retained to a wildcard.
                connection.fetch(list(map(self._topics.health, (*presence.lives, "+"))))

        dared = self._attempts.make(subscribe)
        # Two devices with one id take each other's place, so each finds the other's last word.
        self._doubts_retained = self.told and ousted
        if not self._met:
            posts = self.listen(connection, presence)
            healths = {it.asset: it.content for it in posts if isinstance(it.content, Assessment)}
            self.retained |= {asset: it.life for asset, it in healths.items()}
            if self._inherit:
                self._inherit(any(isinstance(it.content, Heard) for it in posts), healths)
            self._met = True
        return dared

    def listen(self, connection: Connection, presence: Presence) -> list[Post]:
        """Take what has come, and return what of it was retained."""
        retained = []
        while connection.letters:
            letter = connection.letters.popleft()
            with suppress(ValueError):
                post = read_post(letter, self._topics.prefix)
                retained += [post] * letter.retained
                if isinstance(it := post.content, Heard) and it.run != presence.run:
                    last_word = self._doubts_retained and (it.online or it.run)
                    if last_word if letter.retained else it.online:
                        _log.error("%s", CLONED)
                        self._cloned_until = time.monotonic() + self._memory
        return retained

    def will(self, presence: Presence, *, ousted: bool = False) -> Offline:
        """It says no more than that the agent is offline, unless someone would be misled."""
        outdated = any(presence.lives.get(asset) != it for asset, it in self.retained.items())
        bare = Offline(online=False, run=presence.run if ousted and presence.run else msgspec.UNSET)
        full = msgspec.structs.replace(bare, lives=presence.lives)
        return full if outdated and len(msgspec.json.encode(full)) <= LONGEST_WILL else bare

    def outdates(self, will: Offline, presence: Presence) -> bool:
        """Whether that will would now mislead. Only a new connection can bring another."""
        return will.lives != presence.lives and bool(will.lives or self.will(presence).lives)
