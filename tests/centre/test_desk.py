"""An alarm is followed to its close in Chromium, on a phone and at a desk."""

import csv
import time

import pytest

from support import until
from support.agent import simulator
from support.browser import PHONE, WALL, browsing
from support.fleet import fleet_at_work, message, status
from support.historian import Historian, post
from wearwatch.agent.centre.accounts import Accounts
from wearwatch.agent.centre.historian.database import Database
from wearwatch.models.assessment import format_time

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("chromium")]

NASTY = '=1+1<img src=x onerror=alert(1)>"{{7*7}}'


def submit(page, summary, button, **fields):
    page.click(f"summary:text-is('{summary}')")
    form = page.locator("details[open]")
    for name, value in fields.items():
        field = form.locator(f"[name={name}]")
        field.select_option(value) if name == "outcome" else field.fill(value)
    press(page, form.get_by_role("button", name=button))


def press(page, button):
    with page.expect_navigation():
        button.click()
    assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]


def order(page):
    return page.locator(".jobs .name b").all_inner_texts()


@pytest.mark.parametrize(
    ("historian", "viewport"), [("sqlite", PHONE), ("postgres", WALL)], indirect=["historian"]
)
def test_the_next_shift_sees_what_is_new_who_has_the_rest_and_what_was_found(
    historian, broker, viewport
):
    post(broker, *fleet_at_work())
    until(lambda: len(historian.alarms()) == 3)
    with browsing(viewport) as page:
        page.goto(historian.url)
        page.fill("#act [name=name]", "Night shift")
        page.press("#act [name=name]", "Enter")
        press(page, page.get_by_role("button", name="Acknowledge").first)
        assert order(page)[:3] == ["points-9b", "fan-2", "points-14a"]
        assert "Night shift" in page.inner_text("tr:has-text('points-14a') .hands")

        press(page, page.locator("tr:has-text('fan-2') .hands a"))
        submit(page, "Shelve", "Shelve it", until=(day := format_time(time.time() + 9e5)[:10]))
        assert page.inner_text("#status") == f"Shelved until {day}"
        page.goto(historian.url)
        press(page, page.locator("tr:has-text('points-9b') .hands a"))
        submit(page, "Assign", "Assign it", owner=NASTY)
        submit(page, "Add a note", "Add it", note=NASTY)
        submit(page, "Maintenance", "Start for points-9b", hours="2")
        assert page.inner_text("#status") == "In maintenance"
        submit(page, "Close", "Close it", outcome="replaced", cause=NASTY)
        assert "a new record is raised" in page.inner_text(".summary")
        assert page.inner_text("#remedy code").startswith("wearwatch reset points-9b --note")
        journal = page.locator(".journal li").all_inner_texts()
        assert [("by Night shift" in it, NASTY in it) for it in journal] == [
            *((True, True), (True, False), (True, True), (True, True), (False, False))
        ]

        page.goto(historian.url)
        press(page, page.get_by_role("button", name="End it"))
        assert "is in maintenance" not in page.inner_text("main")
        press(page, page.get_by_role("link", name="Report"))
        page.goto(f"{page.url}?month={historian.alarms()[0]['began'][:7]}")
        assert "something was found in 100 %" in page.inner_text(".summary")
        with page.expect_download() as download:
            page.click("text=This report as CSV")
        total, *_ = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
        assert (total["alarms"], total["closed"], total["named_rightly"]) == ("3", "1", "0")
        assert page.problems == []
    (event,) = csv.DictReader(historian.get("/events.csv").text[1:].splitlines())
    assert (event["asset"], event["event"], event["cause"]) == (
        "points-9b",
        "replaced",
        f"'{NASTY}",
    )


def test_a_notices_link_leads_through_the_login_and_a_flood_is_acknowledged_at_once(
    broker, stack, tmp_path
):
    centre = stack.enter_context(Historian(broker, tmp_path / "c.db"))
    centre.configure("[centre]\ngrace_minutes = 0").start()
    post(
        broker,
        *(status(f"a{it}", online=False) for it in range(300)),
        message("z", "p", "critical"),
    )
    until(lambda: len(centre.alarms()) == 301)
    stack.callback((database := Database(str(centre.database))).engine.dispose)
    (accounts := Accounts(database)).add("control", "operator", "sleepers and ballast")
    with browsing(PHONE) as page:
        page.goto(f"{centre.url}/alarms/7")
        page.fill("[name=name]", "Control")
        page.fill("[name=password]", "sleepers and ballast")
        press(page, page.get_by_role("button", name="Log in"))
        assert page.url == f"{centre.url}/alarms/7"
        press(page, page.get_by_role("link", name="Work"))
        assert page.locator(".jobs .critical").bounding_box()["y"] < PHONE["height"] / 2
        press(page, page.get_by_role("link", name="See all that are new"))
        press(page, page.get_by_role("button", name="Acknowledge these 301"))
        assert (order(page), page.problems) == ([], [])
        page.goto(centre.url)
        accounts.add("control", "viewer", "another password")
        page.wait_for_url("**/login*")


def test_with_a_key_nothing_found_offers_accept_and_replaced_offers_reset(
    centre, agent, broker, stack, tmp_path
):
    historian = Historian(broker, tmp_path / "c.db", "--key", centre.key)
    stack.enter_context(historian).start()
    centre.start(simulator(life=120))
    until(lambda: historian.count() == 120 and historian.alarms("?state=critical"), 120)
    with browsing(PHONE) as page:
        page.goto(f"{historian.url}/alarms/1")
        submit(page, "Close", "Close it", outcome="nothing-found", name="Van 2")
        press(page, page.get_by_role("button", name="Send accept"))
        assert "Replied. accepted" in page.inner_text(".journal")
        assert agent.committed()[-1]["note"] == "Nothing found, for alarm 1"
        submit(page, "Give another outcome", "Close it", outcome="replaced")
        press(page, page.get_by_role("button", name="Send reset"))
        assert (page.locator("#remedy").count(), page.problems) == (0, [])
    assert historian.act("alarms/1/command", name="Van 2")[0] == 409
    assert agent.status()["details"]["points"]["life"] == 2
