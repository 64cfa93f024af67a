"""Weeks of dated history, in Chromium, as a planner and a maintainer would read them."""

import csv
import json
import time

import pytest
import trustme

from support import until, weeks
from support.browser import PHONE, browsing
from support.fleet import message, status
from support.historian import Historian, post, query
from support.ports import free_port
from support.proxy import proxied
from support.weeks import DAY, LONG, NOW
from wearwatch.agent.terminal.text import minute
from wearwatch.models.assessment import format_time, parse_time

pytestmark = [pytest.mark.long, pytest.mark.usefixtures("chromium")]

DESK = {"width": 1280, "height": 800}


@pytest.fixture(params=["desk", "phone"])
def site(request, stopped_broker, stack, tmp_path):
    """The phone's centre is on PostgreSQL, behind nginx under a path, with a broker over TLS."""
    broker, hard, port, authority = (
        stopped_broker,
        request.param == "phone",
        free_port(),
        trustme.CA(),
    )
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        keys := tmp_path / "broker.pem"
    )
    broker.extra = (
        f"listener {port} 127.0.0.1\ncertfile {keys}\nkeyfile {keys}\nallow_anonymous true"
    )
    broker.start()
    (tmp_path / "assets.csv").write_text(weeks.REGISTER)
    database = request.getfixturevalue("postgres").url if hard else tmp_path / "centre.db"
    centre = stack.enter_context(Historian(broker, database, "--register", tmp_path / "assets.csv"))
    config, first = "[centre]\ngrace_minutes = 0\n", f"{centre.url}/"
    if hard:
        first = f"https://127.0.0.1:{proxied(stack, tmp_path, centre)}/wearwatch/"
        config += f'[mqtt]\nhost = "127.0.0.1"\nport = {port}\nca_file = "{tmp_path}/ca.pem"\n'
        del centre.words[:2]
    centre.configure(config).start()
    assert f"recording from 127.0.0.1:{port if hard else broker.port}" in until(
        lambda: "recording from" in centre.log and centre.log
    )
    post(broker, *weeks.messages())
    until(lambda: centre.count() == weeks.count() and centre.count("alarms") == 3)
    page = stack.enter_context(browsing(PHONE if hard else DESK, ignore_https_errors=True))

    def visit(path):
        page.goto(first + path)
        if path.startswith("assets/"):
            page.wait_for_selector("[data-chart=health] canvas")
        assert page.evaluate("document.documentElement.scrollWidth") == page.viewport_size["width"]

    yield centre, broker, page, visit
    assert page.problems == []


def downloaded(page, selector):
    with page.expect_download() as download:
        page.click(selector)
    return list(csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines()))


