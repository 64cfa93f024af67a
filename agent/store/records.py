"""What the store keeps."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

import msgspec

from wearwatch.agent.messages.faults import FaultReport
from wearwatch.models.assessment import Assessment

Fault: TypeAlias = Literal["abnormal", "stalled"]

_SPARK_POINTS = 24
# With their notes, so many still fit a message.
_MOST_RESETS = 8


class Spark(msgspec.Struct):
    """Health over the whole life, in few enough points to print."""

    points: list[float] = msgspec.field(default_factory=list)
    stride: int = 1
    count: int = 0

    def add(self, health: float) -> None:
        """Each point is the lowest health of its run of captures."""
        if self.count == _SPARK_POINTS * self.stride:
            self.points = list(map(min, self.points[::2], self.points[1::2]))
            self.stride *= 2
        if self.count % self.stride:
            health = min(health, self.points.pop())
        self.points.append(health)
        self.count += 1


class Progress(msgspec.Struct, frozen=True):
    """Where cutting an asset's captures had got to."""

    trigger: str = ""
    level: tuple[float, float] | None = None
    """What was worked out for that trigger."""
    played: int = 0
    digest: int = 0
    """Of a recording: how many captures have been assessed, and a checksum of the last."""
    shapes: tuple[tuple[float, ...], ...] = ()
    """Of throws on a second load, by which those that the trigger misses are known."""


class Tally(msgspec.Struct, frozen=True, array_like=True):
    """One asset's good captures on one day, which is numbered from 1970."""

    life: int
    day: int
    captures: int = 0
    abnormal: int = 0
    stalled: int = 0
    degrees: float = 0.0
    """The sum of the temperature's readings."""
    readings: int = 0
    partial: bool = False
    """A stop, a reset or a doubtful clock may have kept captures out of it."""

    @property
    def faults(self) -> int:
        return self.abnormal + self.stalled

    @property
    def temperature(self) -> float | None:
        return self.degrees / self.readings if self.readings else None


class FaultRecord(msgspec.Struct, frozen=True):
    """An asset's ended days and its latest report. It is written twice a day."""

    days: tuple[Tally, ...] = ()
    report: FaultReport | None = None
    day: int = 0
    """When that report was made."""


class Checkpoint(msgspec.Struct):
    """All that an asset needs to carry on."""

    seq: int = 0
    life: int = 1
    latest: Assessment | None = None
    spark: Spark = msgspec.field(default_factory=Spark)
    progress: Progress = msgspec.field(default_factory=Progress)
    trusted_time: float = 0.0
    monitor: bytes | None = None
    tally: Tally | None = None
    """Of the last day that had a capture."""

    def begin_life(self) -> None:
        self.life, self.spark, self.monitor = self.life + 1, Spark(), None


def current_reports(
    faults: Mapping[str, FaultRecord], checkpoints: Mapping[str, Checkpoint]
) -> dict[str, FaultReport]:
    """These assets' reports, less those of a life that a reset has ended."""
    reports = ((name, faults[name].report) for name in checkpoints if name in faults)
    return {name: it for name, it in reports if it and it.life == checkpoints[name].life}


def yet_to_rename(stored: Mapping[str, Checkpoint], renamed: Mapping[str, str]) -> dict[str, str]:
    """Of the config's assets that have an earlier name, those that the store still has under it."""
    # One that only the ledger remembers has nothing to hand over.
    ran = {name for name, it in stored.items() if it.latest or it.monitor}
    return {name: old for name, old in renamed.items() if old in ran}


def as_renamed(
    stored: Mapping[str, Checkpoint], renamed: Mapping[str, str]
) -> dict[str, Checkpoint]:
    """As the daemon will have them, once it has started."""
    checkpoints = dict(stored)
    for name, old in yet_to_rename(stored, renamed).items():
        it = checkpoints[name] = checkpoints.pop(old)
        it.latest = it.latest and msgspec.structs.replace(it.latest, asset=name)
    return checkpoints


def lost_assets(checkpoints: Mapping[str, Checkpoint], watched: Collection[str]) -> list[str]:
    """A warning for each that the store was following, and that the config no longer names."""
    lost = ((name, it) for name, it in checkpoints.items() if it.monitor and name not in watched)
    return [
        f"{name}, last {it.latest.state if it.latest else 'unknown'}, is in the store but not in "
        f'the config; set was = "{name}" on its new name, or run `wearwatch reset {name}`'
        for name, it in lost
    ]


@dataclass
class Entry:
    """An assessment on its way to disk, with what training on it would need."""

    assessment: Assessment
    change: bool
    """Its state or its doubt has come or gone, or it is a failed throw or an `accept`."""
    age: float
    regime: str
    names: tuple[str, ...]
    features: bytes
    """Little-endian float32, one for each name."""
    fault: Fault | None = None
    temperature: float | None = None


@dataclass(frozen=True)
class LifeStart:
    asset: str
    life: int
    first_seq: int
    time: str
    note: str


def with_starts(
    known: Mapping[str, tuple[LifeStart, ...]], more: Iterable[LifeStart]
) -> dict[str, tuple[LifeStart, ...]]:
    """Each asset's latest reset, after those that no assessment parts from it."""
    starts = dict(known)
    for it in more:
        run = [each for each in starts.get(it.asset, ()) if each.first_seq == it.first_seq]
        starts[it.asset] = (*run, it)[-_MOST_RESETS:]
    return starts


@dataclass(frozen=True)
class Message:
    id: int
    asset: str
    payload: bytes
