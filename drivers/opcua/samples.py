"""Makes evenly spaced samples, or whole waveforms, from what a server says of its nodes."""

import math
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from wearwatch.drivers.base import Block, Blocks, Samples
from wearwatch.drivers.stream import Stream, is_outage

# A change that is stamped this near to a sample's time came with it. Stamps are rounded so.
_MICROSECOND = 1e-6


@dataclass(frozen=True)
class Reading:
    place: int
    """Its channel's."""
    value: float | Samples
    """NaN if there is a fault."""
    fault: str | None = None
    time: float = 0.0
    """On the server's clock."""
    overflow: bool = False
    """The server has dropped changes that came before it."""


@dataclass(frozen=True)
class News:
    """Every change up to a time on the server's clock, oldest first."""

    time: float
    readings: list[Reading]


def deliver(stream: Stream, rows: Sequence[Sequence[Reading]]) -> Blocks:
    """Rows that arrived together. A fault is a gap where it begins, and NaN while it lasts."""
    newer = len(rows)
    for faults, run in groupby(rows, lambda row: [it.fault for it in row if it.fault]):
        values = [[it.value for it in row] for row in run]
        newer -= len(values)
        if faults and faults[0] != stream.fault:
            stream.lose()
        yield stream.block(np.array(values).T, fault=next(iter(faults), None), newer=newer)
    if not rows:
        yield stream.nothing()


class Grid:
    """A server tells only of changes. Each value stands until the next, by the server's own clock,
    so late or bunched messages move no sample, and a dead link makes none."""

    def __init__(self, stream: Stream, period: float) -> None:
        self._stream, self._period = stream, period
        self._held: dict[int, Reading] = {}
        # The first sample's time, and how many have been made from it on.
        self._start: float | None = None
        self._made = 0
        self._told = self._arrived = 0.0

    @property
    def begun(self) -> bool:
        return self._start is not None

    def add(self, news: News) -> list[list[Reading]]:
        now, width = time.monotonic(), len(self._stream.signal.channels)
        passed, waited = news.time - self._told, now - self._arrived
        self._told, self._arrived = news.time, now
        # The server's clock has been set, and the time between is not known.
        stepped = passed < -self._period or is_outage(passed - waited, 1 / self._period)
        if stepped or any(it.overflow for it in news.readings):
            self._stream.lose()
            self._start = None
        rows = []
        for reading in [*news.readings, None]:
            until = (min(reading.time, news.time) if reading else news.time) - _MICROSECOND
            while self._start is not None and self._made * self._period < until - self._start:
                rows.append([self._held[it] for it in range(width)])
                self._made += 1
            if reading:
                self._held[reading.place] = reading
        if self._start is None and len(self._held) == width:
            self._start, self._made = news.time, 0
        return rows


class Waveforms:
    """A waveform is whole when each array has changed. Single values stand beside it throughout."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._held: dict[int, Reading] = {}
        self._new: set[int] = set()
        self._misfit: str | None = None

    def add(self, readings: Sequence[Reading], arrays: Collection[int]) -> Blocks:
        blocks, width = [], len(self._stream.signal.channels)
        for it in sorted(readings, key=lambda it: (it.place in arrays, it.time)):
            last = self._held.get(it.place)
            if last and np.array_equal(it.value, last.value, equal_nan=True):
                continue
            if it.place in self._new:
                blocks += self._take(arrays)
            self._held[it.place] = it
            self._new |= {it.place} & set(arrays)
            if len(self._new) == len(arrays) and len(self._held) == width:
                blocks += self._take(arrays)
        yield from blocks or [self.waiting()]

    def waiting(self) -> Block:
        return replace(self._stream.nothing(self._fault()), waiting=True)

    def _fault(self) -> str | None:
        return next((it.fault for it in self._held.values() if it.fault), self._misfit)

    def _take(self, arrays: Collection[int]) -> list[Block]:
        new, self._new, names = self._new, set(), self._stream.signal.names
        values = (self._held[it].value for it in new)
        sizes = {it.size for it in values if isinstance(it, np.ndarray) and it.size}
        self._misfit = None
        if len(sizes) > 1:
            self._misfit = "its arrays differ in length; read each in a source of its own"
        if len(sizes) != 1:
            return []
        samples = np.full((len(names), *sizes), math.nan)
        for place, it in self._held.items():
            if place in arrays and place not in new:
                self._misfit = f"{names[place]} did not change with the other arrays; check it"
            elif np.size(it.value):
                samples[place] = it.value
        return [self._stream.waveform(samples, fault=self._fault())]
