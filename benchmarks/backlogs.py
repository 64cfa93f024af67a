"""Backlogs through Mosquitto as it is installed, for docs/reference/performance.md.

The agents have the real store and uplink, and made-up assessments. They share the machine with the
broker and the centre, so the rate is given with and without the time that they take to send.
"""

import argparse
import random
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from support import until
from support.broker import Mosquitto
from support.historian import Historian, query
from support.postgres import Postgres
from support.sites import Sites


@dataclass(frozen=True)
class Case:
    title: str
    agents: int
    assets: int
    each: int
    centre_is_down: bool = False
    """While the agents send."""
    kills: int = 0
    """Of the broker, and as many of the centre."""


CASES = {
    "away": Case("One device, while the centre is down", 1, 1, 1500, centre_is_down=True),
    "week": Case("Five devices with a week's backlog", 5, 1, 6379),
    "fleet": Case("1,000 devices, with four kills", 1000, 5, 100, kills=2),
}


def measure(folder: Path, database: Path | str, case: Case) -> str:
    total, rng = case.agents * case.assets * case.each, random.Random(0)
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker", installed=True))
        names = tuple(f"points-{it}" for it in range(case.assets))
        sites = stack.enter_context(Sites(case.agents, folder, broker.port, names))
        broker.start()
        centre = stack.enter_context(Historian(broker, database, show_log=False)).start()
        sites.call("assess", case.each)
        if case.centre_is_down:
            centre.kill()
        # So that they all come at once, as when a link returns.
        broker.stop()
        sites.call("connect")
        broker.start()
        if case.centre_is_down:
            until(sites.call, 300)
            centre.start()

        moments = sorted(rng.sample(range(total * 9 // 10), 2 * case.kills))
        victims = rng.sample([broker, centre] * case.kills, len(moments))
        began, sent = time.monotonic(), None
        while (stored := centre.count()) < total:
            assert time.monotonic() < began + 900, f"only {stored:,} of {total:,} were stored"
            if not sent and sites.call():
                sent = time.monotonic(), centre.count()
            if moments and stored >= moments[0]:
                del moments[0]
                (victim := victims.pop()).kill()
                victim.start()
            time.sleep(2)
        ended = time.monotonic()
        each = (
            "SELECT DISTINCT count(*), count(DISTINCT seq) FROM assessments GROUP BY agent, asset"
        )
        assert (query(database, each), moments) == ([(case.each, case.each)], [])
    said = (
        f"{total:,} stored once in {ended - began:.0f} s: {total / (ended - began):,.0f} a second"
    )
    if sent and (left := total - sent[1]):
        said += f", and {left / (ended - sent[0]):,.0f} for the {left:,} left once all were sent"
    return said


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES)
    parser.add_argument("--only", choices=["SQLite", "PostgreSQL"])
    options = parser.parse_args()
    for kind in [options.only] if options.only else ["SQLite", "PostgreSQL"]:
        for case in [CASES[options.case]] if options.case else CASES.values():
            with ExitStack() as stack:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                postgres = stack.enter_context(Postgres()).start() if kind != "SQLite" else None
                database = postgres.url if postgres else folder / "centre.db"
                print(f"{kind}: {case.title}: {measure(folder, database, case)}", flush=True)


if __name__ == "__main__":
    main()
