"""Notices reach a real webhook and a real mail server."""

import random
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from support import ROOT, until
from support.agent import wearwatch
from support.fleet import fleet_at_work, message, status
from support.historian import Historian, post, query
from support.ports import free_port
from wearwatch.agent.centre.notices import pace
from wearwatch.agent.centre.notices.routes import open_routes
from wearwatch.agent.centre.notices.wording import trial, worded
from wearwatch.agent.config.centre import RouteSettings
from wearwatch.models.assessment import Finding, format_time

BRISK = "[centre]\ngrace_minutes = 0.05\nescalate_minutes = 0.05\n"


@pytest.fixture
def centre(broker, hook, stack, tmp_path):
    return stack.enter_context(Historian(broker, tmp_path / "centre.db", "--notify", hook.url))


def said(state, seq=1, asset="p", agent="a", **changes):
    return message(agent, asset, state, seq, run="r", **changes)


@pytest.mark.long
def test_one_goes_when_it_is_raised_becomes_critical_and_clears(centre, broker, hook, mailbox):
    centre.words += ["--notify", f"{mailbox.url}&to=van@example.org"]
    centre.start()
    (faulty,) = (it for it in fleet_at_work() if "points-9b/" in it[0])
    own = {"asset": "points-9b", "agent": "junction-9"}
    for count, it in enumerate((faulty, said("critical", 2, **own), said("healthy", 3, **own)), 1):
        post(broker, it, it)
        until(lambda count=count: len(hook.notices) == len(mailbox.mails) == count)
    assert [str(mail["Subject"]) for _, mail in mailbox.mails] == hook.titles()
    assert hook.titles() == [
        "points-9b at junction-9 is faulty",
        "points-9b at junction-9 has become critical",
        "Cleared: points-9b at junction-9 is no longer critical",
    ]
    *facts, _, link = hook.notices[0]["message"].splitlines()
    assert facts[:5] == [
        *("Agent: junction-9", "Asset: points-9b", "State: faulty"),
        "Finding: Travel takes 31 % more force (travel-friction)",
        "Advice: Clean and grease the slide chairs",
    ]
    assert facts[5].removeprefix("Plan for: ") in faulty[1].decode()
    assert "no longer" not in centre.get(link.removeprefix(centre.url)).text
    (record,) = centre.alarms()
    assert {"id": 1, "state": "critical", "status": "cleared", **own}.items() <= record.items()


@pytest.mark.long
def test_routes_go_by_agent_asset_and_severity_and_one_takes_escalations(centre, broker, hook):
    rules = {
        "north": 'agents = ["north-*"]',
        "pumps": 'assets = ["pump*"]',
        "urgent": 'states = ["critical", "offline"]',
        "planner": 'states = ["faulty"]',
        "manager": "escalated = true",
    }
    routes = "".join(f'[notify.{it}]\nurl = "{hook.url}/{it}"\n{rules[it]}\n' for it in rules)
    centre.configure(BRISK + routes).start()
    post(broker, said("faulty", agent="north-1"), said("critical", asset="pump-1"))
    post(broker, status("north-2", online=False))
    until(lambda: hook.titles("/manager") and len(hook.titles()) == 4)
    post(broker, said("healthy", 2, asset="pump-1"))
    until(lambda: len(hook.notices) == 5 + 2 + 3 + 4 + 1 + 2)
    escalated = "Escalated: pump-1 at a is critical, and nobody has acknowledged it"
    pump = ["pump-1 at a is critical", escalated, "Cleared: pump-1 at a is no longer critical"]
    post(broker, said("critical", 2, agent="north-1"))
    until(lambda: "p at north-1 has become critical" in hook.titles("/planner"))
    assert hook.titles("/north")[:2] == ["p at north-1 is faulty", "Device north-2 is offline"]
    assert (hook.titles("/pumps"), hook.titles("/manager")[:2]) == (pump, pump[1:])
    assert sorted(hook.titles("/urgent")[:4]) == sorted([*pump, "Device north-2 is offline"])


