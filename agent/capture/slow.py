"""Carries the latest readings of slow channels from their sources to the assets that use them."""

import time
from collections.abc import Callable, Mapping

import numpy as np

from wearwatch.drivers.base import Block, Signal


class Board:
    """Each source's thread writes only its own entries, so it needs no lock."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._readings: dict[tuple[str, str], tuple[float, float]] = {}

    def post(self, source: str, signal: Signal, block: Block, fresh_for: float) -> None:
        for name, samples in zip(signal.names, block.samples, strict=True):
            if len(known := samples[np.isfinite(samples)]):
                self._readings[source, name] = float(known[-1]), self._clock() + fresh_for

    def read(self, lenders: Mapping[str, str]) -> dict[str, float]:
        """The fresh readings among these channels, each given with its source."""
        now = self._clock()
        found = {name: self._readings.get((source, name)) for name, source in lenders.items()}
        return {name: it[0] for name, it in found.items() if it and now <= it[1]}
