"""Holds a value that changes a little at a time in a blob of which few pages change.

SQLite rewrites only the pages of a row that differ, as long as the row keeps its size. But one new
capture shifts most of a checkpoint. So the blob is a run of patches, each deflated against the
value before it, and then spare room. When the room runs out, the run starts again from nothing.
"""

import zlib
from contextlib import suppress

import msgspec

# MessagePack never uses this byte, so it tells patches from the bare value of older stores.
_MARK = b"\xc1"
_LENGTH = 4
_END = bytes(_LENGTH)
# Every write replays the run, so it is kept short.
_MOST_PATCHES = 16
# Deflate sees 32 KiB back. So a value is cut into parts, each patched from its old neighbourhood.
_PART, _MARGIN = 2**14, 2**12


def value_of(blob: bytes) -> bytes:
    """msgspec.DecodeError if the blob is damaged."""
    return _replay(blob)[0] if blob.startswith(_MARK) else blob


def updated(blob: bytes, value: bytes) -> bytes:
    """A blob that holds `value`, and is as like this one as can be."""
    if blob.startswith(_MARK):
        with suppress(msgspec.DecodeError):
            before, end, count = _replay(blob)
            if count < _MOST_PATCHES:
                run = blob[:end] + _patch(before, value) + _END
                if len(run) <= len(blob):
                    return run + blob[len(run) :]
    run = _MARK + _patch(b"", value) + _END
    if 2 * len(run) <= len(blob) <= 4 * len(run):
        return run + blob[len(run) :]
    return run.ljust(3 * len(run), b"\0")


def _patch(before: bytes, value: bytes) -> bytes:
    parts = []
    for start in range(0, len(value), _PART):
        deflate = zlib.compressobj(zdict=_around(before, start))
        parts.append(deflate.compress(value[start : start + _PART]) + deflate.flush())
    patch = msgspec.msgpack.encode(parts)
    return len(patch).to_bytes(_LENGTH, "little") + patch


def _replay(blob: bytes) -> tuple[bytes, int, int]:
    """The value, where its run ends, and how many patches that has."""
    value, end, count = b"", len(_MARK), 0
    while length := int.from_bytes(blob[end : end + _LENGTH], "little"):
        end += _LENGTH + length
        parts = msgspec.msgpack.decode(blob[end - length : end], type=list[bytes])
        value = b"".join(_inflated(it, _around(value, at * _PART)) for at, it in enumerate(parts))
        count += 1
    return value, end, count


def _inflated(part: bytes, around: bytes) -> bytes:
    inflate = zlib.decompressobj(zdict=around)
    with suppress(zlib.error):
        value = inflate.decompress(part)
        if inflate.eof:
            return value
    raise msgspec.DecodeError("a patch of a checkpoint is damaged")


def _around(value: bytes, start: int) -> bytes:
    return value[max(start - _MARGIN, 0) : start + _PART + _MARGIN]
