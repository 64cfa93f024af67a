import csv
import json
import os
import pty
import random
import re
import resource
import select
import subprocess
import threading
import time
from contextlib import contextmanager

import pytest
from paho.mqtt import publish

from support import until
from support.agent import COMMAND, once, simulator, wearwatch
from support.fleet import assessment, message, status
from support.historian import post as post_on
from wearwatch.agent.centre.feed import Sequencer, csv_line, json_line
from wearwatch.agent.centre.fleet import Choice, Fleet
from wearwatch.agent.centre.view import page, table
from wearwatch.agent.messages.keys import generate
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import Finding, format_time

NASTY = "=cmd|\x1b[2J\x9b\u202e;@x"


@pytest.fixture
def post(broker):
    def post(*messages, retain=True):
        publish.multiple([(*it, 1, retain) for it in messages], "127.0.0.1", broker.port)

    return post


@contextmanager
def watching(broker, *options, **streams):
    command = [*COMMAND, "watch", "--broker", f"127.0.0.1:{broker.port}", *options]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams}
    with subprocess.Popen(command, text=True, **streams) as process:
        heard = [[], []]
        for lines, stream in zip(heard, (process.stdout, process.stderr), strict=True):
            threading.Thread(target=lines.extend, args=(stream or (),), daemon=True).start()
        try:
            yield heard
            assert process.poll() is None, heard
        finally:
            process.terminate()
            process.wait()


@pytest.mark.long
def test_once_lists_the_fleet_worst_first_and_exits_as_status_does(broker, post):
    assert once(broker)[0] == 3
    post(
        *(status(it) for it in ("a", "b", "new")),
        *(status("gone", online=False), status("old", age=900), status("deaf", source="silent")),
        *(message("a", "p1"), message("a", "p2", "faulty"), message("b", "p1", "critical")),
        *(
            message("gone", "p1", "critical", health=0.1),
            message("old", "p1"),
            message("deaf", "p1"),
        ),
    )
    code, lines = once(broker)
    assert [re.split(r"\s\s+", it)[:3] + re.split(r"\s\s+", it)[5:6] for it in lines[1:-1]] == [
        ["gone", "p1", "critical", "offline"],
        ["b", "p1", "critical", "online"],
        ["a", "p2", "faulty", "online"],
        ["deaf", "p1", "healthy", "blind"],
        ["old", "p1", "healthy", "stale"],
        ["new", "-", "-", "online"],
        ["a", "p1", "healthy", "online"],
    ]
    assert re.search(
        r"0.40 +215 cycles \(140-390\) .* Overall force is 31 % higher than usual", lines[2]
    )
    assert (code, lines[-1].startswith("6 assets: 2 critical")) == (2, True)
    assert once(broker, "--agent", "a")[0] == 1
    assert once(broker, "--agent", "g*")[0] == 3
    code, lines = once(broker, "--agent", "a", "--state", "healthy", "--json")
    assert (code, [json.loads(it)["asset"] for it in lines]) == (0, ["p1"])


@pytest.mark.long
def test_once_misses_none_of_a_fleet_that_is_larger_than_the_brokers_queue(stopped_broker, post):
    """`post` has started the broker; it is started again with Mosquitto's own limit."""
    broker = stopped_broker
    broker.stop()
    broker.extra = "max_queued_messages 1000"
    broker.start()
    fat = {"flags": ("x" * 4000,)}
    post(*(status(f"a{it}") for it in range(300)))
    post(*(message(f"a{it}", f"p{place}", **fat) for it in range(300) for place in range(10)))
    code, lines = once(broker)
    assert (code, lines[-1]) == (0, "3000 assets: 3000 healthy; 300 agents: 300 online")


@pytest.mark.long
def test_part_of_a_fleet_is_never_shown_as_all_of_it(default_broker, tmp_path):
    names = [f"a{it}" for it in range(3000)]
    fat = json.dumps({"online": True, "time": format_time(time.time()), "version": "x" * 20_000})
    post_on(default_broker, *((status(it)[0], fat) for it in names), retain=True)
    code, lines = once(default_broker)
    assert (code, lines[-1].partition(";")[0]) == (3, "the broker sent only part of the fleet")
    generate(tmp_path / "c.key", tmp_path / "c.pub")
    options = ("--key", tmp_path / "c.key", "--broker", f"127.0.0.1:{default_broker.port}")
    assert "nothing was sent" in wearwatch("send", "reset", "p", "--agent", "a*", *options).stderr
    (tmp_path / "fleet").write_text("\n".join(names))
    code, lines = once(default_broker, "--agents", tmp_path / "fleet")
    assert (code, lines[-1]) == (0, "0 assets; 3000 agents: 3000 online")


