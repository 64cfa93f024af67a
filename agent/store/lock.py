"""Keeps a store to one writer. The lock is on the folder, so it works on a read-only disk."""

import errno
import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wearwatch.agent.errors import AgentError

# `status` holds the lock for an instant to test it.
_TRIES, _PAUSE = 10, 0.05
_DISK_TROUBLE = (errno.EROFS, errno.ENOSPC, errno.EDQUOT)


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        if error.errno not in _DISK_TROUBLE:
            raise AgentError(
                f"{folder}: cannot use it as agent.state_dir ({error.strerror}); create it for "
                "this user, or name another"
            ) from None
        descriptor = None  # There is no store to guard, and monitoring must go on without one.
    try:
        for _ in range(_TRIES):
            if descriptor is None or _take(descriptor, fcntl.LOCK_EX):
                break
            time.sleep(_PAUSE)
        else:
            raise AgentError(
                f"{folder}: another wearwatch is already running on this store; stop it, or "
                "give this one its own agent.state_dir"
            )
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


def in_use(folder: Path) -> bool:
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        return False
    try:
        return not _take(descriptor, fcntl.LOCK_SH)
    finally:
        os.close(descriptor)


def _take(descriptor: int, kind: int) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
