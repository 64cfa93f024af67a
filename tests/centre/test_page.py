"""The centre's page, in Chromium and over plain HTTP."""

import csv
import json
import signal

import pytest

from support import until
from support.agent import simulator
from support.browser import PHONE, WALL, browsing
from support.centre import hold_to_schema
from support.fleet import fleet_at_work, message, status
from support.historian import Historian, post
from wearwatch.agent.centre.historian.reading import Health
from wearwatch.agent.centre.page.sisters import note_on
from wearwatch.drivers.simulator import bearing
from wearwatch.models.assessment import Dates, FailedThrow, Finding, Rul, Value, format_time

NASTY = '=1+1<img src=x onerror=alert(1)><script>alert(2)</script>"\x1b[2J\u202e{{7*7}}$x$'
DAY = 86_400


def rows(historian, query=""):
    text = historian.get(f"/work.csv{query}").text.removeprefix("\ufeff")
    return list(csv.DictReader(text.splitlines()))


def pictures_of(page):
    """Each one's name, if the browser could draw it."""
    page.wait_for_selector("[data-chart=health] canvas")
    found = page.eval_on_selector_all(
        "img, figure", "all => all.map(it => it.dataset.chart ?? (it.naturalWidth && 'finding'))"
    )
    return set(found)


@pytest.fixture
def working(historian, broker):
    post(broker, *fleet_at_work())
    until(lambda: len(rows(historian)) == 9)
    return historian


def test_assets_are_worst_and_soonest_first_each_with_its_words_and_its_date(working):
    found = rows(working)
    assert [(it["asset"], it["state"], it["link"]) for it in found] == [
        ("points-14a", "critical", "online"),
        ("points-9b", "faulty", "online"),
        ("fan-2", "faulty", "impaired"),
        ("points-2a", "healthy", "offline"),
        ("points-5", "unknown", "cloned"),
        ("points-7", "healthy", "blind"),
        ("points-14c", "waiting", "online"),
        ("points-9a", "healthy", "online"),
        ("points-14b", "healthy", "online"),
    ]
    assert [it["plan_by"] for it in (found[0], found[-1])] == ["now", ""]
    assert (found[1]["plan_by"] < found[2]["plan_by"], found[1]["health"] > found[2]["health"]) == (
        True,
        True,
    )
    assert found[1]["advice"] == "Clean and grease the slide chairs"
    assert "cannot write" in found[2]["device_trouble"]
    for query, count in (
        ("?state=alarm", 3),
        ("?state=untrusted", 4),
        ("?q=JUNCTION+jam", 1),
        ("?q=grease", 1),
        ("?agent=junction-1", 0),
        ("?agent=junction-14", 3),
        ("?fault=outer-race", 1),
    ):
        assert len(rows(working, query)) == count


def test_the_csv_has_an_alarm_that_has_cleared_wherever_the_screen_has_it(historian, broker):
    made = (message("a", "p", it, seq, run="r") for seq, it in enumerate(("faulty", "healthy"), 1))
    post(broker, status("a"), message("a", "q"), *made)
    until(lambda: "was faulty" in historian.get("/?fault=departure").text)
    found = rows(historian, "?fault=departure")
    assert [(it["asset"], it["state"], it["status"]) for it in found] == [
        ("p", "healthy", "cleared")
    ]


def test_a_jam_comes_first_and_a_date_that_has_passed_is_overdue(historian, broker):
    dates = Dates(p10="2020-01-01", p50="2020-02-01", p90=None)
    passed = Rul(p10=9, p50=20, p90=None, unit="cycles", basis="trend", method="", dates=dates)
    failed = FailedThrow("jam", format_time(0), 1, 9)
    jam = {"rul": None, "findings": (Finding("jam", "critical", "Stuck"),), "failed_throw": failed}
    taken = format_time(1.5e9)
    post(
        broker,
        status("a"),
        *(message("a", it, it, rul=passed, time=taken) for it in ("critical", "faulty", "healthy")),
        message("a", "past-a-limit", "critical", rul=None),
        message("a", "stuck", "critical", **jam),
    )
    until(lambda: len(rows(historian)) == 5 and historian.count("alarms") == 4)
    assert [(it["asset"], it["plan_by"], it["overdue"]) for it in rows(historian)] == [
        *((it, "now", "") for it in ("stuck", "past-a-limit", "critical")),
        ("faulty", "2020-01-01", "yes"),
        ("healthy", "", ""),
    ]
    assert [historian.get(it).text.count(">overdue<") for it in ("/", "/assets/a/faulty")] == [1, 1]
    missing = historian.get("/assets/a/none")
    assert (missing.status, '<a href="../../">what needs' in missing.text) == (404, True)


