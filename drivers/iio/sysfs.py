"""Sets an IIO device up through its attributes."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from wearwatch.drivers.base import Samples
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.iio.scan import Element, ScanLayout

TIMESTAMP = "timestamp"
# Scales are listed rounded, and people round ranges.
_NEARLY = 0.98


def find(devices: Path, pattern: str, name: str) -> Path:
    """By its folder's name or, since numbers can change at a boot, by its `name` attribute."""
    names = {
        it: read(it / "name") for it in sorted(devices.glob(pattern)) if (it / "name").exists()
    }
    found = [folder for folder, own in names.items() if name in (folder.name, own)]
    if len(found) != 1:
        known = ", ".join(f"{own} ({folder.name})" for folder, own in names.items())
        raise DriverError(
            f"{len(found) or 'no'} IIO devices are named {name!r}; "
            + (f"choose from {known}" if known else "load its kernel driver or overlay")
        )
    return found[0]


class Device:
    """Reading or writing an attribute may raise OSError."""

    def __init__(self, devices: Path, name: str) -> None:
        self._devices = devices
        self.folder = folder = find(devices, "iio:device*", name)
        self.name = read(folder / "name")
        # Kernels before 5.11 keep the two apart.
        merged = (folder / "buffer0").is_dir()
        self._buffer = folder / ("buffer0" if merged else "buffer")
        self._elements = self._buffer if merged else folder / "scan_elements"
        self.buffered = {it.name[3:-3]: it for it in sorted(self._elements.glob("in_*_en"))}
        """The switch of each input that its buffer can hold."""
        self.raw = {it.name[3:-4]: it for it in sorted(folder.glob("in_*_raw"))}
        """Each input that can be read by itself."""

    def select(self, inputs: Sequence[str]) -> ScanLayout:
        """Enable these, the timestamp if there is one, and nothing else."""
        offered = self.buffered
        wanted = [name for name in offered if name in (*inputs, TIMESTAMP)]
        # Those that go come first, since some devices allow only so many at once.
        for name in sorted(offered, key=lambda it: it in wanted):
            offered[name].write_text(str(int(name in wanted)))
        if (clock := self.folder / "current_timestamp_clock").exists():
            clock.write_text("monotonic\n")
        return ScanLayout({name: self._element(name) for name in wanted})

    def attach(self, trigger: Path | None) -> Path | None:
        """Returns the trigger that it then has: this one, or the one that it already had."""
        current = self.folder / "trigger/current_trigger"
        if trigger:
            current.write_text(read(trigger / "name"))
        elif current.exists() and (name := read(current)):
            return find(self._devices, "trigger*", name)
        return trigger

    def set_ranges(self, ranges: Sequence[tuple[str, float]]) -> None:
        """The finest scale at which each input can still read so much. Some share one."""
        scales: dict[Path, float] = {}
        for name, most in ranges:
            offered = choices(self.attribute(name, "scale_available"))
            if not offered or name not in self.buffered:
                raise DriverError(f"{self.name} lists no ranges for {name}; remove `range`")
            element = self._element(name)
            steps = 2 ** (element.bits - element.signed)
            if not (wide := [it for it in offered if it * steps >= _NEARLY * most]):
                raise DriverError(
                    f"{name} of {self.name} reads up to {offered[-1] * steps:.4g}; lower `range`"
                )
            path = self.attribute(name, "scale")
            scales[path] = max(scales.get(path, 0), wide[0])
        for path, scale in scales.items():
            path.write_text(number(scale))

    def conversion(self, inputs: Sequence[str]) -> Callable[[ArrayLike], Samples]:
        """From raw inputs x samples to the kernel's own units."""
        offsets = np.array([[float(read(self.attribute(it, "offset"), "0"))] for it in inputs])
        scales = np.array([[float(read(self.attribute(it, "scale"), "1"))] for it in inputs])
        return lambda raw: (np.asarray(raw, np.float64) + offsets) * scales

    def start(self, length: int) -> None:
        (self._buffer / "length").write_text(str(length))
        (self._buffer / "enable").write_text("1")

    def stop(self) -> None:
        if (enable := self._buffer / "enable").exists():
            enable.write_text("0")

    def attribute(self, name: str, what: str, folder: Path | None = None) -> Path:
        """The input's own, or else the one that it shares with its kind, or with all."""
        kind = re.sub(r"\d+", "", name.partition("_")[0])
        starts = (f"in_{name}_", f"in_{kind}_", f"in_{kind.partition('-')[0]}_", "in_", "")
        paths = [(folder or self.folder) / f"{it}{what}" for it in starts]
        return next((it for it in paths if it.exists()), paths[0])

    def _element(self, name: str) -> Element:
        index = int(read(self._elements / f"in_{name}_index"))
        return Element.parse(index, read(self.attribute(name, "type", self._elements)))


def choices(path: Path, near: float = 0) -> list[float]:
    """From the least, what an `_available` attribute lists.

    Of a range, which reads `[least step most]`, they are its ends and the two beside `near`.
    """
    text = read(path) if path.exists() else ""
    values = [float(it) for it in text.strip("[]").split()]
    if text.startswith("["):
        least, step, most = values
        below = least + (near - least) // step * step if step else near
        values = [least, most, *(it for it in (below, below + step) if least < it < most)]
    return sorted(it for it in values if it > 0)


def number(value: float) -> str:
    """As the kernel reads one: with no exponent, and a whole one with no point."""
    return f"{value:.9f}".rstrip("0").rstrip(".")


def read(path: Path, default: str | None = None) -> str:
    return default if default and not path.exists() else path.read_text().strip()
