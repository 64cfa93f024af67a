"""Decides which queued assessment goes next, and what each receipt means."""

from collections.abc import Iterator

import msgspec

from wearwatch.agent.store.records import Message
from wearwatch.agent.store.store import Store

_RETRY_SECONDS = 5.0


def addressed(message: Message, agent: str) -> bytes:
    """Under today's names, though it may have been queued under others."""
    names = msgspec.json.encode({"agent": agent, "asset": message.asset})
    if names[1:-1] in message.payload:
        return message.payload
    fields = msgspec.json.decode(message.payload, type=dict[str, msgspec.Raw])
    return msgspec.json.encode({**fields, "agent": agent, "asset": message.asset})


class Backlog:
    """Sends in order. An asset whose message is refused waits, and does not hold up the others."""

    def __init__(self, store: Store) -> None:
        self.refused: dict[str, str] = {}
        """Assets that are being held back, with the broker's reason."""
        self._store = store
        self._cursor = 0
        self._in_flight = 0
        self._retry_at = 0.0
        self._probes: set[int] = set()

    def restart(self, now: float) -> None:
        """For a new connection. Some brokers hang up on what they refuse, so that stays held."""
        self._cursor = self._in_flight = 0
        self._probes.clear()
        self._retry_at = now + _RETRY_SECONDS

    def due(self, room: int, now: float) -> Iterator[Message]:
        if self.refused and now >= self._retry_at:
            # With nothing in flight, the queue can be walked again from its start.
            if not self._in_flight and room:
                self._retry_at = now + _RETRY_SECONDS
                yield from self._probe(room)
            return
        if self._probes:
            return
        for message in self._store.waiting(self._cursor, room, self.refused) if room else ():
            self._cursor = message.id
            self._in_flight += 1
            yield message

    def settle(self, message: Message, refusal: str | None, now: float) -> None:
        self._in_flight -= 1
        probe = message.id in self._probes
        self._probes.discard(message.id)
        if refusal:
            if not self.refused:
                self._retry_at = now + _RETRY_SECONDS
            # Moving it to the end gives each refused asset its turn to be tried.
            self.refused.pop(message.asset, None)
            self.refused[message.asset] = refusal
        # One that slipped through behind a refused one is sent again after it, to keep the order.
        elif probe or message.asset not in self.refused:
            self._store.delivered(message.id)
            if probe:
                del self.refused[message.asset]
                self._cursor = 0

    def _probe(self, room: int) -> Iterator[Message]:
        """The oldest message of each refused asset, alone."""
        for asset in list(self.refused)[:room]:
            oldest = self._store.oldest(asset)
            if oldest is None:
                del self.refused[asset]
            else:
                self._probes.add(oldest.id)
                self._in_flight += 1
                yield oldest