def test_a_stream_drops_repeats_reports_gaps_and_outlives_nonsense_and_the_broker(broker, post):
    def send(*seqs, **changes):
        post(
            *(message("a", "p", seq=it, topic="assessments", **changes) for it in seqs),
            retain=False,
        )

    with watching(broker, "--json") as (out, errors):
        until(lambda: errors)
        send(4, 5, 5, 4, 9, 7, 7, 9)
        post(("wearwatch/v1/a/p/assessments", b"\x1b[2J{"), retain=False)
        until(lambda: len(errors) == 4)
        broker.stop()
        broker.start()
        until(lambda: sum("listening" in it for it in errors) == 2)
        send(9, 10)
        send(1, time="2030-01-01T00:00:00.000Z")
        until(lambda: len(out) == 6)
    assert [json.loads(it)["seq"] for it in out] == [4, 5, 9, 7, 10, 1]
    for text in (
        "a/p: gap: seq 6 to 8",
        "seq 7 has come late",
        "ignored a message",
        "started again",
    ):
        assert text in "".join(errors)


def test_csv_follows_a_real_daemon(agent, broker):
    with watching(broker, "--csv", "--agent", "site") as (out, errors):
        until(lambda: errors)
        agent.configure(simulator(life=60), mqtt=broker.port).start()
        until(lambda: len(out) == 61)
    assert [(it["asset"], int(it["seq"]), it["state"]) for it in csv.DictReader(out)] == [
        (it["asset"], it["seq"], it["state"]) for it in agent.committed()
    ]
    agent.kill()
    until(lambda: "offline" in once(broker)[1][1])


def test_the_live_view_follows_changes_on_a_terminal_and_off_one(broker, post):
    post(status("a"), message("a", "p1"))
    near, far = pty.openpty()
    shown = bytearray()

    def shows(text):
        while select.select([near], [], [], 0)[0]:
            shown.extend(os.read(near, 65536))
        return text in shown

    env = {**os.environ, "TERM": "xterm", "COLUMNS": "140", "LINES": "20"}
    with watching(broker, stdout=far, env=env), watching(broker) as (out, _):
        until(lambda: shows(b"1 asset: 1 healthy") and len(out) == 2)
        post(message("a", "p1", "faulty", quality=NASTY), status("a", online=False))
        until(lambda: shows(b"1 faulty; 1 agent: 1 offline") and "offline" in out[-1])
    os.close(near)
    os.close(far)
    assert b"cmd|\\x1b[2J" in shown


def test_off_a_terminal_each_asset_that_was_reset_has_its_line(broker, post):
    lives = json.dumps({"online": True, "lives": {"p1": 2, "p2": 2}})
    post((status("a")[0], lives), message("a", "p1"), message("a", "p2"))
    with watching(broker) as (out, _):
        until(lambda: len(out) == 3, 10)
    assert [it.split()[1:3] for it in out[1:]] == [["p1", "reset"], ["p2", "reset"]]


@pytest.mark.parametrize(
    ("width", "last_column", "shown"),
    [(135, "Main reason", 20), (90, "Last capture", 10), (80, "Link", 10)],
)
def test_the_screen_shows_each_reason_whole_and_counts_the_rows_that_do_not_fit(
    width, last_column, shown
):
    fleet = Fleet(Choice(), 300)
    for number in range(30):
        fleet.take(Letter(*message("junction-14", f"points-{number}", "critical"), True), 0)
    lines = [line for line, _ in page(fleet, 1.8e9, width, 24)]
    assert (len(lines), max(map(len, lines)) <= width) == (24, True)
    assert lines[2].endswith(last_column)
    assert sum(it.endswith("Overall force is 31 % higher than usual") for it in lines) == shown
    assert lines[-1] == f"and {30 - shown} more, none worse"


def test_a_finding_that_is_longer_than_the_screen_is_wide_is_wrapped():
    fleet, text = Fleet(Choice(), 300), " ".join(["word"] * 25)
    found = (Finding("departure", "faulty", text),)
    fleet.take(Letter(*message("a", "p", "faulty", findings=found), True), 0)
    lines = [line for line, _ in page(fleet, 1.8e9, 80, 24)]
    assert " ".join(it.strip() for it in lines[4:]) == text
    assert max(map(len, lines)) <= 80


def test_a_broker_that_wants_a_login_is_an_error_that_points_to_the_config(stopped_broker):
    stopped_broker.extra = "allow_anonymous false"
    stopped_broker.start()
    result = wearwatch("watch", "--broker", f"127.0.0.1:{stopped_broker.port}")
    assert result.returncode == 3
    assert "Not authorized; for a login or TLS, give -c and not --broker" in result.stderr


