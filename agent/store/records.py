"""What the store keeps."""

from dataclasses import dataclass

import msgspec

from wearwatch.models.assessment import Assessment

_SPARK_POINTS = 24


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


class Checkpoint(msgspec.Struct):
    """All that an asset needs to carry on."""

    seq: int = 0
    life: int = 1
    latest: Assessment | None = None
    spark: Spark = msgspec.field(default_factory=Spark)
    progress: Progress = msgspec.field(default_factory=Progress)
    trusted_time: float = 0.0
    monitor: bytes | None = None

    def begin_life(self) -> None:
        self.life, self.spark, self.monitor = self.life + 1, Spark(), None


@dataclass
class Entry:
    """An assessment on its way to disk, with what training on it would need."""

    assessment: Assessment
    change: bool
    """Its state is not that of the one before."""
    age: float
    regime: str
    names: tuple[str, ...]
    features: bytes
    """Little-endian float32, one for each name."""


@dataclass(frozen=True)
class LifeStart:
    asset: str
    life: int
    first_seq: int
    time: str
    note: str


@dataclass(frozen=True)
class Message:
    id: int
    asset: str
    payload: bytes
