"""Where each channel lies in a device's registers, and the fewest requests that read them all."""

import math
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Annotated, Literal

from msgspec import Meta

from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverSettingError
from wearwatch.drivers.packed import size_of, unpack

# The protocol's limit for one read.
MOST_REGISTERS = 125
_ADDRESSES = 65536
# The function that reads each table, and what a manual calls one of its entries.
TABLES = {
    "coil": (1, "coil"),
    "discrete": (2, "discrete input"),
    "holding": (3, "holding register"),
    "input": (4, "input register"),
}
OF_BITS = ("coil", "discrete")
# A request, and a reply less its data.
_FRAME_BYTES = 8 + 5


class ModbusInput(Input, frozen=True, kw_only=True):
    register: Annotated[
        int, Meta(ge=0, le=_ADDRESSES - 1, description="Its address from 0: a manual's 40001 is 0")
    ]
    table: Annotated[
        Literal["holding", "input", "coil", "discrete"],
        Meta(description="The kind of register. A coil or a discrete input reads 0 or 1"),
    ] = "holding"
    type: Annotated[
        Literal["int16", "uint16", "int32", "uint32", "float32", "int64", "uint64", "float64"],
        Meta(description="Of the value"),
    ] = "uint16"
    order: Annotated[
        Literal["ABCD", "CDAB", "BADC", "DCBA"],
        Meta(description="Of its bytes as sent; A is the most significant"),
    ] = "ABCD"
    bit: Annotated[
        Annotated[int, Meta(ge=0, le=63)] | None,
        Meta(description="Read this bit of the value alone; 0 is the least significant"),
    ] = None
    invalid: Annotated[
        int | float | str | None,
        Meta(description='What it sends for no reading, before scaling, such as -9999 or "0x8000"'),
    ] = None
    unit_id: Annotated[
        Annotated[int, Meta(ge=0, le=255)] | None, Meta(description="Default: the source's")
    ] = None

    @property
    def end(self) -> int:
        return self.register + size_of(self.type) // 2

    def decode(self, registers: Sequence[int]) -> float:
        words = registers[::-1] if self.order in ("CDAB", "DCBA") else registers
        raw = struct.pack(f"{'<' if self.order in ('BADC', 'DCBA') else '>'}{len(words)}H", *words)
        if raw == self.invalid_bytes():
            return math.nan
        if self.bit is not None:
            return int.from_bytes(raw, "big") >> self.bit & 1
        return float(unpack(raw, self.type, "big")[0])

    def invalid_bytes(self) -> bytes | None:
        """Manuals give `invalid` as a value or as its bits, whatever the type's sign."""
        size, value = size_of(self.type), self.invalid
        with suppress(ValueError, OverflowError):
            if isinstance(value, str):
                return int(value, 16).to_bytes(size, "big") if value[:2] in ("0x", "0X") else None
            if value is not None and "float" in self.type:
                return struct.pack(">f" if size == 4 else ">d", value)
            if value is not None and value == int(value):
                return int(value).to_bytes(size, "big", signed=value < 0)
        return None


@dataclass
class Request:
    unit_id: int
    table: str
    first: int
    end: int
    channels: dict[int, ModbusInput] = field(default_factory=dict)
    """By their place among the source's."""

    @property
    def count(self) -> int:
        return self.end - self.first

    @property
    def size(self) -> int:
        """Its bytes on an RTU bus, with its reply's."""
        return _FRAME_BYTES + (-(-self.count // 8) if self.table in OF_BITS else 2 * self.count)

    def __str__(self) -> str:
        return f"{TABLES[self.table][1]} {self.first}" + f" to {self.end - 1}" * (self.count > 1)

    def decode(self, registers: Sequence[int]) -> dict[int, float]:
        return {
            place: it.decode(registers[it.register - self.first : it.end - self.first])
            for place, it in self.channels.items()
        }


def plan_requests(
    channels: Sequence[ModbusInput], unit_id: int, most: int = MOST_REGISTERS
) -> list[Request]:
    """Only neighbours share a request, since devices refuse to read across an unused address."""
    requests: list[Request] = []
    for unit, table, first, place in sorted(
        (unit_id if it.unit_id is None else it.unit_id, it.table, it.register, place)
        for place, it in enumerate(channels)
    ):
        _check(channels[place], f"channels[{place + 1}]", most)
        end = channels[place].end
        last = requests[-1] if requests else None
        if not (
            last
            and (last.unit_id, last.table) == (unit, table)
            and first <= last.end
            and end - last.first <= most
        ):
            requests.append(last := Request(unit, table, first, end))
        last.end = max(last.end, end)
        last.channels[place] = channels[place]
    return requests


def _check(it: ModbusInput, key: str, most: int) -> None:
    bits = 8 * size_of(it.type)
    if it.table in OF_BITS and (it.type, it.order, it.bit) != ("uint16", "ABCD", None):
        raise DriverSettingError(key, "is one bit already; remove `type`, `order` and `bit`")
    if it.end > _ADDRESSES:
        raise DriverSettingError(f"{key}.register", "leaves no room for its type")
    if it.end - it.register > most:
        raise DriverSettingError("request_size", f"must be at least {bits // 16} for {it.type}")
    if it.bit is not None and it.bit >= bits:
        raise DriverSettingError(f"{key}.bit", f"must be under {bits} for {it.type}")
    if it.invalid is not None and not it.invalid_bytes():
        raise DriverSettingError(
            f"{key}.invalid", f'must be a number that fits {it.type}, or its bits as "0x8000"'
        )
