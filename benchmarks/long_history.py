"""How soon a browser shows an asset that has a million assessments, and a large fleet's pages.

The messages are those of a simulated point machine, played round and round. They go through the
historian's own writer, with no broker between.
"""

import argparse
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from msgspec.structs import replace

from support import weeks
from support.broker import Mosquitto
from support.browser import browsing
from support.historian import Historian, query
from support.postgres import Postgres
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.writer import Writer
from wearwatch.agent.messages.topics import PREFIX
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import format_time

APART, BATCH, SISTERS, AGENTS = 30, 5000, 4, 1000
NAMES = [f"points-{it}" for it in range(1 + SISTERS)]


def messages(rows: int):
    """One asset is faulty for the last third of its rows. Its sisters have a hundredth as many."""
    said, pictures = weeks.lives()["tight"]
    sound, worn = ([it for it in said if it.state == state] for state in ("healthy", "faulty"))

    def made(agent: str, asset: str, seq: int, left: int, pool=sound):
        taken = format_time(weeks.NOW - APART * left)
        return weeks.letter(
            replace(pool[seq % len(pool)], agent=agent, asset=asset, seq=seq, time=taken)
        )

    for seq in range(1, rows + 1):
        yield made("site-0", NAMES[0], seq, rows - seq, worn if 3 * seq > 2 * rows else sound)
        if seq % 100 == 0:
            yield from (made("site-0", it, seq // 100, rows - seq) for it in NAMES[1:])
    yield weeks.letter(replace(pictures[-1], agent="site-0", asset=NAMES[0]))
    for agent in (f"site-{it}" for it in range(AGENTS)):
        yield weeks.status(agent, NAMES)
        for seq in range(1, 11) if agent != "site-0" else ():
            yield from (made(agent, it, seq, 10 - seq) for it in NAMES)


def fill(name: str, rows: int) -> None:
    database, letters = Database(name), []
    with database.engine.connect() as connection:
        writer = Writer(database, connection, PREFIX)
        for it in messages(rows):
            letters.append(Letter(*it, retained=False))
            if len(letters) == BATCH:
                writer.write(letters)
                letters = []
        writer.write(letters)
    database.engine.dispose()
    query(name, "UPDATE wearwatch SET followed = (SELECT max(id) FROM assessments)")


def measure(centre: Historian) -> None:
    asset, chart = f"/assets/site-0/{NAMES[0]}", "[data-chart=health] canvas"
    with browsing() as page:
        for title, path, sign in (
            ("the asset's page, to its text", asset, "#summary"),
            ("the same, to its charts", asset, chart),
            ("its last week, to its charts", f"{asset}?days=7", chart),
            ("the odd ones out of 5,000", "/fleet", "footer"),
            ("the table of 1,000 devices", "/devices", "footer"),
        ):
            seconds = []
            for _ in range(7):
                page.goto("about:blank")
                began = time.monotonic()
                page.goto(centre.url + path, wait_until="commit")
                page.wait_for_function("it => document.querySelector(it)", arg=sign)
                seconds.append(time.monotonic() - began)
                page.wait_for_load_state()
            print(f"{sorted(seconds)[3]:6.2f} s, at worst {max(seconds):.2f}: {title}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**6)
    parser.add_argument("--only", choices=["SQLite", "PostgreSQL"])
    options = parser.parse_args()
    for kind in [options.only] if options.only else ["SQLite", "PostgreSQL"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            postgres = stack.enter_context(Postgres()).start() if kind == "PostgreSQL" else None
            fill(name := postgres.url if postgres else str(folder / "centre.db"), options.rows)
            (broker := stack.enter_context(Mosquitto(folder / "broker"))).start()
            centre = Historian(broker, name, "--stale", 1e6, show_log=False)
            print(kind, flush=True)
            measure(stack.enter_context(centre).start())


if __name__ == "__main__":
    main()
