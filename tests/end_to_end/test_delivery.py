import json
import signal
import socket
import threading

import pytest

import chaos
from support import until
from support.agent import simulator, wearwatch
from support.broker import Subscriber
from support.historian import Historian


def seqs(assessments):
    return [it["seq"] for it in assessments]


@pytest.mark.long
def test_nothing_is_lost_reordered_or_changed_by_kills_and_cuts(stopped_broker, tmp_path):
    (tmp_path / "chaos").mkdir()
    assert chaos.run(tmp_path / "chaos", captures=1200, faults=12, seed=0)["received"] == 1200


def test_after_booting_with_no_broker_the_current_state_goes_before_the_backlog(
    agent, link, subscriber
):
    link.up = False
    agent.configure(simulator(life=150), mqtt=link.port).start()
    until(lambda: agent.seq() == 150)
    broker = agent.status()["broker"]
    assert (broker["connected"], broker["queued"]) == (False, 150)
    assert broker["error"]
    agent.kill()
    agent.start()
    link.up = True
    assert seqs(subscriber.wait_for(150)) == list(range(1, 151))
    (_, status, _), (topic, health, _) = subscriber.messages[:2]
    assert (status["online"], status["queued"]) == (True, 150)
    assert (topic, health["seq"]) == ("wearwatch/v1/site/points/health", 150)
    until(lambda: agent.status()["broker"]["queued"] == 0)


def test_a_half_open_connection_is_noticed_and_what_it_swallowed_is_sent_again(
    agent, link, subscriber
):
    agent.configure(
        simulator(life=150, speed=500), mqtt={"port": link.port, "keepalive": 1}
    ).start()
    subscriber.wait_for(5)
    link.go_deaf()
    assert seqs(subscriber.wait_for(150)) == list(range(1, 151))
    assert link.swallowed > 1000


# With no limit on its queue, Mosquitto 2.0 also hangs up after rejecting, as some brokers do.
@pytest.mark.parametrize("queue", [9999, 0])
@pytest.mark.long
def test_a_rejected_message_stays_queued_shows_in_status_and_holds_up_no_other(
    agent, stopped_broker, stack, queue
):
    broker, acl = stopped_broker, stopped_broker.folder / "acl"
    acl.write_text("topic readwrite #\ntopic deny wearwatch/v1/site/points/assessments\n")
    broker.extra = f"acl_file {acl}\nmax_queued_messages {queue}"
    broker.start()
    subscriber = stack.enter_context(Subscriber(broker.port))
    other = {"assets.other": {"source": "cabinet"}}
    agent.configure(simulator(life=60), mqtt=broker.port, more=other).start()
    subscriber.wait_for(60, "other")
    until(lambda: agent.status()["broker"]["queued"] == 60)
    said = "rejects wearwatch/v1/site/points/assessments (Not authorized)"
    until(lambda: said in wearwatch("status", "-c", agent.config).stdout)

    acl.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    assert seqs(subscriber.wait_for(60)) == list(range(1, 61))
    until(lambda: agent.status()["broker"]["error"] is None)


def test_a_broker_that_takes_one_message_at_a_time_gets_them_all(agent, stopped_broker, stack):
    stopped_broker.extra = "max_inflight_messages 1"
    stopped_broker.start()
    subscriber = stack.enter_context(Subscriber(stopped_broker.port))
    agent.configure(simulator(life=60), mqtt=stopped_broker.port).start()
    assert seqs(subscriber.wait_for(60)) == list(range(1, 61))
    assert "no link" not in agent.log


@pytest.mark.long
@pytest.mark.parametrize("limit", [0, 65_536], ids=["any size", "64 KiB"])
def test_a_device_of_300_assets_reaches_the_centre(agent, stopped_broker, stack, tmp_path, limit):
    stopped_broker.extra = f"max_packet_size {limit}" * bool(limit)
    stopped_broker.start()
    heard = stack.enter_context(Subscriber(stopped_broker.port, "wearwatch/v1/+/status"))
    historian = stack.enter_context(Historian(stopped_broker, tmp_path / "c.db")).start()
    more = {}
    for name in (f"points-on-the-down-main-line-at-junction-{it}" for it in range(299)):
        more[f"sources.{name}"] = simulator(wears=False, speed=0.01)
        more[f"assets.{name}"] = {"source": name}
    agent.configure(simulator(wears=False, speed=0.01), mqtt=stopped_broker.port, more=more).start()
    until(lambda: historian.get("/work.csv").text.count(",online,") == 300, 120)
    assert (len(json.dumps(heard.last("/status"), separators=",:")) > 65_536) == (not limit)


def test_a_server_that_is_no_broker_does_not_stop_the_daemon(agent, stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))

    def answer():
        with server.accept()[0] as client:
            client.sendall(b"\x20\x03\x00\xfe\x99HTTP/1.1 400 Bad Request\r\n\r\n")

    threading.Thread(target=answer, daemon=True).start()
    agent.configure(simulator(life=60), mqtt=server.getsockname()[1]).start()
    until(lambda: "did not answer as a broker" in (agent.status()["broker"]["error"] or ""))
    until(lambda: agent.seq() == 60)
    agent.stop()
