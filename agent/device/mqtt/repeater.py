"""Answers a centre's requests for what it lacks. Anyone may ask, so each cost has a cap."""

import logging
import math
from contextlib import suppress
from functools import partial

import msgspec

from wearwatch.agent.device.mqtt.link import Attempts
from wearwatch.agent.device.mqtt.search import Mark, Search
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.messages.repeats import Request
from wearwatch.agent.messages.status import Presence
from wearwatch.agent.messages.topics import Topics
from wearwatch.agent.store.store import Store
from wearwatch.drivers.connection import LONGEST_MESSAGE, Connection

_log = logging.getLogger(__name__)

# An answer is followed by a rest of this long, or of this many times as long as it took to find
# and send. So a slow link or disk is left to the live assessments for four fifths of the time.
_REST_SECONDS, _REST_TIMES = 1.0, 4
# The answers that each asset is worth in a day. It caps a mobile link's bill.
_A_DAY = 2000
# So many requests in one spell of so many seconds are a flood. It does not listen to the rest.
_FLOOD, _SPELL_SECONDS = 30, 10.0


class Repeater:
    """It keeps only the latest request, and answers only when there is no backlog."""

    def __init__(self, store: Store, topics: Topics) -> None:
        self._store, self._topics, self._attempts = store, topics, Attempts()
        self._marks: dict[str, Mark] = {}
        self._request: Request | None = None
        self._search: Search | None = None
        self._heard = 0
        self._spell_ends = self._began = self._due = self._paid_until = -math.inf

    def meet(self, connection: Connection, *, may_subscribe: bool) -> None:
        """Call on each connection, before its status invites a request."""
        self._heard, self._search = 0, None
        if may_subscribe:
            self._attempts.make(partial(connection.subscribe, [self._topics.requests], qos=0))

    def listen(self, connection: Connection, now: float) -> None:
        """Takes the requests out of the connection's letters."""
        topic = self._topics.requests
        if now >= self._spell_ends:
            if self._heard >= _FLOOD:
                connection.heed(topic, on=True)
            self._heard, self._spell_ends = 0, now + _SPELL_SECONDS
        for letter in [it for it in connection.letters if it.topic == topic]:
            connection.letters.remove(letter)
            self._heard += 1
            if self._heard == _FLOOD:
                _log.warning("requests for repeats come too fast, and are ignored for a while")
                connection.heed(topic, on=False)
            elif self._heard < _FLOOD:
                with suppress(msgspec.DecodeError, RecursionError, UnicodeDecodeError):
                    self._request = msgspec.json.decode(letter.payload, type=Request)

    def work(self, connection: Connection, presence: Presence, now: float) -> bytes | None:
        """One short step. Returns an answer, once it has one."""
        if self._request and not self._search and now >= self._due:
            if self._store.queued > connection.window or (sent := self._store.sent_ids()) is None:
                return None
            self._search = Search(self._request, self._store, sent, self._marks, presence.agent)
            self._request, self._began = None, now
        if not (search := self._search) or search.step():
            return None
        self._search = None
        self._paid_until = max(self._paid_until, now) + DAY / _A_DAY / max(len(presence.lives), 1)
        self.settle(now)
        room = min(connection.room(self._topics.repeats), LONGEST_MESSAGE)
        return search.answer(presence.run, room)

    def settle(self, now: float) -> None:
        """The broker has taken the answer, or refused it."""
        rest = max(_REST_SECONDS, _REST_TIMES * (now - self._began))
        self._due = max(now + rest, self._paid_until - DAY)

    def wait(self, now: float) -> float:
        """Seconds until it has work that no message or receipt will announce."""
        if self._search:
            return 0.0
        return self._due - now if self._request and now < self._due else math.inf
