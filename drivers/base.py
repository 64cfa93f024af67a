"""What every driver gives and promises."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Annotated, Protocol, TypeAlias

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import NDArray

Samples: TypeAlias = NDArray[np.float64]
Blocks: TypeAlias = Generator["Block", None, None]
Rate: TypeAlias = Annotated[float, Meta(ge=1e-7, le=1e7)]
Speed: TypeAlias = Annotated[
    float, Meta(ge=0, description="1 is real time, 10 is ten times as fast, 0 is flat out")
]

# 128 MiB as float64. Nothing larger is held as one capture.
MOST_VALUES = 2**24


class Channel(Struct, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1, max_length=100, description="Such as force")]
    unit: Annotated[str, Meta(description="Such as kN")] = ""

    def spelled(self) -> "Channel":
        return Channel(name=channel_name(self.name), unit=self.unit)


@dataclass(frozen=True)
class Signal:
    """What a source delivers. It is known before the source is opened."""

    channels: tuple[Channel, ...]
    rate: float | None
    """Samples a second. None for a table that does not say."""
    clocked: bool = True
    """`Block.elapsed` is true running time, and not just a way to pace a replay."""
    speed: float | None = None
    """None for a sensor, which cannot wait. Otherwise how fast to play it; 0 is flat out."""
    device: str | None = None
    """Names hardware that only one reader can have open."""
    slow: tuple[str, ...] = ()
    """Channels that a recording marks as slow ones."""
    warnings: tuple[str, ...] = ()
    """What may stop it working, each with its cure."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)


@dataclass(frozen=True)
class Block:
    samples: Samples
    """Channels x samples. A value that is missing is NaN."""
    time: float
    """Unix time of the first sample."""
    elapsed: float
    """The same moment in seconds on the source's own clock, which never runs backwards."""
    gap: bool = False
    """Samples were lost before it or, if it is whole, inside it."""
    whole: bool = False
    """The source has already cut it: it is one stroke or window."""
    waiting: bool = False
    """It is empty, from a source of whole captures that is known to be working."""
    stalled: bool = False
    """It is a whole stroke that was still under way at the longest length allowed."""
    rate: float | None = None
    """The rate that the hardware really runs at, where that can differ from the signal's."""
    skipped: int = 0
    """Lines, frames or messages that were no sample, since the block before."""
    example: bytes = b""
    """The start of the last of those."""
    fault: str | None = None
    """Why some channels are missing, with the cure, while the source goes on."""
    share: float | None = None
    """How much of a recording has been read, from 0 to 1."""


class Driver(Protocol):
    @property
    def signal(self) -> Signal: ...

    def blocks(self) -> Blocks:
        """Open the source and yield its samples; closing the generator closes the source.

        A sensor yields an empty block twice a second while it has nothing, so that its reader
        can stop. Failure is a DriverError: whether and when to call again is the agent's choice.
        A recording ends, and gives the same blocks every time.
        """


def channel_name(text: str) -> str:
    """The one spelling of a name, so that `Force ` in a file is `force` in a config."""
    return " ".join("".join(it if it.isprintable() else " " for it in text).lower().split())
