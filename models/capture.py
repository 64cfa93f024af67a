"""The monitor's input."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from wearwatch.models.arrays import Array

DAY = 86_400.0


@dataclass(frozen=True)
class Missed:
    """Throws that one channel has shown since the trigger last showed any."""

    witness: str
    trigger: str
    count: int


@dataclass(frozen=True)
class Capture:
    """One unit of evidence: a stroke, a window or a row."""

    samples: Array
    """Channels x samples, in the order of the monitor's channels."""
    rate: float
    """Samples a second."""
    time: float
    """Unix time of the first sample. It labels and dates the assessment, and no more."""
    interval: float = 0.0
    """Seconds of running since the capture before, on a clock that never jumps."""
    gap: bool = False
    """Samples are missing from it, or its start or end was not seen."""
    stalled: bool = False
    """A stroke that was still under way at the longest length allowed."""
    slow: Mapping[str, float] = field(default_factory=dict)
    """The asset's slow channels, such as temperature. One with no fresh reading is left out."""
    tail: Array | None = None
    """The samples that follow a stroke's own, for as long as another of its drives ran on."""
    missed: Missed | None = None
    """It stands for a throw that was not cut, and has no samples."""

    @property
    def whole(self) -> Array:
        return self.samples if self.tail is None else np.hstack((self.samples, self.tail))
