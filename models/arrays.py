"""Array types, how they are saved, and the robust statistics that several methods share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import msgspec
import numpy as np
from numpy.lib.stride_tricks import as_strided
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Memory: TypeAlias = Mapping[str, NDArray[Any]]
"""Named arrays of numbers, of any shape and type, which a restart gives back bit for bit.

It is written to disk at every commit, so keep it small: float32 serves for most matrices.
"""

# The median absolute deviation of a normal distribution, in standard deviations.
NORMAL_MAD = 0.6745
_MOST_STORED = float(np.finfo(np.float32).max)


def any_of(values: NDArray[Any]) -> bool:
    """`values.any()`, in a third of its time over a capture's few."""
    return bool(np.count_nonzero(values))


def all_of(values: NDArray[Any]) -> bool:
    """Likewise."""
    return bool(np.count_nonzero(values) == values.size)


def clipped(values: Array, least: Array | float, most: Array | float) -> Array:
    """`np.clip`, likewise."""
    return np.minimum(np.maximum(values, least), most)


def short_median(rows: Array) -> Array:
    """Along the first axis, with no NaN. Up to some hundred rows, `np.median` is far slower."""
    ranked, count = np.sort(rows, axis=0), len(rows)
    upper: Array = ranked[count // 2]
    return upper if count % 2 else (ranked[count // 2 - 1] + upper) / 2


def sliding(rows: Array, length: int) -> Array:
    """`sliding_window_view` along the first axis, in a third of its time."""
    shape = (len(rows) - length + 1, *rows.shape[1:], length)
    return as_strided(rows, shape, (*rows.strides, rows.strides[0]), writeable=False)


def running_median(series: Array, width: int = 5) -> Array:
    """A centred median along the first axis. It drops spikes and keeps steps sharp."""
    padding = [(width // 2, width // 2)] + [(0, 0)] * (series.ndim - 1)
    windows = sliding(np.pad(series, padding, mode="symmetric"), width)
    return np.asarray(np.median(windows, axis=-1))


def running_totals(rows: Array) -> Array:
    """Each row's sum before each of its samples, and after the last."""
    totals = np.zeros((len(rows), rows.shape[1] + 1))
    np.add.accumulate(rows, axis=1, out=totals[:, 1:])
    return totals


def part_means(totals: Array, edges: Array) -> Array:
    """From those, each row's mean between each two of `edges`, which may fall within a sample."""
    places = np.arange(totals.shape[1], dtype=np.float64)
    at_edges = np.array([np.interp(edges, places, it) for it in totals])
    return np.asarray((at_edges[:, 1:] - at_edges[:, :-1]) / (edges[1:] - edges[:-1]))


def picked(values: ArrayLike, places: Indices, missing: Array | float) -> Array:
    """The columns at `places`, with `missing` where a place is -1."""
    return np.where(places < 0, missing, np.asarray(values, dtype=np.float64)[..., places])


def noise_level(series: Array) -> float:
    """The standard deviation of a series' noise, from second differences, which ignore a slope."""
    return float(np.median(np.abs(np.diff(series, 2))) / (NORMAL_MAD * np.sqrt(6)))


def robust_spread(rows: Array) -> Array:
    """Each column's standard deviation as its quartiles tell it. NaN is a missing value."""
    lower, upper = np.nanquantile(rows, [0.25, 0.75], axis=0)
    return np.asarray((upper - lower) / (2 * NORMAL_MAD))


class SavedArray(msgspec.Struct, array_like=True):
    kind: str
    shape: tuple[int, ...]
    content: bytes

    @classmethod
    def of(cls, array: NDArray[Any]) -> "SavedArray":
        return cls(array.dtype.str, array.shape, array.tobytes())

    def array(self) -> NDArray[Any]:
        return np.frombuffer(self.content, dtype=self.kind).reshape(self.shape).copy()


def in_single(values: Array) -> NDArray[np.float32]:
    """In single precision, which halves what each commit writes. Nothing overflows."""
    return clipped(values, -_MOST_STORED, _MOST_STORED).astype(np.float32)


def as_stored(values: Array) -> Array:
    """Rounded as `in_single` does."""
    return in_single(values).astype(np.float64)


def laid_out(memory: Memory) -> Memory:
    """As a restart would give it back. numpy rounds differently for different strides."""
    return {name: np.asarray(array, order="C") for name, array in memory.items()}
