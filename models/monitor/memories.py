"""Keeps one regime's memory for an indicator that has one."""

from collections.abc import Mapping

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.memory import Memory, SavedArray, laid_out
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.stages import Evidence, Remembering


class SavedRecall(msgspec.Struct):
    meaning: str
    memory: Mapping[str, SavedArray] | None
    rows: SavedArray


class Recall:
    """The memory is fitted to the baseline's rows, which are then dropped.

    So an indicator that is chosen later in life has to gather `size` rows of its own first.
    """

    def __init__(self, indicator: Remembering, name: str, size: int) -> None:
        self.memory: Memory | None = None
        self._indicator = indicator
        self._meaning = f"{name} {indicator.meaning}"
        self._size = size
        self._rows: list[Array] = []

    def fit(self, rows: Array, baseline: Baseline) -> None:
        self.memory, self._rows = laid_out(self._indicator.fit(rows, baseline)), []

    def gather(self, values: Array, baseline: Baseline) -> None:
        self._rows.append(values)
        if len(self._rows) >= self._size:
            self.fit(np.array(self._rows), baseline)

    def advance(self, evidence: Evidence) -> Memory:
        self.memory = laid_out(self._indicator.remember(evidence))
        return self.memory

    def remarks(self) -> list[str]:
        return [] if self.memory is None else self._indicator.remarks(self.memory)

    def save(self) -> SavedRecall:
        memory = self.memory
        arrays = None if memory is None else {key: SavedArray.of(it) for key, it in memory.items()}
        return SavedRecall(self._meaning, arrays, SavedArray.of(np.array(self._rows)))

    def restore(self, saved: SavedRecall | None) -> bool:
        """Whether it was this indicator's, and so was kept."""
        if saved is None or saved.meaning != self._meaning:
            return False
        if saved.memory is not None:
            self.memory = {name: it.array() for name, it in saved.memory.items()}
        self._rows = list(saved.rows.array())
        return True
