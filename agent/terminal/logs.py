"""Logs to standard error, in a form that suits journald, and never the same line over and over."""

import logging
import os
import sys
import time
from collections.abc import Callable

from wearwatch.agent.terminal.text import printable

QUIET_SECONDS = 600.0
# As `extra`, for the answer to something that a person did: that is never held back.
ASKED_FOR = {"asked_for": True}
_MOST_REMEMBERED = 1000
_SYSLOG = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4, logging.INFO: 6}


class Repeats(logging.Filter):
    """Lets a line through once in QUIET_SECONDS, with a count of those that it held back."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        super().__init__()
        self._clock = clock
        self._seen: dict[str, tuple[float, int]] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if getattr(record, "asked_for", False):
            return True
        text, now = record.getMessage(), self._clock()
        shown, held = self._seen.pop(text, (-float("inf"), 0))
        quiet = now - shown < QUIET_SECONDS
        self._seen[text] = (shown, held + 1) if quiet else (now, 0)
        if len(self._seen) > _MOST_REMEMBERED:
            self._seen.pop(next(iter(self._seen)), None)
        if held and not quiet:
            record.msg, record.args = f"{text} ({held} more times since last said)", ()
        return not quiet


class _Format(logging.Formatter):
    def __init__(self, *, journal: bool) -> None:
        super().__init__()
        self._journal = journal

    def format(self, record: logging.LogRecord) -> str:
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        # journald adds the time itself, and takes each line's priority from this prefix.
        prefix = f"<{_SYSLOG.get(record.levelno, 7)}>"
        if not self._journal:
            prefix = f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {record.levelname.lower()}: "
        return "\n".join(prefix + printable(line) for line in lines)


def start_logging() -> None:
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Format(journal="JOURNAL_STREAM" in os.environ))
    handler.addFilter(Repeats())
    # A log on a full disk must not answer each line with a traceback.
    logging.raiseExceptions = False
    logger = logging.getLogger("wearwatch")
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
