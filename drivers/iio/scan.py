"""The bytes of one scan in an IIO buffer, as the kernel's iio_devbuf page lays them out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TYPE = re.compile(r"(be|le):([suSU])(\d{1,2})/(8|16|32|64)>>(\d{1,2})")


@dataclass(frozen=True)
class Element:
    index: int
    storage: np.dtype[Any]
    signed: bool
    bits: int
    shift: int

    @classmethod
    def parse(cls, index: int, text: str) -> "Element":
        """From a type such as `le:s12/16>>4`."""
        found = _TYPE.fullmatch(text)
        if not found or not 0 < int(found[3]) <= int(found[4]) - int(found[5]):
            raise ValueError(f"the type {text!r} is not one value a scan")
        storage = np.dtype(f"{'<' if found[1] == 'le' else '>'}u{int(found[4]) // 8}")
        return cls(index, storage, found[2] in "sS", int(found[3]), int(found[5]))

    def decode(self, stored: NDArray[Any]) -> NDArray[Any]:
        # Shifting up drops the bits above the value, and shifting down again extends its sign.
        top = stored.astype(np.uint64) << np.uint64(64 - self.bits - self.shift)
        if self.signed:
            return np.asarray(top.view(np.int64) >> (64 - self.bits))
        return np.asarray(top >> np.uint64(64 - self.bits))


class ScanLayout:
    """Elements follow in order of index, each aligned to its own size, and so is the whole."""

    def __init__(self, elements: Mapping[str, Element]) -> None:
        self._elements = elements
        fields, end = {}, 0
        for name, it in sorted(elements.items(), key=lambda item: item[1].index):
            end += -end % it.storage.itemsize
            fields[name] = (it.storage, end)
            end += it.storage.itemsize
        self.size = end + -end % max(it.storage.itemsize for it in elements.values())
        self._dtype = np.dtype(
            {
                "names": list(fields),
                "formats": [storage for storage, _ in fields.values()],
                "offsets": [offset for _, offset in fields.values()],
                "itemsize": self.size,
            }
        )

    def decode(self, raw: bytes) -> dict[str, NDArray[Any]]:
        scans = np.frombuffer(raw, self._dtype)
        return {name: it.decode(scans[name]) for name, it in self._elements.items()}
