"""Alarms and notices under 5,000 assets and 100,000 past alarms, on SQLite and on PostgreSQL.

The assessments are made up. The past is stored with no records, as an earlier release left it, so
the centre finds its alarms as it starts.
"""

import argparse
import multiprocessing
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from historian import FLEET, introduce, publish, seconds_for

from support import until
from support.agent import COMMAND
from support.broker import Mosquitto
from support.fleet import message
from support.historian import Historian, post, query
from support.postgres import Postgres
from support.receivers import Hook
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.writer import Writer
from wearwatch.agent.messages.topics import PREFIX
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import format_time

# Each asset's past is twenty alarms, from 1 July 2025, and one in five is then in alarm again.
PAST, BEGAN, APART = 41, 1_751_328_000, 2 * 86_400
ROUNDS, PAIRS = 6, 6
# The same centre, but that it keeps no records.
IDLE = (
    "from wearwatch.agent.centre.alarms.annunciator import Annunciator as it; "
    "it.work = lambda _: None; "
    "from wearwatch.agent.cli import main; main()"
)


def store_past(name: str) -> None:
    database = Database(name)
    with database.engine.connect() as connection:
        writer = Writer(database, connection, PREFIX)
        for seq in range(1, PAST + 1):
            fields = {"run": "5be1c07a93d4", "time": format_time(BEGAN + APART * seq)}
            worn = [seq % 2 and (seq < PAST or asset == "points-0") for _, asset in FLEET]
            made = (
                message(*it, "faulty" if fault else "healthy", seq, **fields)
                for it, fault in zip(FLEET, worn, strict=True)
            )
            writer.write([Letter(*it, retained=False) for it in made])
    database.engine.dispose()
    query(name, "UPDATE wearwatch SET followed = NULL")


def measure(folder: Path, postgres: Postgres | None) -> dict[str, float]:
    database, found, seq = postgres.url if postgres else str(folder / "centre.db"), {}, PAST
    store_past(database)
    with ExitStack() as stack:
        (broker := stack.enter_context(Mosquitto(folder / "broker"))).start()
        hook = stack.enter_context(Hook())
        options = ("--notify", hook.url, "--stale", 3600)
        centre = stack.enter_context(Historian(broker, database, *options, show_log=False))
        began = time.monotonic()
        centre.start()
        found["seconds to start, and find the past alarms"] = time.monotonic() - began
        found["records"] = centre.count("alarms")
        introduce(broker)
        until(lambda: centre.count("agents") == 1000, 120)

        def flow() -> multiprocessing.Process:
            nonlocal seq
            seqs, seq = range(seq + 1, seq + ROUNDS + 1), seq + ROUNDS
            context = multiprocessing.get_context("spawn")
            (process := context.Process(target=publish, args=(broker.port, seqs, 0))).start()
            stack.callback(process.kill)
            return process

        def rate() -> float:
            process, first = flow(), f"SELECT 1 FROM assets WHERE seq > {seq - ROUNDS} LIMIT 1"
            until(lambda: query(database, first))
            began, behind = time.monotonic(), f"SELECT 1 FROM assets WHERE seq < {seq} LIMIT 1"
            process.join()
            until(lambda: not query(database, behind) or time.sleep(0.1), 600)
            return ROUNDS * len(FLEET) / (time.monotonic() - began)

        rates: dict[bool, list[float]] = {False: [], True: []}
        # A shared machine's speed drifts, so each goes first in turn, and pairs are compared.
        for keeping in (True, False, False, True) * (PAIRS // 2):
            centre.kill()
            query(database, "UPDATE wearwatch SET followed = (SELECT max(id) FROM assessments)")
            centre.command = COMMAND if keeping else [sys.executable, "-c", IDLE]
            centre.start()
            until(lambda: centre.log.count("recording from") == centre.log.count("the page is at"))
            rates[keeping].append(rate())
        slower = [100 * (1 - it / idle) for idle, it in zip(*rates.values(), strict=True)]
        found["assessments stored a second"] = statistics.median(rates[True])
        for title, pick in (("median", statistics.median), ("least", min), ("most", max)):
            found[f"per cent slower than with no records, {title}"] = pick(slower)

        assert not hook.notices
        for title, path in (("work list", "/"), ("list of alarms", "/api/alarms")):
            found[f"seconds for the {title}, at worst"] = max(
                seconds_for(centre, path) for _ in range(10)
            )
        found["seconds for a month's report"] = seconds_for(centre, "/report?month=2025-08")

        def delay(number: int) -> float:
            began = time.monotonic()
            post(broker, message("yard", f"points-{number}", "critical"))
            return until(lambda: hook.notices[number:], 60)[0]["at"] - began

        found["seconds for a notice, at worst"] = max(map(delay, range(10)))
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["SQLite", "PostgreSQL"])
    only = parser.parse_args().only
    for name in [only] if only else ["SQLite", "PostgreSQL"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            postgres = stack.enter_context(Postgres()).start() if name == "PostgreSQL" else None
            print(name, flush=True)
            for title, figure in measure(folder, postgres).items():
                print(f"{figure:12.2f}  {title}", flush=True)


if __name__ == "__main__":
    main()
