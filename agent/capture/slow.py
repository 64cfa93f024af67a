"""Slow channels, such as temperature: a capture holds one reading of each."""

import dataclasses
import time
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from wearwatch.drivers.base import Block, Samples, Signal
from wearwatch.models.capture import Capture
from wearwatch.models.features.quality import ABSURD

# The start of a throw is one part in this many.
_EARLY = 10


def means(names: Sequence[str], samples: Samples) -> dict[str, float]:
    """Of each named row's known values. A row that has none is left out."""
    if samples.shape[1] == 1:
        # Adding zero takes the sign off a logger's "-0.0", as a mean does.
        readings = zip(names, samples[:, 0].tolist(), strict=False)
        return {name: it + 0.0 for name, it in readings if abs(it) < ABSURD}
    known = (row[np.abs(row) < ABSURD] for row in samples)
    # Taken about the first value, so that a steady reading comes back exactly.
    return {
        name: float(row[0] + (row - row[0]).mean())
        for name, row in zip(names, known, strict=False)
        if len(row)
    }


def at_start(name: str, samples: Samples) -> dict[str, float]:
    """A contact's reading as the motor gets going, for it may change in the course of the throw.

    It is one that was really read, and there is none if the start had no reading.
    """
    early = samples[: -(-len(samples) // _EARLY)]
    early = np.sort(early[np.abs(early) < ABSURD])
    return {name: float(early[len(early) // 2])} if len(early) else {}


def joined(capture: Capture, readings: Mapping[str, float], rows: Sequence[str]) -> Capture:
    """The capture with readings from other sources. `rows` of them are channels of it as well."""
    samples = capture.samples
    if rows:
        samples = np.vstack((samples, [[readings.get(name, np.nan)] for name in rows]))
    return dataclasses.replace(capture, samples=samples, slow={**capture.slow, **readings})


class Board:
    """The latest readings that sources lend to other sources' assets.

    Each source's thread writes only its own entries, so it needs no lock.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._readings: dict[tuple[str, str], tuple[float, float]] = {}

    def post(
        self, source: str, signal: Signal, block: Block, lent: Collection[str], fresh_for: float
    ) -> None:
        rows = [signal.names.index(name) for name in lent]
        for name, value in means(list(lent), block.samples[rows]).items():
            self._readings[source, name] = value, self._clock() + fresh_for

    def read(self, lenders: Mapping[str, str]) -> dict[str, float]:
        """The fresh readings among these channels, each given with its source."""
        now = self._clock()
        found = {name: self._readings.get((source, name)) for name, source in lenders.items()}
        return {name: it[0] for name, it in found.items() if it and now <= it[1]}
