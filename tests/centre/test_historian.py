"""`wearwatch centre` keeps each message once, on Mosquitto and both databases."""

import csv
import json
import shutil
import socket
import sqlite3
import threading
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from support import ROOT, until
from support.aedes import aedes
from support.agent import once, simulator, wearwatch
from support.centre import give_past_days
from support.fleet import message, status
from support.historian import Historian, post, query
from wearwatch.models.assessment import Dates, Rul, format_time, parse_time

YEAR = 365 * 86_400
on_both = pytest.mark.parametrize("historian", ["sqlite", "postgres"], indirect=True)


def said(seq, agent="a", asset="p", **changes):
    return message(agent, asset, seq=seq, **{"topic": "assessments", "run": "r", **changes})


def flowing(broker, count):
    """In order for each of ten assets."""
    messages = [said(1 + it // 10, asset=f"p{it % 10}") for it in range(count)]
    thread = threading.Thread(target=post, args=(broker, *messages))
    thread.start()
    return thread


@on_both
@pytest.mark.long
def test_it_keeps_what_a_real_daemon_publishes_even_while_it_is_away(historian, agent, broker):
    give_past_days(agent, "points", 3)
    historian.kill()
    agent.configure(simulator(life=120), mqtt={"port": broker.port, "heartbeat": 0.5}).start()
    until(lambda: agent.seq() == 120 and agent.status()["details"]["points"]["faults"], 120)
    until(lambda: not agent.status()["broker"]["queued"])
    historian.start()
    until(lambda: historian.count("pictures") and historian.count("fault_reports"))
    agent.kill()
    until(lambda: query(historian.database, "SELECT online FROM agents") == [(False,)])
    assert historian.assessments() == agent.committed()
    assert query(historian.database, "SELECT state, seq FROM assets") == [("critical", 120)]

    counts = [
        historian.count(it) for it in ("assessments", "statuses", "fault_reports", "pictures")
    ]
    historian.process.terminate()
    assert historian.process.wait() == 0
    historian.start()
    until(lambda: historian.log.count("recording from") >= 2)
    post(broker, said(1))
    until(lambda: historian.assessments("a", "p"))
    again = [historian.count(it) for it in ("assessments", "statuses", "fault_reports", "pictures")]
    assert again == [counts[0] + 1, *counts[1:]], "what is retained is not kept twice"


@on_both
def test_each_is_kept_once_by_run_and_seq_and_gaps_are_shown(historian, broker):
    later = {"time": "2030-01-01T00:00:00.000Z"}
    post(broker, *map(said, (1, 2, 2, 7, 1, 5)), said(7, topic="health"), said(1, run="s", **later))
    until(lambda: len(historian.assessments("a", "p")) == 5)
    assert [(it["run"], it["seq"]) for it in historian.assessments("a", "p")] == [
        *(("r", it) for it in (1, 2, 5, 7)),
        ("s", 1),
    ]
    page = " ".join(historian.get("/assets/a/p").text.split())
    assert ("Assessments 3 to 4 have not come" in page, "Assessment 6 has not" in page) == (
        True,
        True,
    )
    post(broker, *map(said, (3, 4, 6, 8)))
    until(lambda: "not come" not in historian.get("/assets/a/p").text)
    assert query(historian.database, "SELECT run, seq FROM assets") == [("s", 1)]


def test_an_agent_from_before_runs_loses_nothing_on_a_new_card(historian, broker):
    old, new = (message("a", "p", time=f"203{it}-01-01T00:00:00.000Z") for it in "01")
    post(broker, old, old, new, new, said(1, "b"))
    until(lambda: historian.assessments("b", "p"))
    assert len(historian.assessments("a", "p")) == 2


@on_both
@pytest.mark.long
def test_its_assessments_come_in_pages_of_a_thousand(historian, broker):
    post(broker, *map(said, range(1, 2101)))
    until(lambda: historian.count() == 2100)
    pages = [historian.get(f"/api/assets/a/p/assessments{it}") for it in ("", "?page=2", "?page=3")]
    assert [it["seq"] for page in pages for it in json.loads(page.text)] == list(range(1, 2101))
    assert [it.headers["Link"] for it in pages] == [
        *(f'<?page={it}>; rel="next"' for it in (2, 3)),
        None,
    ]
    asked = ("p/assessments?page=4", "p/assessments?page=0", "q/assessments", "%00/assessments")
    assert [historian.get(f"/api/assets/a/{it}").status for it in asked] == [200, 400, 404, 404]
    assert historian.get("/assets/a/p/charts.json").status == 200


@on_both
def test_nonsense_is_counted_and_holds_up_nothing(historian, broker):
    topic, good = said(1)
    nonsense = [
        *((topic, it) for it in (b"{", b"[" * 9000, b"1" * 5_000_000, good[:-1] + b',"x":"\xff"}')),
        (said(1, "b")[0], good),
        (topic, good.replace(b'"seq":1', b'"seq":%d' % 2**63)),
        said(1, time="9999-12-31T23:59:59Z"),
        ("wearwatch/v1/a/status", b'{"online":true,"queued":%d}' % 2**70),
        ("wearwatch/v1/a/p/picture", b'{"agent":"a","asset":"p"}'),
        ("wearwatch/v1/a b/status", b'{"online":false}'),
    ]
    post(broker, said(1, run="\0" * 9000, quality="\0"), *nonsense, said(2))
    until(lambda: len(historian.assessments("a", "p")) == 2)
    until(lambda: f"{len(nonsense)} malformed messages ignored" in historian.get("/").text)
    assert "error" not in historian.log


@on_both
@pytest.mark.long
def test_kills_lose_nothing_and_double_nothing(historian, broker):
    thread = flowing(broker, 6000)
    for least in (500, 2500):
        until(lambda least=least: historian.count() >= least)
        historian.kill()
        historian.start()
    thread.join()
    until(lambda: historian.count() >= 6000)
    assert query(historian.database, "SELECT count(*), max(seq) FROM assessments") == [(6000, 600)]
    assert query(historian.database, "SELECT DISTINCT seq FROM assets") == [(600,)]


@pytest.mark.long
def test_what_cannot_be_committed_is_not_acknowledged(historian, broker):
    with closing(sqlite3.connect(historian.database, isolation_level=None)) as other:
        other.execute("ALTER TABLE assessments RENAME TO away")
        post(broker, *map(said, range(1, 51)))
        until(lambda: "Nothing is being recorded" in historian.get("/").text)
        historian.kill()
        other.execute("ALTER TABLE away RENAME TO assessments")
    historian.start()
    until(lambda: historian.count() == 50)


@pytest.mark.long
def test_several_share_the_load_through_an_outage_and_take_over_from_one_that_has_gone(
    postgres, stopped_broker, stack
):
    (broker := stopped_broker).extra = "log_type all"
    broker.start()
    first, second = (stack.enter_context(Historian(broker, postgres.url)).start() for _ in "ab")
    post(broker, *map(said, range(1, 101)))
    until(lambda: first.count() == 100)
    shares = [broker.log.count(f"-{seat} (d0, q1") for seat in (0, 1)]
    assert (sum(shares), min(shares) > 30) == (100, True)

    thread = flowing(broker, 2000)
    until(lambda: first.count() > 300)
    postgres.crash()
    assert first.get("/").status == 503
    thread.join()
    postgres.start()
    until(lambda: second.count() == 2100, 60)

    second.kill()
    post(broker, *map(said, range(101, 201)))
    until(lambda: first.count() == 2200 and first.count("seats") == 1, 60)
    post(broker, *map(said, range(201, 211)))
    until(lambda: first.count() == 2210)


def test_a_new_historian_starts_from_what_is_retained_and_forgets_a_retired_agent(
    broker, stack, tmp_path
):
    post(broker, status("a"), message("a", "p", "critical"), status("b", age=900), retain=True)
    historian = stack.enter_context(Historian(broker, tmp_path / "c.db")).start()
    until(lambda: "a,p,critical,online" in historian.get("/work.csv").text)
    assert "b,,,stale" in historian.get("/work.csv").text
    post(broker, (status("a")[0], b""), retain=True)
    until(lambda: "a,p" not in historian.get("/work.csv").text)
    assert "no longer watches it" in historian.get("/assets/a/p").text


def test_a_retained_status_from_far_in_the_future_is_no_sign_of_life(broker, stack, tmp_path):
    post(broker, status("far", age=-86_400), status("near", age=-60), retain=True)
    post(broker, message("near", "p", "critical"), retain=True)
    historian = stack.enter_context(Historian(broker, tmp_path / "c.db")).start()
    until(lambda: "near,p,critical,online" in historian.get("/work.csv").text)
    listed = historian.get("/work.csv").text
    assert "far,,,stale" in listed
    assert "last heard" not in listed


@pytest.mark.long
def test_on_another_broker_too_it_misses_nothing_while_it_is_away(postgres, stack):
    """It has no shared subscriptions."""
    broker = stack.enter_context(aedes())
    historian = stack.enter_context(Historian(broker, postgres.url)).start()
    historian.kill()
    post(broker, *map(said, range(1, 101)))
    historian.start()
    until(lambda: historian.count() == 100)


@on_both
@pytest.mark.long
def test_history_goes_after_the_days_given_and_the_present_stays(historian, broker, stack):
    post(broker, status("a"), *map(said, range(1, 11)))
    until(lambda: historian.count() == 10)
    historian.kill()
    old = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(time.time() - 3 * 86_400))
    query(historian.database, f"UPDATE assessments SET received = '{old}' WHERE seq <= 6")
    query(historian.database, f"UPDATE statuses SET received = '{old}'")
    keeping = stack.enter_context(Historian(broker, historian.database, "--keep-days", 2)).start()
    until(lambda: (keeping.count(), keeping.count("statuses")) == (4, 0))
    assert "a,p,healthy,online" in keeping.get("/work.csv").text
    assert keeping.gaps("a", "p")["gaps"] == []


def test_a_centre_whose_clock_is_ahead_of_its_devices_prunes_nothing_fresh(
    historian, broker, stack
):
    """By its own clock, all of these came a year ago."""
    post(broker, status("a", age=YEAR), *map(said, range(1, 11)))
    until(lambda: historian.count() == 10)
    historian.kill()
    query(historian.database, "UPDATE assessments SET received = datetime(received, '-365 days')")
    keeping = stack.enter_context(Historian(broker, historian.database, "--keep-days", 2)).start()
    until(lambda: "check both clocks" in keeping.log)
    post(broker, said(11))
    until(lambda: keeping.assessments("a", "p")[-1]["seq"] == 11)
    assert keeping.count() == 11


@on_both
def test_no_devices_clock_orders_its_history_or_dates_its_work(historian, broker):
    now = time.time()

    def due(days):
        day = format_time(now + days * 86_400)[:10]
        dates = Dates(p10=day, p50=day, p90=None)
        return Rul(p10=1, p50=2, p90=None, unit="cycles", basis="trend", method="", dates=dates)

    ahead = {"time": format_time(now + YEAR), "run": "ahead"}
    lost = {"time": format_time(600), "run": "lost", "flags": ("doubtful-time",)}
    post(
        broker,
        *(said(it, **ahead) for it in range(1, 86)),
        *(said(it, time=format_time(now - 100 + it)) for it in range(86, 91)),
        said(9, asset="q", state="critical", topic="health", **lost),
        *(said(it, asset="q", time=format_time(now - 9000 + it)) for it in range(1, 5)),
        *(said(it, asset="q", state="critical", **lost) for it in range(5, 10)),
        said(1, asset="r", state="faulty", rul=due(365 + 7), **ahead),
    )
    until(lambda: historian.count() == 100)
    assert [it["seq"] for it in historian.assessments("a", "p")] == list(range(1, 91))
    assert historian.assessments("a", "q")[-1]["time"] == lost["time"], "as it came"
    q, r, _ = csv.DictReader(historian.get("/work.csv").text.splitlines())
    assert (q["asset"], q["state"], r["asset"]) == ("q", "critical", "r")
    assert [parse_time(it["last_capture"]) for it in (q, r)] == pytest.approx([now] * 2, abs=60)
    assert r["plan_by"] == due(7).dates.p10
    assert "1970" not in historian.get("/assets/a/q").text


def test_a_status_of_thousands_of_assets_is_taken(historian, broker):
    names = [f"{'points-' * 8}{it}" for it in range(3000)]
    heard = {"online": True, "time": format_time(time.time()), "lives": dict.fromkeys(names, 1)}
    until(lambda: "recording from" in historian.log)
    post(broker, (status("a")[0], json.dumps(heard)), retain=True)
    until(lambda: historian.get("/work.csv").text.count(",waiting,online") == 3000)
    assert once(broker)[1][-1] == "3000 assets: 3000 waiting; 1 agent: 1 online"


def test_idle_connections_do_not_hang_the_page(historian, stack):
    for _ in range(600):
        stack.enter_context(socket.create_connection(("127.0.0.1", historian.port)))
    with closing(HTTPConnection("127.0.0.1", historian.port, timeout=30)) as link:
        link.request("GET", "/")
        assert link.getresponse().status == 200


def test_its_files_and_a_devices_are_not_for_everyone(historian, agent, broker, tmp_path):
    agent.configure(simulator(life=120), mqtt=broker.port).start(umask=0o022)
    until(lambda: historian.count("pictures"), 120)
    agent.kill()
    made = [agent.state, *agent.state.rglob("*"), *tmp_path.glob("centre.db*")]
    assert {"store.db", "waveforms", "centre.db", "centre.db-wal"} <= {it.name for it in made}
    assert [it for it in made if it.stat().st_mode & 0o077] == []


def test_it_waits_for_its_broker_and_the_page_says_so(stopped_broker, stack, tmp_path):
    historian = stack.enter_context(Historian(stopped_broker, tmp_path / "c.db")).start()
    assert "no link to the broker" in historian.get("/").text
    stopped_broker.start()
    until(lambda: "Nothing is being recorded" not in historian.get("/").text)


def test_a_database_of_the_first_format_still_opens(broker, stack, tmp_path):
    shutil.copy(ROOT / "tests/formats/centre-1/centre.db", tmp_path)
    historian = stack.enter_context(Historian(broker, tmp_path / "centre.db")).start()
    assert [it["seq"] for it in historian.assessments()] == list(range(1, 61))
    assert historian.get("/assets/site/points/finding.svg").status == 200


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_the_first_formats_history_is_put_in_order_and_none_is_lost(
    request, broker, stack, tmp_path, kind
):
    """7e61e1c wrote these: a new card that counts from 1, and a clock that was twice wrong."""
    dump = ROOT / f"tests/formats/centre-1/{kind}.sql"
    if kind == "sqlite":
        with closing(sqlite3.connect(database := tmp_path / "centre.db")) as old:
            old.executescript(dump.read_text())
    else:
        (postgres := request.getfixturevalue("postgres")).run(
            "psql", "postgres", "-f", "-", input=dump.read_bytes()
        )
        database = postgres.url
    every = "SELECT id, received, message FROM assessments ORDER BY id"
    before = query(database, every)
    historian = stack.enter_context(Historian(broker, database)).start()
    assert query(database, every) == before
    assert [it["seq"] for it in historian.assessments("a", "card")] == [3, 4, 5, 8, 9, 1, 2, 3, 4]
    assert [it["seq"] for it in historian.assessments("a", "clock")] == [1, 2, 3, 4, 5]
    latest = "SELECT asset, seq, state FROM assets ORDER BY asset"
    assert query(database, latest) == [("card", 4, "healthy"), ("clock", 5, "critical")]
    assert query(database, "SELECT count(*) FROM assessments WHERE time = received") == [(5,)]
    assert historian.gaps("a", "card")["lost"] == 2
    marked = "SELECT era, seq FROM assessments WHERE asset = 'card' AND changed ORDER BY era, seq"
    assert query(database, marked) == [(0, 3), (0, 8), (1, 1)]
    assert "clock has been critical since" in historian.prose("/assets/a/clock")
    assert query(database, "SELECT * FROM readings") == []
    post(broker, *(said(it, asset="card", run=run) for it, run in ((4, "old"), (5, "new"))))
    until(lambda: query(database, latest)[0][1] == 5)
    assert historian.count() == 15


@pytest.mark.long
def test_each_mistake_is_one_line_with_its_cure(historian, broker, stack, tmp_path):
    (tmp_path / "text").write_text("no database, though long enough to have a header\n" * 9)
    shutil.copy(ROOT / "tests/formats/3/state/store.db", tmp_path)
    shutil.copy(ROOT / "tests/formats/centre-1/centre.db", newer := tmp_path / "newer.db")
    query(newer, "UPDATE wearwatch SET version = 99")
    shutil.copy(ROOT / "tests/formats/centre-1/centre.db", crowded := tmp_path / "crowded.db")
    query(crowded, "CREATE TABLE maintenance (job TEXT)")
    store = (tmp_path / "store.db").read_bytes()
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        nowhere = f"postgresql://me@127.0.0.1:{unused.getsockname()[1]}/x"
        for database, listen, why in (
            (historian.database, 1, "another centre has it open"),
            (tmp_path / "text", 1, "not a database"),
            (tmp_path / "store.db", 1, "another program's table assets"),
            (crowded, 1, "table maintenance; rename that"),
            (newer, 1, "a newer wearwatch"),
            (tmp_path / "no/such.db", 1, "unable to open"),
            (nowhere, 1, "connection failed"),
            (nowhere.replace("@", ":SECRET@"), 1, "can see in `ps`"),
            (f"{nowhere}?password=SECRET", 1, "can see in `ps`"),
            (f"{nowhere}?password=%SECRET", 1, "must be a file, or postgresql://"),
            ("mysql://me:SECRET@127.0.0.1/x", 1, "must be a file, or postgresql://"),
            (tmp_path / "new.db", 0, "give another --listen"),
        ):
            port = Historian(broker, database).port if listen else historian.port
            options = ("--database", database, "--listen", f"127.0.0.1:{port}")
            result = wearwatch(
                "centre", "--broker", f"127.0.0.1:{broker.port}", *options, timeout=60
            )
            assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
            assert (why in result.stderr, "SECRET" in result.stderr) == (True, False), result.stderr
    assert (tmp_path / "store.db").read_bytes() == store