def test_an_unknown_asset_ranks_below_alarms_and_above_good_news_with_its_doubt(historian, broker):
    doubt = {"health": None, "doubt": "No throw has come", "quality": "no-capture"}
    post(
        broker,
        status("a"),
        message("a", "sound"),
        message("a", "silent", "unknown", last_capture=format_time(0), **doubt),
        message("a", "odd", "unknown", last_capture="never", **doubt),
        message("a", "worn", "faulty"),
    )
    until(lambda: len(rows(historian)) == 3)
    worn, silent, sound = rows(historian)
    assert (worn["asset"], silent["state"], sound["asset"]) == ("worn", "unknown", "sound")
    assert (silent["finding"], silent["last_capture"]) == ("No throw has come", format_time(0))
    assert rows(historian, "?state=unknown") == [silent]
    assert "No throw has come." in historian.get("/assets/a/silent").text


@pytest.mark.usefixtures("chromium")
@pytest.mark.parametrize("viewport", [WALL, PHONE], ids=["wall", "phone"])
@pytest.mark.long
def test_the_first_page_fits_filters_and_keeps_itself_current(working, broker, viewport):
    with browsing(viewport) as page:
        asked = []
        page.on("request", lambda it: asked.append(it.url))
        page.clock.install()
        page.goto(working.url)
        assert page.evaluate("document.documentElement.scrollWidth") == viewport["width"]
        assert page.locator(".devices .doubt").all_inner_texts() == [
            "blind",
            "impaired",
            "offline",
            "cloned",
        ]
        assert page.locator(".tiles .untrusted").bounding_box()["y"] < 200

        page.fill("[name=q]", "junction-9")
        page.press("[name=q]", "Enter")
        page.wait_for_url("**/?q=junction-9*")
        assert page.locator(".jobs .name b").all_inner_texts() == ["points-9b", "points-9a"]
        for state, lines in (("faulty", 2), ("", 3)):
            page.select_option("[name=state]", state)
            with page.expect_download() as download:
                page.click("text=CSV")
            assert download.value.path().read_text().count("\n") == lines

        post(broker, message("junction-9", "points-9a", "critical", seq=9, run="r"))
        until(lambda: page.clock.run_for(5000) or page.locator(".jobs .critical").count())
        assert (page.problems, all(it.startswith(working.url) for it in asked)) == ([], True)
        working.kill()
        until(lambda: page.clock.run_for(5000) or page.locator("#lost").is_visible())


