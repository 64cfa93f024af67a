"""The centre fetches from the devices whatever a default Mosquitto drops."""

import json
import signal
import time

import pytest

from support import until
from support.aedes import aedes
from support.agent import simulator
from support.broker import Subscriber
from support.centre import hold_to_schema
from support.historian import Historian, post, query
from support.site import Site
from wearwatch.agent.centre.broker import joined
from wearwatch.agent.config.access import Access
from wearwatch.agent.config.schema import MqttSettings
from wearwatch.agent.device.mqtt.repeater import Repeater
from wearwatch.agent.messages.topics import Topics
from wearwatch.drivers.connection import Letter
from wearwatch.models.assessment import format_time

WHOLE = {"awaited": 0, "lost": 0, "lost_or_skipped": 0, "gaps": [], "trouble": None}


@pytest.fixture
def site(default_broker, tmp_path, stack):
    return stack.enter_context(Site("a", tmp_path, default_broker.port, heartbeat=0.5))


@pytest.fixture
def centre(default_broker, tmp_path, stack):
    return stack.enter_context(Historian(default_broker, tmp_path / "centre.db"))


def sent(*sites):
    until(lambda: all(it.has_sent_all for it in sites), 120)


def seqs(centre):
    return [it for (it,) in query(centre.database, "SELECT seq FROM assessments ORDER BY seq")]


def request(**wanted):
    return "wearwatch/v1/a/requests", json.dumps({"wanted": wanted, "since": format_time(0)})


@pytest.mark.long
def test_what_a_real_daemon_sent_while_the_centre_was_down_is_all_stored(
    agent, centre, default_broker, stack
):
    centre.start().kill()
    heard = stack.enter_context(Subscriber(default_broker.port))
    agent.configure(
        simulator(life=1500), mqtt={"port": default_broker.port, "heartbeat": 3}
    ).start()
    until(lambda: agent.seq() == 1500 and not agent.status()["broker"]["queued"], 180)
    until(lambda: heard.last("/health").get("seq") == 1500)
    before = len(heard.on("/assessments")), len(heard.on("/health"))
    centre.start()
    until(lambda: centre.count() == 1500, 100)
    assert centre.assessments() + centre.assessments(page=2) == agent.committed()
    assert WHOLE.items() <= centre.gaps().items()

    assert len(heard.on("/assessments")) == before[0], "others see nothing old"
    assert {it["seq"] for it in heard.on("/health")[before[1] :]} <= {1500}
    for topic in ("/requests", "/repeats"):
        hold_to_schema(topic, heard.last(topic))


@pytest.mark.long
def test_a_daemon_that_is_killed_as_it_repeats_goes_on_with_it(agent, centre, default_broker):
    mqtt = {"port": default_broker.port, "heartbeat": 1}
    agent.configure(simulator(machine="pump", life=1500), {"profile": "process"}, mqtt).start()
    until(lambda: agent.seq() >= 1500 and not agent.status()["broker"]["queued"], 180)
    centre.start()
    until(lambda: centre.count() > 1)
    agent.kill()
    made = agent.committed()
    assert centre.count() < len(made)
    agent.configure(simulator(machine="pump", speed=0.001), {"profile": "process"}, mqtt).start()
    until(lambda: centre.gaps()["awaited"] == 0, 100)
    assert (centre.assessments() + centre.assessments(page=2))[: len(made)] == made


