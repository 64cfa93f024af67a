"""Where a page goes. It is checked before the long work, and written whole or not at all."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from wearwatch.agent.desk.playback import missing_extra
from wearwatch.agent.durable import replace_file
from wearwatch.agent.errors import AgentError

# Every page begins so, and no recording, model, config or store does.
_PAGE_MARKS = (b"<!doctype html", b"<html")


def check_page(path: Path, flag: str, others: Iterable[Path | None]) -> None:
    """`others` are the files and folders that the command reads or writes."""
    try:
        import matplotlib  # noqa: F401
    except ImportError as error:
        raise missing_extra(error) from None
    real = Path(os.path.realpath(path))
    for other in filter(None, others):
        if real.is_relative_to(os.path.realpath(other)):
            where = "it is" if real == Path(os.path.realpath(other)) else "it would lie in"
            raise AgentError(f"{path}: {where} {other}, which is in use; choose another {flag}")
    if not path.parent.is_dir():
        raise AgentError(f"{path}: its folder does not exist; create it, or choose another {flag}")
    try:
        # `--report *.csv` with the page's name forgotten would take the first recording for it.
        if path.exists() and not _is_page(path):
            raise AgentError(f"{path}: it is there, and is no HTML page; choose another {flag}")
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise _unwritable(path, error) from None


def write_page(path: Path, page: str) -> None:
    try:
        replace_file(path, page.encode())
    except OSError as error:
        raise _unwritable(path, error) from None


def _is_page(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        start = stream.read(100)
    return not start or start.lstrip().lower().startswith(_PAGE_MARKS)


def _unwritable(path: Path, error: OSError) -> AgentError:
    return AgentError(f"{path}: cannot write it ({error.strerror}); choose another place")