@pytest.mark.usefixtures("chromium")
@pytest.mark.long
def test_a_real_daemons_assets_each_have_their_pictures_and_events(
    historian, agent, broker, subscriber
):
    geometry = {"rpm": bearing.RPM, "balls": bearing.BALLS, "ball_diameter": bearing.BALL_DIAMETER}
    geometry["pitch_diameter"] = bearing.PITCH_DIAMETER
    more = {
        "sources.b": simulator(life=200, mended=150, seed=1, speed=200),
        "sources.c": simulator(machine="bearing", life=70),
        "assets.greased": {"source": "b"},
        "assets.fan": {"source": "c", "profile": "bearing", "baseline": 20, "bearing": geometry},
    }
    source = simulator(life=120, fault="hard-locking")
    agent.configure(source, {"limits": {"force.peak": 9}}, broker.port, more=more).start()
    until(
        lambda: [len(historian.assessments(asset=it)) for it in ("points", "fan")] == [120, 70], 120
    )
    until(lambda: "Improved, as after a repair" in historian.get("/assets/site/greased").text, 120)
    until(
        lambda: (
            "hard-locking" in str(subscriber.last("/points/picture"))
            and subscriber.last("/fan/picture")
        )
    )
    for asset in ("points", "fan"):
        hold_to_schema("/picture", picture := subscriber.last(f"/{asset}/picture"))
        assert len(json.dumps(picture, separators=",:")) < 5000
    (spectrum,) = picture["spectra"]
    tallest = spectrum["decibels"].index(max(spectrum["decibels"])) + 0.5
    order = tallest * spectrum["top"] / len(spectrum["decibels"]) / spectrum["hz"]
    assert (spectrum["fault"], order) == ("outer-race", pytest.approx(round(order), abs=0.03))
    until(lambda: not subscriber.last("/greased/picture")["findings"])
    loads = [
        max(sum(it["completed"]["load"]) / sum(it["usual"]["load"]) for it in each["throws"])
        for each in subscriber.on("/greased/picture")
    ]
    assert (max(loads) > 1.1, loads[-1] < 1.03) == (True, True), "it follows the wear and the cure"

    for viewport in (WALL, PHONE):
        with browsing(viewport) as page:
            page.goto(historian.url)
            page.click("a:text-is('points'), a:has(b:text-is('points'))")
            page.wait_for_load_state()
            assert pictures_of(page) >= {"finding", "force.lock", "health", "sisters"}
            assert "Gauge and adjust the lock" in page.inner_text(".summary")
            assert page.evaluate("document.documentElement.scrollWidth") == viewport["width"]
            page.goto(f"{historian.url}/assets/site/fan")
            assert pictures_of(page) & {"finding", "vibration.rms", "sisters"} == {
                "finding",
                "vibration.rms",
            }
            assert page.problems == []
    assert "hard-locking" in historian.get("/assets/site/points/finding.svg").text
    sisters = historian.get("/assets/site/points/charts.json").text
    assert ('"greased"' in sisters, '"fan"' in sisters) == (True, False)


@pytest.mark.long
def test_a_picture_outlives_a_restart_and_an_acl_that_rejects_it_is_only_a_warning(
    agent, stopped_broker, stack, tmp_path
):
    broker, acl = stopped_broker, stopped_broker.folder / "acl"
    acl.write_text("topic readwrite #\ntopic deny wearwatch/v1/+/+/picture\n")
    broker.extra = f"acl_file {acl}"
    broker.start()
    agent.configure(simulator(life=120), mqtt=broker.port).start()
    assert "points/picture (Not authorized)" in until(lambda: agent.status()["warnings"])[0]
    until(lambda: agent.seq() == 120)
    assert agent.status()["broker"]["error"] is None
    agent.stop()
    acl.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    agent.start()
    historian = stack.enter_context(Historian(broker, tmp_path / "c.db")).start()
    until(lambda: historian.get("/assets/site/points/finding.svg").status == 200)


@pytest.mark.usefixtures("chromium")
@pytest.mark.long
def test_whatever_the_broker_says_stays_text(historian, broker):
    found = (Finding(NASTY, "faulty", NASTY, NASTY, phase=NASTY),)
    curve = {"seconds": 1, "load": [0] * 100}
    way = {"direction": NASTY, "regime": "", "load": NASTY, "usual": curve, "spread": [0] * 100}
    way |= {"phases": [100, 0, 0], "locks": True, "completed": curve, "failed": None}
    picture = {"agent": "a", "asset": "p", "life": 2, "time": format_time(1.8e9), "throws": [way]}
    picture["findings"] = [{"fault": NASTY, "state": "faulty", "text": "", "phase": NASTY}]
    values = {NASTY: Value(1.0, None, NASTY), "\0": Value(1e308, -1e308, "")}
    heard = {
        "version": NASTY,
        "online": True,
        "lives": {"p": 2, "q": 2},
        "warnings": [NASTY],
        "reset_notes": {"q": NASTY},
    }
    post(
        broker,
        (status("a")[0], json.dumps(heard)),
        ("wearwatch/v1/a/p/picture", json.dumps(picture)),
        message("a", "p"),
        message("a", "p", "faulty", 2, life=2, findings=found, note=NASTY, quality=NASTY),
        message("a", "p", "faulty", 3, life=2, findings=found, direction=NASTY, values=values),
    )
    until(lambda: historian.count() == 3)
    with browsing() as page:
        for path in (
            "/?q=<script>alert(3)</script>",
            "/",
            "/devices",
            "/assets/a/q",
            "/assets/a/p",
        ):
            page.goto(historian.url + path)
            assert page.locator("script:not([src*='static/'])").count() == 0
            text = page.inner_text("body")
            assert ("=1+1<img" in text, "\u202e" in text) == (True, False)
        assert (pictures_of(page) >= {"finding", NASTY}, page.problems) == (True, [])
        assert "after a reset: =1+1<img" in text
    assert "<script" not in historian.get("/assets/a/p/finding.svg").text
    table = csv.reader(historian.get("/assets/a/p/values.csv").text.splitlines())
    assert not [it for row in table for it in row if it.startswith("=")]
    assert not [it for row in rows(historian) for it in row.values() if it.startswith("=")]