@pytest.mark.long
@pytest.mark.parametrize("shared", [False, True], ids=["sqlite", "postgres"])
def test_backlogs_are_stored_once_through_kills(request, default_broker, stack, tmp_path, shared):
    database = request.getfixturevalue("postgres").url if shared else tmp_path / "centre.db"
    centres = [Historian(default_broker, database) for _ in range(1 + shared)]
    centres = [stack.enter_context(it).start() for it in centres]
    first, last = centres[0], centres[-1]
    sites = [Site(it, tmp_path, default_broker.port, ("p", "q"), heartbeat=2) for it in "abcde"]
    for centre in centres:
        centre.process.send_signal(signal.SIGSTOP)
    sent(*(stack.enter_context(it).assess(900).connect() for it in sites))
    for centre in centres:
        centre.process.send_signal(signal.SIGCONT)
    until(lambda: first.count() > 5000, 60)
    last.kill()
    default_broker.kill()
    default_broker.start()
    last.start()
    until(lambda: first.count() == 9000, 120)
    whole = "SELECT DISTINCT count(DISTINCT seq), max(era) FROM assessments GROUP BY agent, asset"
    assert query(database, whole) == [(900, 0)]
    assert first.gaps("a", "p")["sessions_lost"] > 0
    assert "has lost the centre's session" in first.prose("/assets/a/p").replace("&#39;", "'")
    until(lambda: not first.count("requests"))


def test_a_new_database_fetches_thirty_days_of_what_was_meant_for_a_broker(
    site, centre, default_broker, stack, tmp_path
):
    site.assess(20, days_ago=31).assess(30, days_ago=29)
    site.assess(10, time=format_time(60), flags=("doubtful-time",)).assess(5)
    other = stack.enter_context(Site("b", tmp_path, default_broker.port))
    other.assess(1000, queue=False).assess(3)
    sent(site.connect(), other.connect())
    centre.start()
    until(lambda: not (centre.gaps("a", "p") or {"awaited": 1})["awaited"] and centre.count() == 48)
    assert [it["seq"] for it in centre.assessments("a", "p")] == list(range(21, 66))
    assert [it["seq"] for it in centre.assessments("b", "p")] == [1001, 1002, 1003]
    assert all(WHOLE.items() <= centre.gaps(it, "p").items() for it in "ab")


def test_what_the_device_no_longer_holds_is_counted_and_not_asked_for_again(site, centre):
    site.assess(50, run="earlier").assess(50)
    sent(site.connect())
    site.thin("seq IN (1, 2, 10, 50, 51) OR seq BETWEEN 70 AND 99")
    centre.start()
    until(lambda: query(centre.database, "SELECT settled FROM assets") == [(100,)])
    found = centre.gaps("a", "p")
    assert (found["awaited"], found["lost"], found["lost_or_skipped"]) == (0, 33, 2)
    assert [(it["first"], it["last"]) for it in found["gaps"]] == [
        *((70, 99), (50, 51), (10, 10), (1, 2))
    ]
    page = centre.prose("/assets/a/p")
    assert "It has lost 33 assessments, which its device no longer holds" in page
    assert "Assessments 70 to 99 have not come, and never will" in page


@pytest.mark.long
@pytest.mark.parametrize(
    ("topic", "said"),
    [("requests", "rejects wearwatch/v1/a/requests (Not authorized)"), ("repeats", "not answer")],
)
def test_an_acl_in_the_way_is_shown_until_it_is_mended(site, centre, default_broker, topic, said):
    broker, acl = default_broker, default_broker.folder / "acl"
    acl.write_text(f"topic readwrite #\ntopic deny wearwatch/v1/+/{topic}\n")
    broker.stop()
    broker.extra = f"acl_file {acl}"
    broker.start()
    sent(site.assess(10).connect())
    centre.start()
    assert said in until(lambda: centre.gaps("a", "p").get("trouble"), 60)
    assert all(said in centre.prose(it) for it in ("/", "/assets/a/p"))
    assert (site.publisher.error, bool(site.publisher.warning)) == (None, topic == "repeats")
    acl.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    until(lambda: WHOLE.items() <= centre.gaps("a", "p").items(), 90)
    assert (seqs(centre), said in centre.prose("/")) == (list(range(1, 11)), False)


