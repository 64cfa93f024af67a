"""Numbers as devices and sound files pack them."""

from typing import Literal, TypeAlias

import numpy as np

from wearwatch.drivers.base import Samples

Order: TypeAlias = Literal["little", "big"]
Packing: TypeAlias = Literal[
    "int8", "uint8", "int16", "uint16", "int24", "uint24", "int32", "uint32", "float32", "float64"
]


def size_of(packing: str) -> int:
    return int(packing.lstrip("uintfloa")) // 8


def unpack(raw: bytes, packing: str, order: Order) -> Samples:
    if size_of(packing) != 3:
        numbers = np.frombuffer(
            raw, np.dtype(packing).newbyteorder("<" if order == "little" else ">")
        )
        with np.errstate(invalid="ignore"):  # noise can spell a signalling NaN
            return numbers.astype(np.float64)
    weights = 256.0 ** np.arange(3)[:: 1 if order == "little" else -1]
    values: Samples = np.asarray(np.frombuffer(raw, np.uint8).reshape(-1, 3) @ weights, np.float64)
    return values if packing == "uint24" else np.where(values < 2**23, values, values - 2**24)
