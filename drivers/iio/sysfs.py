"""Sets an IIO device up through its attributes."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.iio.scan import Element, ScanLayout

TIMESTAMP = "timestamp"


def find(devices: Path, pattern: str, name: str) -> Path:
    """By its folder's name or, since numbers can change at a boot, by its `name` attribute."""
    names = {
        it: _read(it / "name") for it in sorted(devices.glob(pattern)) if (it / "name").exists()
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

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # Kernels before 5.11 keep the two apart.
        merged = (folder / "buffer0").is_dir()
        self._buffer = folder / ("buffer0" if merged else "buffer")
        self._elements = self._buffer if merged else folder / "scan_elements"

    def select(self, inputs: Sequence[str]) -> ScanLayout:
        """Enable these, the timestamp if there is one, and nothing else."""
        offered = {it.name[3:-3]: it for it in sorted(self._elements.glob("in_*_en"))}
        for name in inputs:
            if name not in offered:
                cure = f"choose from {', '.join(offered)}" if offered else "it has no buffer"
                raise DriverError(f"{self.folder.name} has no buffered input {name!r}; {cure}")
        wanted = [name for name in offered if name in (*inputs, TIMESTAMP)]
        # Those that go come first, since some devices allow only so many at once.
        for name in sorted(offered, key=lambda it: it in wanted):
            offered[name].write_text(str(int(name in wanted)))
        if (clock := self.folder / "current_timestamp_clock").exists():
            clock.write_text("monotonic\n")
        return ScanLayout(
            {
                name: Element.parse(
                    int(_read(self._elements / f"in_{name}_index")),
                    _read(self._attribute(name, "type", self._elements)),
                )
                for name in wanted
            }
        )

    def conversion(self, name: str) -> tuple[float, float]:
        """The offset and the scale. A value is (raw + offset) x scale."""
        offset, scale = (self._attribute(name, it, self.folder) for it in ("offset", "scale"))
        return float(_read(offset, "0")), float(_read(scale, "1"))

    def pace(self, inputs: Sequence[str], rate: float, trigger: Path | None) -> float | None:
        """Ask for a rate, and return the one that it took, if it says."""
        paths = [self._attribute(it, "sampling_frequency", self.folder) for it in inputs]
        if trigger:
            (self.folder / "trigger/current_trigger").write_text(_read(trigger / "name"))
            # A timer sets the pace of scans, whatever the converter's own rate.
            if (timer := trigger / "sampling_frequency").exists():
                paths = [timer]
        paths = [it for it in dict.fromkeys(paths) if it.exists()]
        for path in paths:
            # Some take only the rates that they list, and some have one fixed rate.
            with suppress(OSError):
                path.write_text(f"{rate:.6f}".rstrip("0").rstrip("."))
        return float(_read(paths[0])) if paths else None

    def start(self, length: int) -> None:
        (self._buffer / "length").write_text(str(length))
        (self._buffer / "enable").write_text("1")

    def stop(self) -> None:
        if (enable := self._buffer / "enable").exists():
            enable.write_text("0")

    @staticmethod
    def _attribute(name: str, what: str, folder: Path) -> Path:
        """The input's own, or else the one that it shares with its kind, or with all."""
        kind = re.sub(r"\d+", "", name.partition("_")[0])
        paths = [folder / f"{it}{what}" for it in (f"in_{name}_", f"in_{kind}_", "in_", "")]
        return next((it for it in paths if it.exists()), paths[0])


def _read(path: Path, default: str | None = None) -> str:
    return default if default and not path.exists() else path.read_text().strip()