@pytest.mark.long
def test_a_flood_of_requests_gets_few_answers_and_holds_up_nothing(site, default_broker, stack):
    sent(site.assess(2000).connect())
    heard = stack.enter_context(Subscriber(default_broker.port, "wearwatch/v1/a/repeats"))
    live = stack.enter_context(Subscriber(default_broker.port, "wearwatch/v1/a/p/assessments"))
    topic, greedy = request(p=[[1, 10**9]])
    nonsense = (b"{", b"[" * 9000, b'{"wanted":{"p":[[0,1]]}}', b'{"online":true,"run":"x"}')
    began = time.monotonic()
    for _ in range(20):
        post(default_broker, *[(topic, greedy)] * 200, *((topic, it) for it in nonsense))
        site.assess()
    assert [it["seq"] for it in live.wait_for(20, "p")] == list(range(2001, 2021))
    assert 0 < len(until(lambda: heard.on("/repeats"))) <= 3 + (time.monotonic() - began) / 5
    assert site.publisher.error is None

    def answered():
        post(default_broker, request(p=[[7, 7]]))
        return heard.last("/repeats")["assets"]["p"]["covered"] == [[7, 7]] or time.sleep(1)

    until(answered)


def test_a_days_answers_are_capped(site, default_broker):
    sent(site.assess(3).connect())
    repeater, (topic, body) = Repeater(site.store, Topics("a")), request(p=[[1, 1]])
    answers = []
    with joined(Access(settings=MqttSettings(host="127.0.0.1", port=default_broker.port))) as link:
        for now in range(0, 2 * 86_400, 10):
            link.letters.append(Letter(topic, body.encode(), retained=False))
            repeater.listen(link, now)
            answers += [now] * bool(repeater.work(link, site.presence(), now))
            while not repeater.wait(now):
                answers += [now] * bool(repeater.work(link, site.presence(), now))
    assert sum(it >= 86_400 for it in answers) == pytest.approx(2000, abs=1)


def test_a_huge_request_never_crosses_the_devices_link(link, subscriber, tmp_path, stack):
    sent(stack.enter_context(Site("a", tmp_path, link.port)).assess().connect())
    subscriber.client.unsubscribe("wearwatch/v1/#")
    subscriber.client.subscribe("wearwatch/v1/a/repeats")
    topic, small = request(p=[[1, 1]])
    subscriber.publish(topic, b" " * 10**6)
    subscriber.publish(topic, small)
    until(lambda: subscriber.on("/repeats"))
    assert link.carried < 10**5


def test_a_strangers_request_cannot_make_the_centre_do_without(site, centre, default_broker, stack):
    """It asks only for what is newer than now, and the centre hears the answer."""
    sent(site.assess(10, days_ago=1).connect())
    heard = stack.enter_context(Subscriber(default_broker.port, "wearwatch/v1/a/repeats"))
    centre.start()
    until(centre.count)
    body = {"wanted": {"p": [[1, 9]]}, "since": format_time(time.time())}
    post(default_broker, ("wearwatch/v1/a/requests", json.dumps(body)))
    until(lambda: heard.on("/repeats"))
    until(lambda: centre.count() == 10)


@pytest.mark.long
def test_it_works_on_another_broker_too(stack, tmp_path):
    broker = stack.enter_context(aedes())
    sent(stack.enter_context(Site("a", tmp_path, broker.port)).assess(500).connect())
    centre = stack.enter_context(Historian(broker, tmp_path / "centre.db")).start()
    until(lambda: centre.count() == 500)


@pytest.mark.long
def test_a_picture_that_was_dropped_is_fetched_too(site, centre, default_broker):
    centre.start()
    until(lambda: "recording from" in centre.log)
    centre.process.send_signal(signal.SIGSTOP)
    sent(site.assess(2500).connect())
    picture = {"agent": "a", "asset": "p", "life": 1, "time": format_time(1e9), "findings": []}
    post(default_broker, ("wearwatch/v1/a/p/picture", json.dumps(picture)), retain=True)
    centre.process.send_signal(signal.SIGCONT)
    until(lambda: (centre.count(), centre.count("pictures")) == (2500, 1), 60)
