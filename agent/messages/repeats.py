"""A centre's request for the assessments that it lacks, and a device's answer."""

import zlib
from collections.abc import Iterable
from typing import Annotated, TypeAlias

from msgspec import Meta, Struct

# These keep a request to a few kilobytes.
MOST_ASSETS, MOST_SPANS = 40, 100
# Of the assessments in one answer, before they are packed: about 200 of them, in about 10 kB.
MOST_BYTES = 2**17

Seq: TypeAlias = Annotated[int, Meta(ge=1, le=2**63 - 1)]
Span: TypeAlias = tuple[int, int]
"""The first and the last of some numbers."""
Spans: TypeAlias = Annotated[tuple[tuple[Seq, Seq], ...], Meta(max_length=MOST_SPANS)]


class Request(Struct, frozen=True, kw_only=True):
    wanted: Annotated[dict[str, Spans], Meta(max_length=MOST_ASSETS)]
    """By asset, the first and last `seq` of each gap."""
    since: Annotated[str, Meta(max_length=40)]
    """Of a gap that begins at 1, nothing is wanted from before this time."""


class Found(Struct, frozen=True, kw_only=True):
    """Of one asset."""

    covered: Spans
    """What the answer lacks of these numbers, the device does not hold."""
    earlier: Annotated[int, Meta(ge=0, le=2**63 - 1)] = 0
    """The numbers up to this are from before `since`, or from before the device had a broker."""
    packed: bytes
    """The assessments, a line of JSON each, deflated as in RFC 1950."""


class Repeats(Struct, frozen=True, kw_only=True):
    agent: str
    run: str | None
    since: str
    """The request's."""
    assets: Annotated[dict[str, Found], Meta(max_length=MOST_ASSETS)]

    def messages(self) -> dict[str, list[bytes]]:
        """By asset. A ValueError if they are damaged, or far more than an answer may hold."""
        found, room = {}, 2 * MOST_BYTES
        for asset, it in self.assets.items():
            inflater = zlib.decompressobj()
            try:
                lines = inflater.decompress(it.packed, room + 1)
            except zlib.error as error:
                raise ValueError(str(error)) from None
            if (room := room - len(lines)) < 0 or not inflater.eof:
                raise ValueError("its assessments are cut short, or too many")
            found[asset] = [line for line in lines.splitlines() if line]
        return found


def pack(messages: Iterable[bytes]) -> bytes:
    return zlib.compress(b"\n".join(messages))
