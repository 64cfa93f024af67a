"""Runs each fit in a process of its own, so that scipy's memory is given back when it ends."""

import queue
import subprocess
import sys
from collections.abc import Sequence

import msgspec

from wearwatch.agent.device.faults.job import FIT_SECONDS, Job
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.worker import Worker

_CHILD = (sys.executable, "-m", "wearwatch.agent.device.faults.child")
_LONGEST_REASON = 200


class _FitError(Exception):
    pass


class Fitter(Worker):
    """One fit at a time. Whatever becomes of it, its job comes back with a report."""

    def __init__(self, command: Sequence[str] = _CHILD, seconds: float = FIT_SECONDS) -> None:
        super().__init__("fault counts")
        self.jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self.done: queue.SimpleQueue[tuple[Job, FaultReport]] = queue.SimpleQueue()
        self._command, self._seconds = command, seconds
        self._child: subprocess.Popen[bytes] | None = None

    def stop(self) -> None:
        super().stop()
        self.jobs.put(None)
        if child := self._child:
            child.kill()

    def work(self) -> None:
        while (job := self.jobs.get()) and not self.stopping:
            try:
                report = msgspec.json.decode(self._fit(job), type=FaultReport)
            except (_FitError, OSError, msgspec.DecodeError) as error:
                message = f"the fit failed ({error}); it is tried again every hour"
                report = msgspec.structs.replace(job.draft, status="failed", message=message)
            if not self.stopping:
                self.done.put((job, report))

    def _fit(self, job: Job) -> bytes:
        pipe = subprocess.PIPE
        # `python -m` imports from its working folder, which must hold nothing of a user's.
        with subprocess.Popen(
            self._command, stdin=pipe, stdout=pipe, stderr=pipe, cwd="/"
        ) as child:
            self._child = child
            if self.stopping:
                child.kill()
            try:
                output, said = child.communicate(msgspec.json.encode(job), self._seconds)
            except subprocess.TimeoutExpired:
                child.kill()
                raise _FitError(f"it was stopped after {self._seconds:g} s") from None
        if child.returncode < 0:
            raise _FitError(f"signal {-child.returncode} ended it")
        if child.returncode:
            last = said.decode(errors="replace").strip().rpartition("\n")[2]
            raise _FitError(last[:_LONGEST_REASON] or f"exit code {child.returncode}")
        return output
