"""The checks that loggers put at the end of a frame, by their names in the CRC catalogue."""

import binascii
import zlib
from collections.abc import Callable, Mapping
from functools import cache, reduce
from operator import xor


@cache
def _table(polynomial: int, *, reflected: bool) -> list[int]:
    def shifted(value: int, _: int) -> int:
        if reflected:
            return (value >> 1) ^ (polynomial if value & 1 else 0)
        return ((value << 1) & 0xFF) ^ (polynomial if value & 0x80 else 0)

    return [reduce(shifted, range(8), byte) for byte in range(256)]


def _crc(polynomial: int, start: int, *, reflected: bool) -> Callable[[bytes], int]:
    """For any reflected CRC, and for others of one byte."""

    def crc(data: bytes) -> int:
        table, value = _table(polynomial, reflected=reflected), start
        for byte in data:
            value = (value >> 8) ^ table[(value ^ byte) & 0xFF]
        return value

    return crc


# Each with its size in bytes.
CHECKSUMS: Mapping[str, tuple[int, Callable[[bytes], int]]] = {
    "sum8": (1, lambda data: sum(data) & 0xFF),
    "xor8": (1, lambda data: reduce(xor, data, 0)),
    "crc8": (1, _crc(0x07, 0, reflected=False)),
    "crc8-maxim": (1, _crc(0x8C, 0, reflected=True)),
    "crc16-modbus": (2, _crc(0xA001, 0xFFFF, reflected=True)),
    "crc16-ccitt-false": (2, lambda data: binascii.crc_hqx(data, 0xFFFF)),
    "crc16-xmodem": (2, lambda data: binascii.crc_hqx(data, 0)),
    "crc32": (4, zlib.crc32),
}