def test_an_assets_page_has_its_values_and_true_dates_in_any_span(site):
    centre, broker, page, visit = site
    said, _ = weeks.lives()["tight"]
    began = next(it.time for it in said if it.state == "faulty")
    assert NOW - parse_time(began) > 14 * DAY
    visit("assets/junction-1/tight")
    assert page.locator("figure").first.get_attribute("data-chart") == "force.lock"
    assert f"The throws on {minute(said[-1].time)}" in page.inner_text("#picture")
    assert page.locator("#values .faulty").count() == 1, "only one direction is tight"
    page.click("text=Week")
    page.wait_for_selector("#history b:text-is('Week')")
    assert f"faulty since {minute(began)}." in page.inner_text(".summary")
    assert minute(began) in page.inner_text("#events")

    # What is read off a chart is what was sent, and what is downloaded.
    chart = page.locator("[data-chart='force.peak']")
    chart.locator(".u-over").hover()
    page.wait_for_selector("[data-chart='force.peak'] .u-value:has-text('kN')")
    when, *shown = chart.locator(".u-value").all_inner_texts()
    (read,) = (it for it in said if it.time[:19] == when.replace(" ", "T"))
    assert {f"{it:g} kN" for it in (read.values["force.peak"].value, 9)} <= set(shown)
    rows = downloaded(page, "text=force.peak as CSV")
    week = [it for it in said if parse_time(it.time) > time.time() - 7 * DAY]
    assert [(it["time"], float(it["value"]), it["limit"]) for it in rows] == [
        (it.time, it.values["force.peak"].value, "9.0") for it in week
    ]

    day = said[60].time[:10]
    for name in ("from", "to"):
        page.fill(f"[name={name}]", day)
    page.click("button:text-is('Show')")
    page.wait_for_url("**to=*")
    rows = downloaded(page, "#history form a:text-is('CSV')")
    assert {it["time"] for it in rows} == {it.time for it in said if it.time.startswith(day)}
    box = page.locator(".u-over").first
    box.drag_to(box, source_position={"x": 50, "y": 50}, target_position={"x": 150, "y": 50})
    page.wait_for_url(f"**from={day}T*")

    visit("assets/junction-1/silent?days=7")
    assert "Its last capture was 20 d ago" in page.inner_text(".summary")
    assert "It has no assessment in this span" in page.inner_text("#history")

    visit("assets/works/pump")
    assert page.locator("figure").first.get_attribute("data-chart") == "drive_bearing"
    assert "Check its lubrication" in page.inner_text(".summary")

    # Its device is an older one, whose last picture is of the fault.
    (cleared,) = centre.alarms("?asset=mended")
    centre.act(
        f"alarms/{cleared['id']}/close", name="Van 2", outcome="repaired", cause="dry chairs"
    )
    resets = weeks.resets(2, 1)
    lives = {"tight": 1, "silent": 1, "mended": 1}
    visit("assets/junction-1/mended")
    assert (page.locator("#picture").count(), page.locator("#old-picture").count()) == (0, 1)
    post(
        broker,
        weeks.status("junction-1", lives, lives=lives | {"mended": 3}, resets={"mended": resets}),
    )
    until(lambda: "Note 3" in centre.get("/assets/junction-1/mended").text)
    for _ in ("before its next capture", "and after"):
        visit("assets/junction-1/mended")
        events = " ".join(page.inner_text("#events").split())
        assert [f"{minute(it.time)} Reset: {it.note}" in events for it in resets] == [True, True]
        assert (events.count("Reset"), f"alarm {cleared['id']}: dry chairs" in events) == (2, True)
        marks = json.loads(centre.get("/assets/junction-1/mended/charts.json").text)["marks"]
        assert sorted(it[1] for it in marks) == ["improved", "repaired", "reset", "reset"]
        first = {"life": 3, "run": "r", "resets": resets, "time": format_time(time.time())}
        post(broker, message("junction-1", "mended", "learning", 241, **first))
        until(lambda: centre.count() == weeks.count() + 1)

    mine = "SELECT value, usual, upper_limit, unit, direction FROM readings WHERE asset = 'tight'"
    last = said[-1].values["force.peak"]
    assert query(centre.database, f"{mine} AND seq = 240 AND feature = 'force.peak'") == [
        (last.value, last.usual, 9, "kN", said[-1].direction)
    ]


def test_the_fleet_is_filtered_and_compared_and_a_critical_one_stays_in_view(site):
    centre, broker, page, visit = site
    visit("fleet")
    assert page.locator(".odd .name b").all_inner_texts() == ["sound-3"]
    assert "Peak force is 7.0" in page.inner_text(".odd")

    page.clock.install()
    visit("")
    for name, choice, left in (("agent", "junction-1", 3), ("criticality", "High", 1)):
        page.select_option(f"[name={name}]", choice)
        page.click("text=Filter")
        page.wait_for_url(f"**{name}={choice}*")
        assert page.locator("[id^='asset/']").count() == left
    assert [it["reference"] for it in downloaded(page, "text=CSV")] == ["EQ-1001"]

    visit("")
    page.focus("[id='asset/junction-1/tight'] .name a")
    page.evaluate("getSelection().selectAllChildren(document.querySelector('.advice'))")
    state = "[document.activeElement.innerText, String(getSelection())]"
    before = page.evaluate(state)
    ends = format_time(NOW + 9 * DAY)
    post(
        broker,
        *(status(f"yard-{it}", online=False) for it in range(12)),
        weeks.status(LONG, [LONG], certificate_ends=ends, queued=1234),
        message(LONG, LONG, "critical", model="5be1c07a"),
    )
    until(
        lambda: (
            page.clock.run_for(5000) or page.locator("text=12 devices >> visible=true").count() == 2
        )
    )
    assert (page.evaluate(state), before[0], bool(before[1])) == (before, "tight", True)

    for it in centre.alarms():
        if it["asset"] in (LONG, "tight", "pump"):
            centre.act(f"alarms/{it['id']}/acknowledge", name="Night shift")
    visit("")
    assert page.locator(".jobs .critical").bounding_box()["y"] < page.viewport_size["height"] - 30
    visit(f"assets/{LONG}/{LONG}")
    visit("devices")
    row = " ".join(page.inner_text(f"[id='device/{LONG}']").split())
    assert all(it in row for it in ("0.1.0", "5be1c07a", "1,234", f"{ends[:10]} soon"))
