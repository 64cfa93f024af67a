"""What the capture modes have in common. They count samples, and know no clock."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

from wearwatch.drivers.base import Samples


@dataclass(frozen=True)
class Piece:
    start: int
    """How many samples were fed before its first."""
    samples: Samples
    gap: bool = False
    stalled: bool = False


class Cutter(Protocol):
    @property
    def earliest(self) -> int:
        """No piece to come starts before this sample."""

    def feed(self, samples: Samples, gap: bool) -> Iterator[Piece]:
        """`gap` says that samples were lost just before these."""

    def finish(self) -> Iterator[Piece]: ...
