"""Writes files safely: whole or not at all, and not for everyone to read."""

import os
import stat
from pathlib import Path


def keep_private() -> None:
    """Files made from now on are the user's alone, unless the umask already shuts others out."""
    if (given := os.umask(stat.S_IRWXG | stat.S_IRWXO)) & stat.S_IROTH:
        os.umask(given)


def replace_file(path: Path, content: bytes) -> None:
    """A crash or a power cut leaves the old content or the new. An OSError leaves the old."""
    # A folder that is new must itself be synced into the one above.
    folders = [path.parent] if path.parent.exists() else [path.parent, path.parent.parent]
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    for folder in folders:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
