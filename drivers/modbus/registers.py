"""Where each channel lies in a device's registers, and the fewest requests that read them all."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from msgspec import Meta

from wearwatch.drivers.calibration import Input
from wearwatch.drivers.errors import DriverSettingError
from wearwatch.drivers.packed import size_of, unpack

# The protocol's limit for one read.
_MOST_REGISTERS = 125
_ADDRESSES = 65536


class ModbusInput(Input, frozen=True, kw_only=True):
    register: Annotated[
        int, Meta(ge=0, le=_ADDRESSES - 1, description="Its address from 0: a manual's 40001 is 0")
    ]
    table: Annotated[Literal["holding", "input"], Meta(description="The kind of register")] = (
        "holding"
    )
    type: Annotated[
        Literal["int16", "uint16", "int32", "uint32", "float32"], Meta(description="Of the value")
    ] = "uint16"
    order: Annotated[
        Literal["ABCD", "CDAB", "BADC", "DCBA"],
        Meta(description="Of its bytes as sent; A is the most significant"),
    ] = "ABCD"
    unit_id: Annotated[
        Annotated[int, Meta(ge=0, le=255)] | None, Meta(description="Default: the source's")
    ] = None

    @property
    def end(self) -> int:
        return self.register + size_of(self.type) // 2

    def decode(self, registers: Sequence[int]) -> float:
        words = registers[::-1] if self.order in ("CDAB", "DCBA") else registers
        raw = struct.pack(f"{'<' if self.order in ('BADC', 'DCBA') else '>'}{len(words)}H", *words)
        return float(unpack(raw, self.type, "big")[0])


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

    def decode(self, registers: Sequence[int]) -> dict[int, float]:
        return {
            place: it.decode(registers[it.register - self.first : it.end - self.first])
            for place, it in self.channels.items()
        }


def plan_requests(channels: Sequence[ModbusInput], unit_id: int) -> list[Request]:
    """Only neighbours share a request, since devices refuse to read across an unused address."""
    requests: list[Request] = []
    for unit, table, first, place in sorted(
        (unit_id if it.unit_id is None else it.unit_id, it.table, it.register, place)
        for place, it in enumerate(channels)
    ):
        end = channels[place].end
        if end > _ADDRESSES:
            raise DriverSettingError(
                f"channels[{place + 1}].register", "leaves no room for its type"
            )
        last = requests[-1] if requests else None
        if not (
            last
            and (last.unit_id, last.table) == (unit, table)
            and first <= last.end
            and end - last.first <= _MOST_REGISTERS
        ):
            requests.append(last := Request(unit, table, first, end))
        last.end = max(last.end, end)
        last.channels[place] = channels[place]
    return requests
