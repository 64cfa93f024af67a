"""The one reader behind `replay`, `train` and the replay driver."""

from pathlib import Path

from wearwatch.drivers.base import Driver
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings.npz import NpzRecording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.drivers.recordings.table import TableRecording


def open_recording(path: Path, options: ReadOptions) -> Driver:
    """Read enough to know the channels and the rate. Samples are read as they are asked for."""
    try:
        with path.open("rb") as stream:
            zipped = stream.read(4) == b"PK\x03\x04"
            stream.seek(0)
    except OSError as error:
        cause = error.strerror or "it can be read only once"
        raise DriverError(f"{path}: cannot read it ({cause}); give a CSV or .npz file") from None
    if zipped or path.suffix.lower() == ".npz":
        return NpzRecording(path, options)
    return TableRecording(path, options)
