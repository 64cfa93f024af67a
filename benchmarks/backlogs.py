"""Backlogs through Mosquitto as it is installed, for docs/reference/performance.md.

The agents have the real store and uplink, and made-up assessments.
"""

import argparse
import random
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from support import until
from support.broker import Mosquitto
from support.historian import Historian, query
from support.postgres import Postgres
from support.sites import Sites

KILLS = 6
STORED = "SELECT count(*) FROM assessments"


def measure(folder, database, agents, assets, each, *, centre_up=True, kills=0):
    total, rng = agents * assets * each, random.Random(0)
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker", installed=True))
        names = tuple(f"points-{it}" for it in range(assets))
        sites = stack.enter_context(Sites(agents, folder, broker.port, names))
        broker.start()
        centre = stack.enter_context(Historian(broker, database, show_log=False)).start()
        sites.call("assess", each)
        if not centre_up:
            centre.kill()
        began = time.monotonic()
        sites.call("connect")
        if not centre_up:
            until(sites.call, 300)
            began = time.monotonic()
            centre.start()
        moments = sorted(rng.sample(range(total * 9 // 10), kills))
        victims = rng.sample([broker, centre] * (kills // 2), kills)
        while (stored := query(database, STORED)[0][0]) < total:
            assert time.monotonic() < began + 1200, f"only {stored:,} of {total:,} were stored"
            print(round(time.monotonic() - began), stored, flush=True) if VERBOSE else None
            if moments and stored >= moments[0]:
                del moments[0]
                (victim := victims.pop()).kill()
                victim.start()
            time.sleep(1)
        seconds = time.monotonic() - began
        once = "SELECT DISTINCT count(*), count(DISTINCT seq) FROM assessments GROUP BY agent, asset"
        assert query(database, once) == [(each, each)]
        assert not moments
    return f"{total:,} stored once in {seconds:.0f} s, or {total / seconds:,.0f} a second"


CASES = {
    "away": ("One device, while the centre is down", (1, 1, 1500), {"centre_up": False}),
    "week": ("Five devices with a week's backlog", (5, 1, 6379), {}),
    "fleet": ("1,000 devices, with six kills", (1000, 5, 200), {"kills": KILLS}),
}
import os; VERBOSE = os.environ.get("V")

def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--case", choices=CASES)
    parser.add_argument("--only", choices=["SQLite", "PostgreSQL"])
    options = parser.parse_args()
    for kind in [options.only] if options.only else ["SQLite", "PostgreSQL"]:
        for title, size, how in [CASES[options.case]] if options.case else CASES.values():
            with ExitStack() as stack:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
                postgres = stack.enter_context(Postgres()).start() if kind != "SQLite" else None
                database = postgres.url if postgres else folder / "centre.db"
                print(f"{kind}: {title}: {measure(folder, database, *size, **how)}", flush=True)


if __name__ == "__main__":
    main()