def test_no_message_is_a_crash_a_control_code_or_a_formula():
    rng, fleet = random.Random(0), Fleet(Choice(), 300)
    odd = [
        NASTY,
        "",
        None,
        -1,
        10**400,
        1e308,
        [],
        {},
        [[]],
        True,
        "0001-01-01T00:00:00+23:00",
        "9999-12-31",
    ]
    for number in range(3000):
        topic, raw = rng.choice([message("a", f"p{number}", "faulty"), status(f"b{number}")])
        body = part = json.loads(raw)
        for _ in range(rng.randrange(3)):
            inner = [
                it
                for it in (part.values() if isinstance(part, dict) else part)
                if it and type(it) in (dict, list)
            ]
            part = rng.choice(inner or [part])
        part[rng.choice(list(part) if isinstance(part, dict) else [0])] = rng.choice(odd)
        raw = rng.choice(
            [json.dumps(body).encode()] * 9 + [rng.randbytes(9), b"[" * 60_000, b'{"x":' * 9000]
        )
        fleet.take(
            Letter(rng.choice([topic] * 20 + [topic.replace("/a/", f"/{NASTY}/")]), raw, True), 0
        )
    found = (Finding(NASTY, "faulty", NASTY),)
    fleet.take(Letter(*message("a", "p", "faulty", quality=NASTY, findings=found), True), 0)
    rows = fleet.rows(2e9)
    kept = [it.assessment for it in rows if it.assessment]
    assert (fleet.malformed > 1000, any(it.summary == NASTY for it in kept)) == (True, True)
    assert all(
        it.isprintable() for it in (*table(rows, 2e9), *map(json_line, kept), *map(csv_line, kept))
    )
    for separator in ",;":
        cells = [
            cell for row in csv.reader(map(csv_line, kept), delimiter=separator) for cell in row
        ]
        assert not [it for it in cells if it.startswith(("=", "@"))]


def test_another_agents_name_in_a_message_is_not_believed():
    fleet = Fleet(Choice(), 300)
    fleet.take(Letter("wearwatch/v1/b/p/health", message("a", "p")[1], True), 0)
    assert (fleet.rows(0), fleet.malformed) == ([], 1)


@pytest.mark.parametrize("stops", [False, True])
@pytest.mark.long
def test_a_removed_asset_goes_and_a_reset_ends_an_alarm_even_once_offline(agent, broker, stops):
    more = {"assets.other": {"source": "cabinet"}}
    agent.configure(simulator(life=90), {"baseline": 20}, broker.port, more=more).start()
    until(lambda: "2 critical" in once(broker)[1][-1])
    agent.configure(simulator(life=90), {"baseline": 20}, broker.port).reload()
    assert wearwatch("reset", "points", "-c", agent.config).returncode == 0
    until(lambda: [it.split()[1:3] for it in once(broker)[1][1:-1]] == [["points", "reset"]])
    if stops:
        agent.stop()
    agent.kill()
    until(lambda: "offline" in once(broker)[1][-1])
    assert [it.split()[1:3] for it in once(broker)[1][1:-1]] == [["points", "reset"]]


def test_a_count_that_starts_again_under_an_earlier_clock_is_not_taken_for_repeats():
    sequencer = Sequencer(lambda _: None)
    found = [sequencer.is_new(assessment("a", "p", seq=it)) for it in (505, 1, 2, 1, 2, 3)]
    assert found == [True, True, True, False, False, True]


def test_repeats_are_dropped_by_run_and_seq():
    said = []
    sequencer = Sequencer(said.append)
    sent = ["a8", "a9", "b10", "a9", "b11", "c10", "c11", "b11", "c1", "d20"]
    new = [it for it in sent if sequencer.is_new(assessment("a", "p", seq=int(it[1:]), run=it[0]))]
    assert new == ["a8", "a9", "b10", "b11", "c10", "c11", "d20"]
    assert said == [
        "a/p: seq has started again, at 10 after 11",
        "a/p: gap: seq 12 to 19 did not come",
    ]


def test_a_run_that_comes_back_is_a_clones_and_a_restart_is_not():
    fleet, links = Fleet(Choice(), 300), []
    for run in "aabcb":
        fleet.take(
            Letter(status("a")[0], json.dumps({"online": True, "run": run}).encode(), False), 0
        )
        links.append(fleet.rows(0)[0].link)
    assert links == ["online"] * 4 + ["cloned"]


@pytest.mark.long
def test_a_full_disk_a_refused_config_and_an_asset_with_no_capture_are_all_shown(agent, broker):
    more = {"assets.unused": {"source": "cabinet", "capture.above": 99}}
    source, mqtt = simulator(wears=False, speed=300), {"port": broker.port, "heartbeat": 1}
    agent.configure(source, {"baseline": 10}, mqtt, more=more).start()
    summary = "2 assets: 1 waiting, 1 healthy; 1 agent: 1 online"
    until(lambda: (found := once(broker))[0] == 0 and found[1][-1] == summary)
    metrics = wearwatch("status", "--prometheus", "-c", agent.config).stdout
    assert 'wearwatch_waiting{agent="site",asset="unused"} 1' in metrics

    resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    agent.configure(source, {"baselin": 10}, mqtt, more=more).reload()
    until(lambda: all(it in once(broker)[1][1] for it in ("cannot write", "did you mean")))
    code, lines = once(broker, "--state", "impaired")
    assert (code, lines[-1]) == (3, "2 assets: 1 healthy, 1 waiting; 1 agent: 1 impaired")
    result = wearwatch("status", "--prometheus", "-c", agent.config)
    assert (result.returncode, 'wearwatch_config_ok{agent="site"} 0' in result.stdout) == (3, True)
