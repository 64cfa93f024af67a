"""A folder with a file a capture, in the order of the times or numbers in their names."""

import dataclasses
import fnmatch
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

import msgspec
import numpy as np

from wearwatch.drivers.base import MOST_VALUES, Block, Blocks, Driver
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.dates import A_DATE, moment_in_name, order_of, read_moment
from wearwatch.drivers.recordings.options import ReadOptions

_NOT_DATA = re.compile(
    r"[.~].*|(readme|licen[cs]e|thumbs\.db|desktop\.ini).*"
    r"|.*\.(md|pdf|docx?|png|jpe?g|html?|json|xml|toml|ya?ml|py|m|wwm)",
    re.IGNORECASE,
)
# A rate that is measured from rounded times differs this much from file to file.
_SAME_RATE = 0.02


class FolderRecording:
    def __init__(
        self, path: Path, options: ReadOptions, open_file: Callable[[Path, ReadOptions], Driver]
    ) -> None:
        self._path, self._every, self._open = path, options.every, open_file
        self._options = msgspec.structs.replace(options, every=None)
        names, strays = _list(path, options.files)
        times = _times(path, names, options.dates)
        self._files = (
            sorted(zip(times, names, strict=True), key=lambda it: it[0])
            if times
            else [(math.nan, name) for name in names]
        )
        self._first = self._files[0][1]
        self.signal = open_file(path / self._first, self._options).signal
        starts = [next(self._captures(*it)).time for it in self._files[:2]]
        self._dated = bool(times) or A_DATE < starts[0] < starts[-1]
        passed = [
            f"{it} is not named like its other files, and is passed over" for it in strays[:3]
        ]
        self.signal = dataclasses.replace(
            self.signal,
            clocked=self._dated or bool(self._every),
            warnings=(*self.signal.warnings, *passed),
        )

    def blocks(self) -> Blocks:
        elapsed, spacing, before = 0.0, 0.0, math.nan
        for number, file in enumerate(self._files):
            for block in self._captures(*file):
                time = block.time if self._dated and block.time > A_DATE else math.nan
                elapsed += spacing if math.isnan(time - before) else max(time - before, 0.0)
                yield dataclasses.replace(
                    block,
                    time=elapsed if math.isnan(time) else time,
                    elapsed=elapsed,
                    share=number / len(self._files),
                )
                spacing = self._every or block.samples.shape[1] / (self.signal.rate or 1)
                before = time

    def _captures(self, time: float, name: str) -> Iterator[Block]:
        """`time` is what its name says, or NaN."""
        path = self._path / name
        recording = self._open(path, self._options)
        own, first = recording.signal, self.signal
        if set(own.channels) != set(first.channels):
            raise DriverError(
                f"{path}: its channels or units are not those of {self._first}; choose the common "
                "ones with --channels, or the files with --files"
            )
        if own.rate and first.rate and not math.isclose(own.rate, first.rate, rel_tol=_SAME_RATE):
            raise DriverError(
                f"{path}: it is at {own.rate:g} Hz and {self._first} at {first.rate:g}; choose the "
                "files with --files, or give --rate"
            )
        order = [own.names.index(it) for it in first.names]
        with closing(recording.blocks()) as blocks:
            for block in _whole(path, blocks):
                start = block.time if math.isnan(time) else time + block.elapsed
                yield dataclasses.replace(block, samples=block.samples[order], time=start)


def _whole(path: Path, blocks: Blocks) -> Iterator[Block]:
    parts, size = [], 0
    for block in blocks:
        if block.whole:
            yield block
            continue
        parts.append(block)
        if (size := size + block.samples.size) > MOST_VALUES:
            raise DriverError(
                f"{path}: it has over {MOST_VALUES} values, too many for one capture; give the "
                "file itself, and not its folder"
            )
    if parts:
        samples = np.hstack([it.samples for it in parts])
        yield Block(samples, parts[0].time, 0.0, any(it.gap for it in parts), whole=True)


def _list(path: Path, pattern: str | None) -> tuple[list[str], list[str]]:
    """The captures' files in natural order, and those that stand out from them."""
    try:
        names = sorted((it.name for it in path.iterdir() if it.is_file()), key=_natural)
    except OSError as error:
        raise DriverError(f"{path}: cannot list it ({error.strerror}); check its owner") from None
    names = [it for it in names if not _NOT_DATA.fullmatch(it)]
    if pattern:
        names = [it for it in names if fnmatch.fnmatch(it.lower(), pattern.lower())]
    if not names:
        cure = "check --files" if pattern else "name the folder that holds the captures' own files"
        raise DriverError(f"{path}: there is no recording in it; {cure}")
    families = defaultdict(list)
    for name in names:
        families[re.sub(r"\d+", "*", name.lower())].append(name)
    numbered = [it for it in families if "*" in it]
    if pattern or max(map(len, families.values())) == 1:
        return names, []
    if len(numbered) > 1:
        raise DriverError(
            f"{path}: it holds files named {numbered[0]} and {numbered[1]}; choose with --files "
            f"'{numbered[0]}', or give the files themselves if each is an asset"
        )
    kept = numbered[0] if numbered else None
    strays = [name for key, members in families.items() if key != kept for name in members]
    return (families[kept], strays) if kept else (names, [])


def _natural(name: str) -> list[str | int]:
    parts = re.split(r"(\d+)", name.lower())
    return [int(it) if place % 2 else it for place, it in enumerate(parts)]


def _times(path: Path, names: list[str], order: str | None) -> list[float]:
    """One for each name, or none if they do not tell the files apart."""
    moments = [it for it in map(moment_in_name, names) if it]
    if len(moments) < len(names):
        return []
    order, times = order or order_of(moments), []
    for name, moment in zip(names, moments, strict=True):
        try:
            times.append(read_moment(moment, order))
        except ValueError as error:
            raise DriverError(f"{path / name}: the date in its name {error}") from None
    if len(set(times)) < len(times):
        # Several a day: the dates give the order, and no more.
        names[:] = [
            name for _, name in sorted(zip(times, names, strict=True), key=lambda it: it[0])
        ]
        return []
    return times
