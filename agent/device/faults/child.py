"""The process that fits: a job on standard input, its report on standard output."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import msgspec

from wearwatch.agent.device.faults.job import FIT_SECONDS, Job

_NICEST, _FIRST_TO_GO = 19, "1000"


def main() -> None:
    # If the daemon is killed, nobody else is left to end a fit that hangs.
    signal.alarm(2 * FIT_SECONDS)
    # The systemd unit's filter refuses this. The fit then has an ordinary share of a core.
    with suppress(OSError):
        os.nice(_NICEST)
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text(_FIRST_TO_GO)
    job = msgspec.json.decode(sys.stdin.buffer.read(), type=Job)

    from wearwatch.agent.device.faults.review import review

    sys.stdout.buffer.write(msgspec.json.encode(review(job)))


if __name__ == "__main__":
    main()
