"""What every live driver does with its readings: calibrate, date, and mark what was lost."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from wearwatch.drivers.base import Block, Signal
from wearwatch.drivers.calibration import Calibration, Input

# A sensor yields at least this often, so that its reader can stop.
IDLE_SECONDS = 0.5
# A silence of this many seconds, and this many samples, means that samples were lost.
_LOST_SECONDS, _LOST_SAMPLES = 2.0, 10
_EXAMPLE = 60


def is_outage(silence: float, rate: float) -> bool:
    return silence > max(_LOST_SECONDS, _LOST_SAMPLES / rate)


@dataclass
class Run:
    """Samples that follow each other with none missing."""

    gap: bool
    rows: list[list[float]] = field(default_factory=list)


class Stream:
    """Make one with the driver, and keep it across openings, so that its clock runs on."""

    def __init__(
        self,
        inputs: Sequence[Input],
        rate: float,
        *,
        device: str | None = None,
        warnings: Sequence[str] = (),
    ) -> None:
        channels = tuple(it.spelled() for it in inputs)
        self.signal = Signal(channels, rate, device=device, warnings=tuple(warnings))
        self.rate = rate
        self.fault: str | None = None
        """What the driver said of its last samples."""
        self._calibration = Calibration(inputs)
        self._elapsed = 0.0
        self._gap = True
        self._skipped, self._example = 0, b""
        self._made = self._heard = time.monotonic()

    def opened(self, rate: float | None = None) -> Block:
        """Yield this once the source is open. `rate` is what the hardware says that it took."""
        self.rate = rate or self.rate
        self.lose()
        return self.nothing()

    def lose(self, samples: int = 0) -> None:
        """Samples were lost before the next block; so many, if that is known."""
        self._gap = True
        self._elapsed += samples / self.rate

    def skip(self, count: int = 1, example: bytes = b"") -> None:
        """Something arrived that was no sample."""
        self._skipped += count
        self._example = example[:_EXAMPLE] if count else self._example

    def nothing(self, fault: str | None = None) -> Block:
        skipped, self._skipped = self._skipped, 0
        empty = np.empty((len(self.signal.channels), 0))
        return Block(
            empty,
            time.time(),
            self._elapsed,
            rate=self.rate,
            skipped=skipped,
            example=self._example,
            fault=fault,
        )

    def block(self, readings: ArrayLike, *, fault: str | None = None, newer: int = 0) -> Block:
        """Channels x samples that have just arrived, with `newer` more behind them."""
        raw = np.asarray(readings, dtype=np.float64)
        if raw.ndim != 2 or len(raw) != len(self.signal.channels):
            raise ValueError(f"readings are {raw.shape}, and not channels x samples")
        count = raw.shape[1]
        if not count:
            return self.nothing()
        values, broken = self._calibration.apply(raw)
        silence, self._heard = time.monotonic() - self._heard, time.monotonic()
        silent = is_outage(silence - (count + newer - 1) / self.rate, self.rate)
        block = Block(
            values,
            time.time() - (count + newer - 1) / self.rate,
            self._elapsed,
            self._gap or silent,
            rate=self.rate,
            skipped=self._skipped,
            example=self._example,
            fault=fault or broken,
        )
        self._elapsed += count / self.rate
        self._gap, self._skipped, self.fault = False, 0, fault
        return block

    def waveform(self, readings: ArrayLike, *, fault: str | None = None) -> Block:
        """A stroke or window that the device has cut itself, and has just finished."""
        self._elapsed = max(self._elapsed, time.monotonic() - self._made)
        return replace(self.block(readings, fault=fault), gap=False, whole=True)

    def runs(self, runs: Sequence[Run], fault: str | None = None) -> Iterator[Block]:
        """A block for each of runs that arrived together, or an empty one if there are none."""
        newer = sum(len(run.rows) for run in runs)
        for run in runs:
            if run.gap:
                self.lose()
            newer -= len(run.rows)
            yield self.block(np.array(run.rows).T, fault=fault, newer=newer)
        if not runs:
            yield self.nothing(fault)