def test_it_answers_to_its_own_names_and_sends_a_strict_policy(broker, stack, tmp_path):
    historian = Historian(broker, tmp_path / "c.db", "--host", "Centre.example")
    stack.enter_context(historian).start()
    known = ("localhost:1", "centre.example", "[::1]:8080")
    foreign = ("evil.example", "127.0.0.1.evil.example", "192.0.2.1", "*", "[", "")
    for path in ("/", "/work.csv", "/static/live.js"):
        found = [historian.get(path, Host=it).status for it in (*known, *foreign)]
        assert found == [200] * len(known) + [400] * len(foreign)
    assert [historian.get("/", it).status for it in ("POST", "PUT", "DELETE")] == [405] * 3
    for path in ("/", "/no/such"):
        policy = historian.get(path).headers["Content-Security-Policy"]
        assert (policy.startswith("default-src 'none'"), "unsafe" in policy) == (True, False)


def health(*spells, fault=""):
    """A year of days, with a low health in each spell."""
    return [
        Health(DAY * day, *((0.4, fault) if any(day in it for it in spells) else (0.98, "")))
        for day in range(365)
    ]


@pytest.mark.parametrize(
    ("others", "note"),
    [
        ([[range(201, 204)], [range(199, 210)], []], "3 of these 4 lost health together"),
        ([[range(201, 204)], [], []], ""),
        ([[range(100, 365)], [range(150, 365)], [range(250, 365)]], ""),
        ([[range(200, 203)]], "2 of these 2"),
    ],
    ids=["most", "half", "each in its own time", "a pair"],
)
def test_sisters_are_said_to_have_moved_together_only_if_most_did(others, note):
    sisters = {"own": health(range(200, 205))} | {
        str(at): health(*it) for at, it in enumerate(others)
    }
    said = note_on("own", sisters)
    assert (said.startswith(note), bool(said)) == (True, bool(note))


@pytest.mark.parametrize(
    ("other", "noted"), [("hard-locking", False), ("travel-friction", True), ("departure", True)]
)
def test_sisters_with_different_named_faults_are_not_put_down_to_the_weather(other, noted):
    faults = {"own": "travel-friction", "other": other}
    sisters = {name: health(range(200, 365), fault=it) for name, it in faults.items()}
    assert bool(note_on("own", sisters)) == noted


@pytest.mark.parametrize("historian", ["sqlite", "postgres"], indirect=True)
@pytest.mark.long
def test_the_note_on_sisters_and_a_short_alarm_survive_the_thinning_of_a_long_record(
    historian, broker
):
    names = ("p", "q", "r")
    heard = {"online": True, "profiles": dict.fromkeys(names, "point-machine")}
    post(
        broker,
        (status("a")[0], json.dumps(heard)),
        *(
            message(
                "a",
                it,
                "faulty" if seq == 1001 else "healthy",
                seq,
                time=format_time(1.7e9 + 3600 * seq),
            )
            for it in names
            for seq in range(1, 1500)
        ),
    )
    until(lambda: historian.count() == 3 * 1499)
    page = historian.get("/assets/a/p").text
    assert ("3 of these 3 lost health" in page, page.count("New state")) == (True, 2)
    drawn = json.loads(historian.get("/assets/a/p/charts.json").text)
    ((line,),) = (it["lines"] for it in drawn["charts"] if it["key"] == "health")
    assert (drawn["thinned"], min(line["values"])) == (True, 0.4)
    assert drawn["states"] == [[1.7e9 + 3600 * 1001, 1.7e9 + 3600 * 1002, "faulty"]]
