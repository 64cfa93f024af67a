"""The centre on PostgreSQL, as its owners set it up, and when a centre freezes."""

import os
import signal

import pytest

from support import until
from support.agent import wearwatch
from support.fleet import message, status
from support.historian import Historian, post, query
from support.ports import free_port

pytestmark = pytest.mark.long


def said(*seqs, asset="p"):
    return [message("a", asset, seq=it, topic="assessments", run="r") for it in seqs]


def created(postgres, encoding):
    postgres.run("createdb", "-E", encoding, "-T", "template0", "other")
    return postgres.url.removesuffix("postgres") + "other"


def works(centre, broker):
    post(broker, status("a"), *said(1, 2, asset="стрелка"), retain=True)
    until(lambda: "a,стрелка,healthy,online" in centre.get("/work.csv").text)
    centre.kill()
    centre.start()
    assert centre.get("/assets/a/%D1%81%D1%82%D1%80%D0%B5%D0%BB%D0%BA%D0%B0").status == 200
    assert "error" not in centre.log


def refusal(broker, url):
    listen = f"127.0.0.1:{free_port()}"
    options = ("--broker", f"127.0.0.1:{broker.port}", "--listen", listen, "--database", url)
    result = wearwatch("centre", *options, timeout=60)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
    return result.stderr


def test_sql_ascii_german_dates_and_several_hosts_all_work(postgres, broker, stack):
    url = created(postgres, "SQL_ASCII")
    for setting in (
        "DateStyle = 'German, DMY'",
        "TimeZone = 'Asia/Kathmandu'",
        "default_transaction_isolation = serializable",
    ):
        query(postgres.url, f"ALTER DATABASE other SET {setting}")
    url = url.replace("@", f"@127.0.0.1:{free_port()},")
    works(stack.enter_context(Historian(broker, url)).start(), broker)


def test_latin1_is_refused_at_the_start(postgres, broker):
    assert "createdb -E UTF8" in refusal(broker, created(postgres, "LATIN1"))


def test_a_role_that_may_not_create_is_told_the_cure_which_works(postgres, broker, stack):
    query(postgres.url, "CREATE ROLE plain LOGIN")
    url = postgres.url.replace("centre@", "plain@")
    cure = refusal(broker, url).split("`")[1]
    query(postgres.url, cure.replace("ROLE", "plain"))
    works(stack.enter_context(Historian(broker, url)).start(), broker)


def test_a_password_is_taken_from_the_environment_and_never_shown(postgres, broker, stack):
    query(postgres.url, "ALTER ROLE centre PASSWORD 'SECRET'")
    postgres.crash()
    (postgres.folder / "data/pg_hba.conf").write_text("host all all 127.0.0.1/32 password\n")
    postgres.start()
    centre = stack.enter_context(Historian(broker, postgres.url))
    del centre.words[2:4]
    url = postgres.url.replace("@", ":SECRET@")
    assert centre.start(WEARWATCH_DATABASE=url).get("/").status == 200
    wrong = os.environ | {"WEARWATCH_DATABASE": url.replace("SECRET", "SECRETS")}
    listen = f"127.0.0.1:{free_port()}"
    shown = wearwatch("centre", *centre.words[:2], "--listen", listen, env=wrong).stderr
    assert ("authentication failed" in shown, "SECRET" in shown + centre.log) == (True, False)


@pytest.mark.parametrize("standby", [True, False], ids=["by one that runs", "by a new one"])
def test_one_that_freezes_while_it_writes_is_taken_over(postgres, broker, stack, standby):
    frozen = stack.enter_context(Historian(broker, postgres.url)).start()
    other = stack.enter_context(Historian(broker, postgres.url, "--keep-days", 9))
    if standby:
        other.start()
    writer = "SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objid > 9"
    count = 0

    def freeze():
        """The lock on writing stays with one connection only if that is the frozen one's."""
        nonlocal count
        frozen.process.send_signal(signal.SIGCONT)
        post(broker, *said(*range(count + 1, (count := count + 400) + 1)))
        until(lambda: query(postgres.url, writer))
        frozen.process.send_signal(signal.SIGSTOP)
        holders = {tuple(query(postgres.url, writer)) for _ in range(30)}
        return len(holders) == 1 and () not in holders

    until(freeze, 120)
    post(broker, *said(*range(count + 1, count + 101)))
    if not standby:
        other.start()
    until(lambda: other.count() == count + 100 and other.count("seats") == 1, 40)
    frozen.process.send_signal(signal.SIGCONT)
    until(lambda: other.count("seats") == 2)
