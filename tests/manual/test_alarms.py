"""The manual's pages on alarms, notices and logins."""

import json
import re

import pytest

from support import until
from support.agent import wearwatch
from support.browser import PHONE, browsing
from support.fleet import fleet_at_work
from support.historian import Historian, post
from support.manual import PAGES, examples
from support.proxy import proxied


@pytest.mark.manual("alarms.md")
def test_the_api_assigns_an_alarm_and_has_the_fields_that_are_listed(reader, historian, broker):
    post(broker, *fleet_at_work())
    until(historian.alarms)
    reader.swaps = {"8080": historian.port}
    assert '"owner":"Van 2"' in reader.run("curl")
    table = PAGES["alarms.md"].read_text().partition("A record's field")[2]
    names = re.findall(r"`(\w+)`", "".join(re.findall(r"(?m)^\|[^|]*", table)))
    assert set(names) == historian.alarms()[0].keys()


@pytest.mark.manual("notices.md")
def test_each_route_gets_its_test(reader, hook, mailbox):
    (config,) = examples("notices.md", "toml")
    config = re.sub(r"mailtos://.*?&", f"{mailbox.url}&", config)
    (reader.folder / "centre.toml").write_text(
        config.replace("jsons://pager.example.org", hook.url)
    )
    assert reader.run("wearwatch notify") == "north: sent\non-call: sent\nmanager: sent\n"
    assert [it["path"] for it in hook.notices] == ["/TOKEN", "/OTHER-TOKEN"]
    assert mailbox.mails[0][0] == ["north@example.org"]


@pytest.mark.manual("logins.md")
def test_users_come_and_go_and_a_token_opens_the_api(reader, historian):
    reader.swaps = {
        "8080": historian.port,
        "wearwatch user add": "echo a passphrase | wearwatch user add",
    }
    reader.swaps["curl"] = "curl -sS"
    assert reader.run("wearwatch user add control") == "control is an operator\n"
    reader.run("wearwatch user add wall")
    assert reader.run("wearwatch user list") == "control  operator\nwall  viewer\n"
    assert reader.run("wearwatch user remove") == ""
    reader.run("wearwatch user add cmms")
    assert (json.loads(reader.run("TOKEN=")), historian.get("/api/alarms").status) == ([], 401)


@pytest.mark.manual
@pytest.mark.usefixtures("chromium")
@pytest.mark.parametrize("by_proxy", [False, True], ids=["its own logins", "the proxy's"])
def test_behind_its_proxy_one_logs_in_and_acts_under_a_path(broker, stack, tmp_path, by_proxy):
    historian = stack.enter_context(Historian(broker, tmp_path / "centre.db"))
    port = proxied(stack, tmp_path, historian, asks=by_proxy)
    (config,) = examples("logins.md", "toml")
    config = config.replace("centre.example.org", f"127.0.0.1:{port}")
    historian.configure(config if by_proxy else config.partition("user_header")[0])
    user = ("user", "add", "planner", "--role", "operator", "--database", historian.database)
    wearwatch(*user, input="a passphrase")
    historian.start()
    post(broker, *fleet_at_work())
    until(lambda: historian.count("alarms") == 3)

    first = f"https://127.0.0.1:{port}/wearwatch/"
    login = {"username": "planner", "password": "secret"}
    forged = {"X-Remote-User": "someone"}
    with browsing(
        PHONE, ignore_https_errors=True, http_credentials=login, extra_http_headers=forged
    ) as page:
        page.goto(f"{first}alarms/1")
        if not by_proxy:
            page.fill("[name=name]", "planner")
            page.fill("[name=password]", "a passphrase")
            page.click("button")
        page.click("button:text-is('Acknowledge')")
        page.wait_for_selector("text=Acknowledged by planner")
        assert (page.url, page.context.cookies()[0]["secure"]) == (f"{first}alarms/1", True)
        for path in ("", "assets/junction-9/points-9b", "alarms", "alarms/2", "report"):
            page.goto(first + path)
            links = page.eval_on_selector_all(
                "[href], [src]", "all => all.map(it => it.href || it.src)"
            )
            found = {page.request.get(it).status for it in set(links)}
            assert (len(links) > 7, found) == (True, {200})
        assert page.problems == []
