"""The model file: a zip of a versioned JSON manifest and the files that it lists by hash.

Nothing in it is unpacked to disk or run as code.
"""

import hashlib
import io
import os
import re
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import ModelError

FORMAT = "wearwatch-model"
VERSION = 2
MANIFEST = "manifest.json"
# Unpacked. A model is held in memory, on a device that may have 512 MiB.
MOST_BYTES = 64 * 2**20

# As Python's objects, a manifest's values take some 20 times the room that they do as text.
_LONGEST_MANIFEST, _MOST_VALUES, _DEEPEST = 16 * 2**20, 1_000_000, 16
_PLAIN_NAME = re.compile(r"\w[\w.-]{0,99}")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_RETRAIN = "copy it again, or make a new one with `wearwatch train`"

T = TypeVar("T")


class _Header(msgspec.Struct):
    format: str
    version: int


class _Manifest(_Header):
    settings: dict[str, Any]
    methods: dict[str, dict[str, Any]]
    training: dict[str, Any]
    files: dict[str, str]


@dataclass(frozen=True)
class Model:
    settings: Mapping[str, Any]
    """The asset settings it was trained with, its profile and channels among them."""
    methods: Mapping[str, dict[str, Any]]
    """What each method learned, by the method's name."""
    files: Mapping[str, bytes]
    training: Mapping[str, Any]
    """What `train` chose and scored, for people to read."""
    version: int = VERSION
    """That of the file that it came from, which keeps its id."""

    @cached_property
    def manifest(self) -> bytes:
        hashes = {name: _sha256(content) for name, content in self.files.items()}
        parts = (dict(self.settings), dict(self.methods), dict(self.training), hashes)
        return msgspec.json.format(msgspec.json.encode(_Manifest(FORMAT, self.version, *parts)))

    @cached_property
    def id(self) -> str:
        """Names the content, so two devices that report the same id run the same model."""
        return _sha256(self.manifest)[:12]

    @cached_property
    def brought(self) -> Mapping[str, Any]:
        """Its settings for an asset. The first models did not name the methods that they hold."""
        named = {}
        if self.settings.get("profile") == "process":
            named["indicator"] = "fusion"
        if "ssa" in self.methods and "similarity" not in self.methods:
            named["forecaster"] = "ssa"
        return {**named, **self.settings}

    def learned(self, method: str, kind: type[T]) -> T | None:
        """A method's parameters, or None if the model was trained without it."""
        if method not in self.methods:
            return None
        try:
            return msgspec.convert(self.methods[method], kind)
        except msgspec.ValidationError as error:
            raise ModelError(f"its {method} parameters are invalid ({error}); {_RETRAIN}") from None

    def file(self, name: str) -> bytes:
        if name not in self.files:
            raise ModelError(f"it holds no {name}; {_RETRAIN}")
        return self.files[name]

    def table(self, name: str, columns: int) -> Array:
        """A file that `table_file` made."""
        stream = io.BytesIO(self.file(name))
        try:
            # np.load would set aside as much memory as the header claims.
            npy: Any = np.lib.format  # numpy before 2.3 has no types for it
            npy.read_magic(stream)
            npy.read_array_header_1_0(stream)
            table = np.frombuffer(stream.read(), dtype="<f8").reshape(-1, columns)
            if not np.isfinite(table).all():
                raise ValueError("it holds more than numbers")
        except ValueError as error:
            raise ModelError(f"its {name} is invalid ({error}); {_RETRAIN}") from None
        return table.astype(np.float64)


def table_file(table: Array) -> bytes:
    """A matrix as `.npy`."""
    stream = io.BytesIO()
    np.save(stream, np.ascontiguousarray(table, dtype="<f8"), allow_pickle=False)
    return stream.getvalue()


def write_model(model: Model, path: Path) -> None:
    """Write it whole or not at all. The same model always gives the same bytes."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as stream:
            with zipfile.ZipFile(stream, "w") as archive:
                for name, content in {MANIFEST: model.manifest, **model.files}.items():
                    entry = zipfile.ZipInfo(name)
                    entry.external_attr = 0o644 << 16
                    archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        partial.unlink(missing_ok=True)
        raise ModelError(f"{path}: cannot write it ({error.strerror}); choose another") from None


def read_model(path: Path) -> Model:
    try:
        with zipfile.ZipFile(path) as archive:
            return _unpack(archive)
    except ModelError as error:
        raise ModelError(f"{path}: {error}") from None
    except OSError as error:
        cause = error.strerror or error
        raise ModelError(f"{path}: cannot read the model ({cause}); check the path") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, RuntimeError, ValueError) as error:
        cause = str(error).strip('"')
        raise ModelError(f"{path}: not a model file, or damaged ({cause}); {_RETRAIN}") from None


def _unpack(archive: zipfile.ZipFile) -> Model:
    if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
        raise ModelError(f"it unpacks to over {MOST_BYTES >> 20} MiB; train a smaller model")
    # Other methods inflate a whole chunk at a time, whatever size the entry claims.
    if any(it.compress_type not in _METHODS for it in archive.infolist()):
        raise ValueError("it is not compressed with deflate")

    def member(name: str) -> bytes:
        # Reading by size keeps an entry that understates it from inflating without bound.
        with archive.open(name) as stream:
            return stream.read(archive.getinfo(name).file_size)

    text = member(MANIFEST) if archive.getinfo(MANIFEST).file_size <= _LONGEST_MANIFEST else None
    if text is None or sum(map(text.count, (b",", b"[", b"{"))) > _MOST_VALUES:
        raise ModelError(
            f"its manifest is over {_LONGEST_MANIFEST >> 20} MiB or {_MOST_VALUES:,} values; "
            "train a smaller model"
        )
    try:
        header = msgspec.json.decode(text, type=_Header)
        if header.format != FORMAT:
            raise ValueError(f"its format is {header.format!r}")
        if header.version > VERSION:
            raise ModelError(
                f"it is in format {header.version} and this wearwatch reads up to {VERSION}; "
                "upgrade wearwatch"
            )
        manifest = msgspec.json.decode(text, type=_Manifest)
    except msgspec.DecodeError as error:
        raise ValueError(f"{MANIFEST}: {error}") from None
    _check_depth([manifest.settings, manifest.methods, manifest.training])
    for name in archive.namelist():
        if not _PLAIN_NAME.fullmatch(name):
            raise ValueError(f"{name[:60]!r} is not a plain name")
        if name != MANIFEST and name not in manifest.files:
            raise ValueError(f"{name!r} is not in its manifest")
    files = {name: member(name) for name in manifest.files}
    for name, content in files.items():
        if _sha256(content) != manifest.files[name]:
            raise ValueError(f"{name} does not match its hash")
    return Model(manifest.settings, manifest.methods, files, manifest.training, manifest.version)


def _check_depth(level: list[Any]) -> None:
    """The id is a hash of the manifest with its lines indented, which grow with their depth."""
    for _ in range(_DEEPEST):
        parts = (it.values() if isinstance(it, dict) else it for it in level)
        level = [it for part in parts for it in part if isinstance(it, dict | list)]
    if level:
        raise ValueError(f"{MANIFEST} is nested over {_DEEPEST} deep")


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
