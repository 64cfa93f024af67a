"""`wearwatch centre` under a large fleet, on SQLite and on PostgreSQL.

The assessments are made up. The history is written straight into the database, in the order in
which a fleet would send it. All that follows goes through Mosquitto.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import msgspec

from support import until
from support.broker import Mosquitto
from support.fleet import assessment, status
from support.historian import Historian, post, query
from support.machines import playback
from support.postgres import Postgres
from wearwatch.agent.capture.sketches import throw_sketches
from wearwatch.agent.config.access import Access
from wearwatch.agent.config.schema import MqttSettings
from wearwatch.agent.messages.sketches import Picture
from wearwatch.drivers.connection import connect
from wearwatch.models.assessment import format_time

AGENTS, ASSETS = 1000, 5
FLEET = [(f"site-{agent}", f"points-{it}") for agent in range(AGENTS) for it in range(ASSETS)]
# From 1 January 2026, six a day.
BEGAN, APART = 1_767_225_600, 4 * 3600


def made(agent: str, asset: str, seq: int, rounds: int) -> bytes:
    """One asset in five is faulty for the last third of its history."""
    state = "faulty" if asset == "points-0" and 3 * seq > 2 * rounds else "healthy"
    taken = format_time(BEGAN + APART * seq)
    return msgspec.json.encode(assessment(agent, asset, state, seq, run="5be1c07a93d4", time=taken))


def publish(port: int, seqs: range, rounds: int) -> None:
    connection = connect(Access(settings=MqttSettings(host="127.0.0.1", port=port)), "fleet")
    waiting = 0
    for seq in seqs:
        for agent, asset in FLEET:
            connection.publish(
                f"wearwatch/v1/{agent}/{asset}/assessments", made(agent, asset, seq, rounds)
            )
            waiting += 1
            while waiting >= connection.window:
                waiting -= len(connection.exchange(1))
    while waiting:
        waiting -= len(connection.exchange(1))


def fill(database: str, rounds: int) -> None:
    """Each round is a copy of the first, which came through the broker, with another number."""
    query(database, "CREATE TABLE first AS SELECT * FROM assessments")
    old = msgspec.json.decode(made("a", "points-0", 1, rounds))
    for seq in range(2, rounds + 1):
        new = made("@@", "points-0", seq, rounds).decode()
        taken = msgspec.json.decode(new)["time"]
        text = (
            f"replace(replace(message, '\"seq\":1,', '\"seq\":{seq},'), '{old['time']}', '{taken}')"
        )
        changes = {"seq": seq, "time": f"'{taken[:-1].replace('T', ' ')}000'", "message": text}
        if "faulty" in new:
            worn = {"state": "'faulty'", "health": 0.4, "message": f"replace('{new}', '@@', agent)"}
            changes |= {
                key: f"CASE asset WHEN 'points-0' THEN {it} ELSE {changes.get(key, key)} END"
                for key, it in worn.items()
            }
        names = "received agent asset run seq life time state health quality fault flags message"
        values = ", ".join(str(changes.get(it, it)) for it in names.split())
        insert = f"INSERT INTO assessments ({', '.join(names.split())}) SELECT {values} FROM first"
        query(database, insert.replace("%", "%%") if "://" in database else insert)
    query(database, "DROP TABLE first")
    query(database, f"UPDATE assets SET seq = {rounds}, settled = {rounds}")
    query(database, "UPDATE wearwatch SET followed = (SELECT max(id) FROM assessments)")


def introduce(broker: Mosquitto) -> None:
    names = [asset for _, asset in FLEET[:ASSETS]]
    heard = {"online": True, "lives": dict.fromkeys(names, 1)}
    heard["profiles"] = dict.fromkeys(names, "point-machine")
    machine = playback(0, 100)
    running = machine.plan.monitor("")
    *_, last = map(running.assess, machine.captures())
    ways = tuple(throw_sketches(running.save(), last.findings, 2))
    messages = []
    for agent in sorted({agent for agent, _ in FLEET}):
        shown = Picture(
            agent=agent, asset=names[0], life=1, time=last.time, findings=last.findings, throws=ways
        )
        topic = f"wearwatch/v1/{agent}/{names[0]}/picture"
        messages += [(status(agent)[0], heard), (topic, shown)]
    post(broker, *((topic, msgspec.json.encode(it)) for topic, it in messages))


def seconds_for(historian: Historian, *paths: str) -> float:
    began = time.monotonic()
    assert {historian.get(it).status for it in paths} == {200}
    return time.monotonic() - began


def measure(folder: Path, rounds: int, postgres: Postgres | None) -> dict[str, float]:
    database, found = postgres.url if postgres else str(folder / "centre.db"), {}
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "broker"))
        broker.start()
        centres = [Historian(broker, database, show_log=False) for _ in range(1 + bool(postgres))]
        first = stack.enter_context(centres[0]).start()

        def stored(seq: int) -> bool:
            return query(database, f"SELECT count(*) FROM assets WHERE seq = {seq}") == [
                (len(FLEET),)
            ]

        def flow(seqs: range) -> multiprocessing.Process:
            context = multiprocessing.get_context("spawn")
            process = context.Process(target=publish, args=(broker.port, seqs, rounds))
            process.start()
            stack.callback(process.kill)
            return process

        publish(broker.port, range(1, 2), rounds)
        until(lambda: stored(1), 120)
        first.kill()
        fill(database, rounds)
        first.start()

        began, seq = time.monotonic(), rounds + 20
        flow(range(rounds + 1, seq + 1)).join()
        until(lambda: stored(seq), 600)
        found["assessments stored a second"] = 20 * len(FLEET) / (time.monotonic() - began)

        introduce(broker)
        until(lambda: first.count("pictures") == AGENTS, 120)
        found["seconds for the first page, at worst"] = max(
            seconds_for(first, "/") for _ in range(10)
        )
        pages = [f"/assets/site-{it}/points-0" for it in range(0, AGENTS, 100)]
        found["seconds for an asset's page, at worst"] = max(seconds_for(first, it) for it in pages)
        whole = [
            seconds_for(first, page, f"{page}/finding.svg", f"{page}/charts.json")
            for page in (it.replace("0/", "1/") for it in pages)
        ]
        found["seconds with its picture and charts, median"] = statistics.median(whole)
        found["seconds with its picture and charts, at worst"] = max(whole)

        for other in centres[1:]:
            stack.enter_context(other).start()
        process, newest = flow(range(seq + 1, seq + 21)), "SELECT max(seq) FROM assets"
        for step in range(1, 11):
            until(lambda step=step: query(database, newest)[0][0] >= seq + step, 300)
            if postgres and step == 5:
                postgres.crash()
                postgres.start()
            (victim := centres[step % len(centres)]).kill()
            victim.start()
        process.join()
        until(lambda: stored(seq + 20), 600)
        whole = "SELECT count(*), count(DISTINCT seq) FROM assessments GROUP BY agent, asset"
        until(lambda: set(query(database, whole)) == {(seq + 20, seq + 20)}, 600)
        found["rows after ten kills, none lost or doubled"] = count = first.count()
        size = (
            query(database, "SELECT pg_database_size('postgres')")[0][0]
            if postgres
            else Path(database).stat().st_size
        )
        found["bytes a row"] = size / count
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=1000, help="each asset's history")
    parser.add_argument("--only", choices=["SQLite", "PostgreSQL"])
    options = parser.parse_args()
    for name in [options.only] if options.only else ["SQLite", "PostgreSQL"]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            postgres = stack.enter_context(Postgres()).start() if name == "PostgreSQL" else None
            print(name, flush=True)
            for title, figure in measure(folder, options.rounds, postgres).items():
                print(f"{figure:12.2f}  {title}", flush=True)


if __name__ == "__main__":
    main()