@pytest.mark.long
def test_a_receiver_that_is_down_and_a_kill_lose_none_and_no_secret_shows(
    broker, hook, stack, tmp_path
):
    url = hook.url.replace("//", "//me:SECRET@") + "/SECRET2?+Key=SECRET3"
    centre = stack.enter_context(Historian(broker, tmp_path / "c.db", "--notify", url)).start()
    hook.code = 500
    post(broker, said("faulty"))
    until(lambda: "--notify 1 are not getting through" in centre.prose("/"))
    post(broker, said("critical", 2))
    until(lambda: centre.alarms("?state=critical"))
    shown = [centre.get("/").text, Path(f"/proc/{centre.process.pid}/cmdline").read_text()]
    assert "error=500" in shown[0]
    centre.kill()
    hook.code = 200
    centre.start()
    until(lambda: len(hook.notices) == 2, 60)
    assert hook.titles("/SECRET2") == ["p at a is faulty", "p at a has become critical"]
    until(lambda: "not getting through" not in centre.prose("/"))
    shown += [centre.log, *(it.read_text("latin-1") for it in tmp_path.glob("c.db*"))]
    assert not [it for it in shown if "SECRET" in it]


@pytest.mark.long
def test_several_centres_send_each_once_and_one_takes_over_from_a_kill_in_mid_send(
    postgres, broker, hook, stack
):
    first, second = (Historian(broker, postgres.url, "--notify", hook.url) for _ in "ab")
    stack.enter_context(first).start()
    hook.code = 500
    hook.gate.clear()
    post(broker, said("faulty"))
    until(lambda: hook.tries)
    first.kill()
    hook.code = 200
    hook.gate.set()
    stack.enter_context(second).start()
    first.start()
    until(lambda: hook.notices, 60)
    post(
        broker,
        *(
            said("faulty", asset=it, topic=kind)
            for it in "qrs"
            for kind in ("health", "assessments")
        ),
    )
    until(lambda: query(postgres.url, "SELECT sent FROM routes") == [(4,)])
    assert sorted(hook.titles()) == [f"{it} at a is faulty" for it in "pqrs"]


@pytest.mark.long
def test_a_lost_link_and_a_backlog_each_make_one_digest(centre, broker, hook):
    centre.configure("[centre]\ngrace_minutes = 0.1").start()
    names = [f"site-{it}" for it in range(500)]
    post(broker, *map(status, names), *(status(it, online=False) for it in names))
    until(lambda: hook.notices, 60)
    old = {"time": format_time(1.7e9), "topic": "assessments"}
    states = enumerate(("faulty", "healthy"), 1)
    post(broker, *(said(state, seq, agent=it, **old) for seq, state in states for it in names))
    until(lambda: len(hook.notices) > 1 and len(centre.alarms("?status=cleared")) == 500, 60)
    assert hook.titles() == ["Alarms: 500 offline", "Alarms: 500 cleared"]
    assert max(len(it["message"]) for it in hook.notices) < 1600


@pytest.mark.long
def test_a_centre_that_loses_its_broker_says_that_the_fault_is_not_the_devices(
    broker, hook, stack, tmp_path
):
    centre = Historian(broker, tmp_path / "centre.db", "--notify", hook.url, "--stale", 5)
    stack.enter_context(centre).configure(BRISK).start()
    post(broker, status("a"))
    until(lambda: centre.count("agents"))
    broker.stop()
    until(lambda: hook.notices, 60)
    assert hook.titles() == ["Device a is offline"]
    assert "The centre cannot hear it" in hook.notices[0]["message"]


@pytest.mark.parametrize(
    ("apart", "most"), [(0, 1), (0.06, 1), (0.3, 5), (1, 35), (5, 63), (70, 500)]
)
def test_however_fast_five_hundred_come_none_waits_long_and_few_messages_go(apart, most):
    rng, waiting, paid, messages = random.Random(0), [], 0, 0
    coming = sorted((int(rng.uniform(0, 500 * apart)) + 1 for _ in range(500)), reverse=True)
    for now in (it / 2 for it in range(2 * coming[0] + 200)):
        while coming and coming[-1] <= now:
            waiting.append(coming.pop())
        while waiting and (count := pace.to_send(waiting, paid, now)):
            assert now - waiting[0] <= 100
            waiting, paid, messages = waiting[count:], pace.pay(paid, now), messages + 1
    assert (waiting, messages <= most) == ([], True)


def test_why_a_route_fails_is_said_with_no_piece_of_its_url():
    (route,) = open_routes({"pager": RouteSettings(url=f"json://127.0.0.1:{free_port()}")})
    why = route.send(trial("pager", ""))
    assert ("Connection error" in why, "127.0.0.1" in why) == (True, False)


