"""What an indicator remembers of one regime, and how that is saved."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import msgspec
import numpy as np
from numpy.typing import NDArray

Memory: TypeAlias = Mapping[str, NDArray[Any]]
"""Named arrays of numbers, of any shape and type, which a restart gives back bit for bit.

It is written to disk at every commit, so keep it small: float32 serves for most matrices.
"""


class SavedArray(msgspec.Struct, array_like=True):
    kind: str
    shape: tuple[int, ...]
    content: bytes

    @classmethod
    def of(cls, array: NDArray[Any]) -> "SavedArray":
        return cls(array.dtype.str, array.shape, array.tobytes())

    def array(self) -> NDArray[Any]:
        return np.frombuffer(self.content, dtype=self.kind).reshape(self.shape).copy()


def laid_out(memory: Memory) -> Memory:
    """As a restart would give it back. numpy rounds differently for different strides."""
    return {name: np.asarray(array, order="C") for name, array in memory.items()}
