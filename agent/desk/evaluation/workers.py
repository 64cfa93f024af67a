"""Spreads jobs over processes, which end when the command does."""

import copyreg
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import TypeVar

from wearwatch.agent.errors import AgentError
from wearwatch.agent.terminal.live import progress
from wearwatch.models.errors import SettingError

T = TypeVar("T")

# An exception is rebuilt from its message alone, which this one's constructor does not take.
copyreg.pickle(SettingError, lambda it: (SettingError, (it.key, it.problem)))


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Workers:
    def __init__(self, pool: ProcessPoolExecutor | None) -> None:
        self._pool = pool

    def run(self, title: str, jobs: Sequence[Callable[[], T]]) -> list[T]:
        """Their results, in their order. The first job to fail ends the wait."""
        with progress(title, len(jobs)) as advance:
            if self._pool is None:
                results = []
                for job in jobs:
                    results.append(job())
                    advance()
                return results
            futures = [self._pool.submit(job) for job in jobs]
            for future in as_completed(futures):
                future.result()
                advance()
            return [it.result() for it in futures]


@contextmanager
def workers(count: int) -> Iterator[Workers]:
    """One worker is this process itself."""
    if count == 1:
        yield Workers(None)
        return
    others = set(multiprocessing.active_children())
    # A forked child would inherit locks that the progress bar's thread holds.
    with ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), _begin) as pool:
        try:
            yield Workers(pool)
        except BrokenProcessPool:
            raise AgentError(
                "a worker process was ended, most likely for want of memory; lower --jobs"
            ) from None
        except BaseException:
            # Otherwise the pool would first finish jobs whose results nobody wants.
            for child in set(multiprocessing.active_children()) - others:
                child.terminate()
            raise


def _begin() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
