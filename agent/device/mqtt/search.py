"""Looks through the store for what one request wants, a few rows at a time.

An index would cost the SD card a page at every commit, for the sake of a rare question. So the
history is read in order, from where the last search for those assets ended.
"""

import math
from bisect import bisect
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import msgspec

from wearwatch.agent.device.mqtt.backlog import addressed
from wearwatch.agent.messages.repeats import MOST_BYTES, Found, Repeats, Request, pack
from wearwatch.agent.store.records import Message
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import DOUBTFUL_TIME

# About a millisecond's reading, for which a live assessment may have to wait.
_ROWS = 200


class Mark(NamedTuple):
    """A row of an asset's. Its higher numbers are all in later rows."""

    seq: int = 0
    id: int = 0


class _Stamp(msgspec.Struct):
    time: str
    flags: tuple[str, ...] = ()


class Search:
    def __init__(
        self, request: Request, store: Store, sent: range, marks: dict[str, Mark], agent: str
    ) -> None:
        """`sent` are the ids that may be repeated. It starts from `marks`, and moves them on."""
        self._since, self._store, self._sent = request.since, store, sent
        self._marks, self._agent = marks, agent
        self._wanted = {asset: sorted(it) for asset, it in request.wanted.items() if it}
        self._unfinished = set(self._wanted)
        starts = ((marks.get(asset, Mark()), it[0][0]) for asset, it in self._wanted.items())
        self._cursor = min((mark.id * (mark.seq < first) for mark, first in starts), default=0)
        self._found: list[tuple[int, Message]] = []
        self._earlier: dict[str, Mark] = {}
        self._size = 0

    def step(self) -> bool:
        """Returns whether there is more to look through."""
        rows = self._store.history(self._cursor, _ROWS)
        for self._cursor, asset, seq, payload in rows or ():
            if self._cursor >= self._sent.stop:
                return False
            if asset in self._unfinished:
                self._consider(seq, Message(self._cursor, asset, payload))
            if self._size >= MOST_BYTES or not self._unfinished:
                return False
        # What is still wanted is not there, unless the disk fails and it is waiting in memory.
        if rows == [] and not self._store.error:
            self._unfinished.clear()
        return bool(rows)

    def answer(self, run: str | None, room: int) -> bytes | None:
        """In at most `room` bytes, if one assessment fits in that. None if it has no news."""
        found, unfinished = self._found, self._unfinished
        while True:
            marks = self._earlier | {it.asset: Mark(seq, it.id) for seq, it in found}
            reached = {it: marks.get(it, Mark()).seq for it in unfinished}
            assets = self._assets(found, reached)
            repeats = Repeats(agent=self._agent, run=run, since=self._since, assets=assets)
            if len(payload := msgspec.json.encode(repeats)) <= room or len(found) < 2:
                self._marks |= marks
                return payload if assets else None
            found, unfinished = found[: len(found) // 2], set(self._wanted)

    def _consider(self, seq: int, row: Message) -> None:
        spans = self._wanted[row.asset]
        if seq >= spans[-1][1]:
            self._unfinished.remove(row.asset)
        first, last = spans[max(bisect(spans, (seq, math.inf)) - 1, 0)]
        if not first <= seq <= last:
            return
        # A row that is damaged is as good as gone.
        with suppress(msgspec.DecodeError, UnicodeDecodeError):
            stamp = msgspec.json.decode(row.payload, type=_Stamp)
            old = stamp.time < self._since and DOUBTFUL_TIME not in stamp.flags
            if first == 1 and (old or row.id not in self._sent):
                self._earlier[row.asset] = Mark(seq, row.id)
            elif row.id in self._sent:
                self._found.append((seq, Message(row.id, row.asset, addressed(row, self._agent))))
                self._size += len(row.payload)

    def _assets(
        self, found: list[tuple[int, Message]], reached: Mapping[str, int]
    ) -> dict[str, Found]:
        """`reached` has the last number that was looked for, where that is not the last wanted."""
        assets = {}
        for asset, spans in self._wanted.items():
            end = reached.get(asset, spans[-1][1])
            if covered := tuple((first, min(last, end)) for first, last in spans if first <= end):
                assets[asset] = Found(
                    covered=covered,
                    earlier=self._earlier.get(asset, Mark()).seq,
                    packed=pack(it.payload for _, it in found if it.asset == asset),
                )
        return assets
