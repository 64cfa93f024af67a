"""The file of one stored life: MessagePack behind a mark, with a checksum."""

import zlib
from pathlib import Path
from typing import Annotated

import msgspec

from wearwatch.agent.errors import AgentError
from wearwatch.drivers.base import Channel, Rate
from wearwatch.models.assessment import Unit
from wearwatch.models.settings import Mode

SUFFIX = ".wwl"
VERSION = 2

_MARK = b"wearwatch life\n"
_CHECKSUM_BYTES = 4


class Row(msgspec.Struct, frozen=True, array_like=True):
    time: float
    age: Annotated[float, msgspec.Meta(ge=0)]
    quality: str
    stalled: bool
    slow: dict[str, float]
    features: bytes
    """As measured: little-endian float32, one for each name."""
    direction: str = ""
    """Format 1 had none."""


class _Versioned(msgspec.Struct, frozen=True):
    version: int


class StoredLife(_Versioned, frozen=True, kw_only=True):
    asset: str
    life: int
    profile: str
    mode: Mode
    unit: Unit
    rate: Rate | None
    channels: tuple[Channel, ...]
    slow: tuple[Channel, ...]
    added: dict[str, str]
    """The features that settings added to each channel, each with those settings."""
    names: tuple[str, ...]
    rows: Annotated[list[Row], msgspec.Meta(min_length=1)]

    def encoded(self) -> bytes:
        body = msgspec.msgpack.encode(self)
        return _MARK + _checksum(body) + body


def some_rate(mode: Mode) -> float:
    """For a life whose own is not known. It only has to pass the checks on a capture's length."""
    return 1.0 if mode == "row" else 10_000.0


def is_life(path: Path) -> bool:
    """By its content, so that it may be renamed. What cannot be read is left to other readers."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as stream:
            return stream.read(len(_MARK)) == _MARK or path.suffix.lower() == SUFFIX
    except OSError:
        return False


def read_life(path: Path) -> StoredLife:
    content = path.read_bytes()
    body = content[len(_MARK) + _CHECKSUM_BYTES :]
    try:
        if not content.startswith(_MARK + _checksum(body)):
            raise ValueError("it is cut short, altered, or another kind of file")
        if msgspec.msgpack.decode(body, type=_Versioned).version > VERSION:
            raise AgentError(f"{path}: it is in a newer format; upgrade wearwatch")
        life = msgspec.msgpack.decode(body, type=StoredLife)
        if any(len(it.features) != 4 * len(life.names) for it in life.rows):
            raise ValueError("its features do not match their names")
    except (ValueError, msgspec.DecodeError) as error:
        raise AgentError(f"{path}: not a whole exported life ({error}); export it again") from None
    return life


def _checksum(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CHECKSUM_BYTES, "little")
