"""When a device draws a picture, and how a report dates and fits its own."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from support.browser import PHONE, browsing
from support.fleet import assessment
from support.machines import playback
from support.pages import run
from wearwatch.agent.device.daemon.asset import WatchedAsset
from wearwatch.agent.device.daemon.pictures import Pictures
from wearwatch.agent.pictures.panels import changes_panel, story
from wearwatch.agent.pictures.timeline import seconds_along
from wearwatch.agent.pictures.trace import Point, Trace
from wearwatch.agent.store.records import Checkpoint, Progress
from wearwatch.drivers.base import Block
from wearwatch.drivers.recordings.writer import save_recording
from wearwatch.models.assessment import DOUBTFUL_TIME, format_time, parse_time

BEGAN, HOUR, DAY = 1.7e9, 3600, 86_400


def test_a_picture_is_never_over_a_day_old_and_is_not_drawn_for_each_throw(tmp_path):
    machine, pictures, drawn = playback(2, 220, mended=140), Pictures("a", tmp_path), set()
    asset = WatchedAsset(machine.plan, machine.plan.monitor("a"), Checkpoint())
    for number, capture in zip(range(240), machine.captures(), strict=False):
        capture = dataclasses.replace(capture, time=BEGAN + 3 * HOUR * number)
        entry = asset.assess(
            SimpleNamespace(capture=capture, progress=Progress()), doubtful_time=False
        )
        pictures.note(asset, capture, entry.assessment, change=entry.change)
        if entry.assessment.state != "learning":
            picture = pictures.latest["points"]
            assert capture.time - parse_time(picture.time) < DAY
            assert bool(picture.findings) == bool(entry.assessment.findings)
            drawn.add(picture.time)
    assert len(drawn) < 30


def trace_of(times, **changes):
    made = (
        assessment(
            "a",
            "p",
            "faulty" if seq > 20 else "healthy",
            seq,
            time=format_time(it),
            **changes.get(f"at{seq}", {}),
        )
        for seq, it in enumerate(times, 1)
    )
    trace = Trace(Point(next(made)))
    for it in made:
        trace.add(Point(it))
    return trace


@pytest.mark.parametrize(
    ("wrong", "flags"), [(-300, ()), (-BEGAN, ()), (400 * DAY, ()), (30, (DOUBTFUL_TIME,))]
)
def test_one_wrong_clock_costs_no_other_capture_its_date(wrong, flags):
    true = BEGAN + 60 * np.arange(40)
    trace = trace_of(true + wrong * (np.arange(40) == 29), at30={"flags": flags})
    assert seconds_along(trace) == pytest.approx(true, abs=1)
    assert "faulty since 2023-11-14 22:33 UTC" in story("p", trace)


def test_an_accept_is_told_and_is_no_capture():
    accept = {"flags": ("accepted",), "quality": "no-capture", "note": "Swept"}
    accept["last_capture"] = format_time(BEGAN + 60 * 38)
    trace = trace_of(BEGAN + 60 * np.arange(40), at40=accept)
    assert "to 2023-11-14 22:51 UTC" in story("p", trace)
    assert ("39 captures" in story("p", trace), trace.explained.assessment.seq) == (True, 39)
    assert "Accepted on 2023-11-14 22:52 UTC: Swept" in changes_panel(trace)


def test_a_brief_life_is_dated_to_the_second_and_one_with_no_calendar_is_counted():
    assert "since 2023-11-14 22:13:40 UTC" in story("p", trace_of(BEGAN + np.arange(40)))
    undated = trace_of(np.arange(40.0))
    assert (seconds_along(undated), "since capture 21" in story("p", undated)) == (None, True)


@pytest.mark.long
@pytest.mark.usefixtures("chromium")
def test_a_report_can_be_read_on_a_phone(capsys, tmp_path):
    machine = playback(0, 120)
    blocks = (
        Block(it.samples, it.time, it.time, whole=True, rate=it.rate) for it in machine.captures()
    )
    save_recording(tmp_path / "p.npz", machine.plan.signal, blocks)
    assert run(capsys, "replay", tmp_path / "p.npz", "--report", tmp_path / "r.html").code == 0
    with browsing(PHONE) as page:
        page.goto((tmp_path / "r.html").as_uri())
        sizes = page.eval_on_selector_all(
            "svg text",
            """all => all.filter(it => it.getClientRects().length).map(it =>
            parseFloat(getComputedStyle(it).fontSize) * it.ownerSVGElement.getScreenCTM().a)""",
        )
        assert (len(sizes) > 50, min(sizes) > 10) == (True, True)
        cut = "all => all.filter(it => it.scrollWidth > it.clientWidth).length"
        assert page.eval_on_selector_all("html, .scroll", cut) == 0
        assert page.locator("[data-title=Baseline]").first.inner_text().endswith((" kN", " A"))