def test_a_digest_mentions_nobody(room):
    found = (Finding("departure", "faulty", "<!channel> @here"),)
    room.hear(*(room.made("faulty", it, findings=found) for it in "pq"))
    body = worded(room.notices, "").body
    assert (body.count("here"), set(body) & set("@<>")) == (2, set())


@pytest.mark.long
def test_a_devices_text_stays_text_and_one_bad_address_repeats_nothing(
    centre, broker, hook, mailbox
):
    text = "x\r\nBcc: spy@example.org\r\n\r\n<b>@here</b> <!channel> &lt;!channel&gt; <at>me</at>\0"
    centre.words += [
        "--notify",
        f"{mailbox.url}&to=gone@example.org,van@example.org&cc=gone@example.com",
    ]
    centre.start()
    post(broker, said("faulty", findings=(Finding(text, "faulty", text, text),)))
    until(lambda: hook.notices and mailbox.mails and mailbox.refused > 2)
    ((to, mail),) = mailbox.mails
    assert (to, mail["Bcc"], "<b>" in mail.get_body().get_content()) == (
        ["van@example.org"],
        None,
        False,
    )
    body = hook.notices[0]["message"]
    assert ("here" in body, set(body) & set("@<>&\r\0"), body.count("\n")) == (True, set(), 7)


@pytest.mark.long
def test_a_command_tests_each_route_and_a_bad_one_is_refused_at_start(
    centre, broker, hook, tmp_path
):
    (config := tmp_path / "c.toml").write_text(f'[notify.van]\nurl = "{hook.url}/van"')
    result = wearwatch("notify", "-c", config, "--notify", hook.url)
    assert (result.returncode, result.stdout) == (0, "--notify 1: sent\nvan: sent\n")
    hook.code = 403
    result = wearwatch("notify", "van", "-c", config)
    assert (result.returncode, result.stdout[:12], hook.tries) == (1, "van: FAILED:", 3)
    for text, why in (
        ('[notify.van]\nurl = "nonsense://SECRET"', "route van is not one that Apprise takes"),
        ('[notify.van]\nurl = "mailto://me:SECRET@"', "route van is not one"),
        (
            '[notify.van]\nurl = "mailto://me:SECRET@127.0.0.1?from=a@b.org&to=c.org,d@b.org"',
            "invalid To",
        ),
        ('[notify]\nvan = "json://me:SECRET@127.0.0.1"', "notify.van: must be a table"),
        ('notify = "json://me:SECRET@127.0.0.1"', "notify: must be a table"),
        ('[notfy.van]\nurl = "json://SECRET"', "notfy"),
        ('[notify.van]\nurl = "json://127.0.0.1"\nstates = ["bad"]', "notify.van.states"),
        ('[notify.van]\nurl = "json://127.0.0.1"\nagents = ["a, b"]', "can match no name"),
        ('[centre]\nurl = "centre.example.org"', "centre.url"),
    ):
        config.write_text(text)
        result = wearwatch("centre", *centre.words, "-c", config, timeout=60)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
        assert (why in result.stderr, "SECRET" in result.stderr) == (True, False), result.stderr


@pytest.mark.long
@pytest.mark.parametrize("kind", ["centre.db", "sqlite.sql", "postgres.sql"])
def test_a_released_database_gains_its_past_alarms_and_tells_nobody(
    request, broker, hook, stack, tmp_path, kind
):
    old, database = ROOT / "tests/formats/centre-1" / kind, tmp_path / "centre.db"
    if kind == "centre.db":
        shutil.copy(old, database)
    elif kind == "sqlite.sql":
        with closing(sqlite3.connect(database)) as store:
            store.executescript(old.read_text())
    else:
        database = (postgres := request.getfixturevalue("postgres")).url
        postgres.run("psql", "postgres", "-f", "-", input=old.read_bytes())
    centre = Historian(broker, database, "--notify", hook.url).configure(BRISK)
    stack.enter_context(centre).start()
    past = centre.alarms()
    alarmed = "SELECT DISTINCT asset FROM assessments WHERE state IN ('faulty', 'critical')"
    assert {it["asset"] for it in past} - {None} == {it for (it,) in query(database, alarmed)}
    assert {(it["status"], it["outcome"]) for it in past} <= {("new", None), ("closed", "past")}
    centre.kill()
    centre.words += ["--stale", 1e9]
    centre.start()
    post(broker, said("critical", asset="z", agent="z"))
    until(lambda: len(hook.notices) > 1)
    assert [" z at z " in f" {it}" for it in hook.titles()] == [True, True]
    assert centre.alarms()[1:] == past
