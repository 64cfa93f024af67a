"""Saves whole captures as a recording that the reader gives back."""

import csv
import os
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wearwatch.drivers.base import Block, Signal
from wearwatch.drivers.encoding import as_text
from wearwatch.drivers.errors import DriverError

NPZ_VERSION, TABLE_VERSION = 2, 1
# A table's first two columns. All the others are channels, whatever their names.
LEADING = ("capture", "time")

# A capture's length and time, and whether it has a gap or stalled.
_Facts: TypeAlias = tuple[int, float, bool, bool]

# numpy before 2.3 has no types for it.
npy: Any = np.lib.format


def save_recording(path: Path, signal: Signal, captures: Iterable[Block]) -> int:
    """As a table if the name ends in .csv, else as .npz. Returns how many it saved.

    Each carries its rate. If `captures` fails, those that came before are saved all the same.
    It never overwrites a file.
    """
    saved = _Counted(captures)
    try:
        # A recording that was killed leaves an empty file.
        if path.is_file() and not path.stat().st_size:
            path.unlink()
        if path.suffix.lower() == ".csv":
            with path.open("x", encoding="utf-8", newline="") as text:
                _write_table(text, signal, saved)
        else:
            with path.open("xb") as stream, tempfile.TemporaryFile(dir=path.parent) as spool:
                _write_spooled(stream, spool, signal, saved)
    except FileExistsError:
        raise DriverError(
            f"{path}: it is already there; remove it, or choose another name"
        ) from None
    except OSError as error:
        raise DriverError(
            f"{path}: cannot write it ({error.strerror}); choose another place"
        ) from None
    if not saved.count:
        path.unlink()
    if saved.failure:
        raise saved.failure
    return saved.count


class _Counted:
    def __init__(self, captures: Iterable[Block]) -> None:
        self.count = 0
        self.failure: Exception | None = None
        self._captures = captures

    def __iter__(self) -> Iterator[Block]:
        try:
            for block in self._captures:
                yield block
                self.count += 1
        except Exception as error:  # It is raised again once the file is whole.
            self.failure = error


def _write_table(stream: IO[str], signal: Signal, captures: Iterable[Block]) -> None:
    """Each capture is synced as it comes, so a power cut spoils only the last."""
    # Brackets that end a name would be read back as its unit.
    titles = [
        f"{it.name} ({it.unit})" if it.unit or it.name.endswith((")", "]")) else it.name
        for it in signal.channels
    ]
    stream.write(f"# wearwatch table {TABLE_VERSION}\n")
    table = csv.writer(stream, lineterminator="\n")
    table.writerow([*LEADING, *map(as_text, titles)])
    for number, block in enumerate(captures, 1):
        samples = block.samples
        if block.gap:
            samples = np.column_stack((samples, np.full(len(samples), np.nan)))
        times = block.time + np.arange(samples.shape[1]) / (block.rate or 1)
        rows = zip(times, samples.T.tolist(), strict=True)
        table.writerows([number, f"{time:.7f}", *row] for time, row in rows)
        stream.flush()
        os.fsync(stream.fileno())


def write_npz(stream: IO[bytes], signal: Signal, captures: Sequence[Block]) -> None:
    """For one or more that are all in memory already."""
    facts = [_facts_of(it) for it in captures]
    _pack(stream, signal, captures[-1].rate, facts, (it.samples for it in captures))


def _write_spooled(
    stream: IO[bytes], spool: IO[bytes], signal: Signal, captures: Iterable[Block]
) -> None:
    """The shape is known only at the end, so the samples wait on disk."""
    facts = []
    for block in captures:
        spool.write(block.samples.astype("<f8").tobytes())
        facts.append(_facts_of(block))
    if facts:
        spool.seek(0)
        width = len(signal.channels)
        samples = (np.frombuffer(spool.read(8 * width * length), "<f8") for length, *_ in facts)
        _pack(stream, signal, block.rate, facts, (it.reshape(width, -1) for it in samples))


def _facts_of(block: Block) -> _Facts:
    return block.samples.shape[1], block.time, block.gap, block.stalled


def _pack(
    stream: IO[bytes],
    signal: Signal,
    rate: float | None,
    facts: Sequence[_Facts],
    samples: Iterable[NDArray[np.float64]],
) -> None:
    lengths, times, gaps, stalls = zip(*facts, strict=True)
    width, longest = len(signal.channels), max(lengths)
    arrays: dict[str, Any] = {
        "version": NPZ_VERSION,
        "rate": rate or 1.0,
        "time": times,
        "channels": signal.names,
        "units": [it.unit for it in signal.channels],
        "lengths": lengths,
        "gap": gaps,
        "stalled": stalls,
        "slow": [it in signal.slow for it in signal.names],
    }
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                npy.write_array(member, np.asarray(value), allow_pickle=False)
        with archive.open("samples.npy", "w", force_zip64=True) as member:
            shape = (len(facts), width, longest)
            npy.write_array_header_1_0(
                member, {"descr": "<f8", "fortran_order": False, "shape": shape}
            )
            for own in samples:
                padded = np.full((width, longest), np.nan, "<f8")
                padded[:, : own.shape[1]] = own
                member.write(padded.tobytes())
    stream.flush()
    os.fsync(stream.fileno())
