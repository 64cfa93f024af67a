import json

from support import until
from support.agent import simulator, wearwatch
from support.logger import Logger, throws


def test_reset_starts_a_new_life_while_running_and_keeps_the_old_one(agent, stack, tmp_path):
    logger = stack.enter_context(Logger(tmp_path / "tty"))
    agent.configure(logger.source, {"baseline": 10}).start()
    until(lambda: logger.greet(agent))
    logger.write(b"".join(throws(60)))
    until(lambda: agent.seq() == 60)
    assert wearwatch("status", "-c", agent.config).returncode == 2
    assert "did you mean 'points'" in wearwatch("reset", "-c", agent.config, "pints").stderr

    note = "Greased; 'all' chairs"
    assert "life 2" in wearwatch("reset", "-c", agent.config, "points", "--note", note).stdout
    assert wearwatch("status", "-c", agent.config).returncode == 0
    logger.write(b"".join(throws(12, wears=False)))
    until(lambda: agent.seq() == 72)
    found = [(it["seq"], it["life"], it["state"]) for it in agent.committed()]
    assert found[59:61] == [(60, 1, "critical"), (61, 2, "learning")]
    assert found[-1] == (72, 2, "healthy")
    assert agent.query("SELECT life, first_seq, note FROM lives") == [(2, 61, note)]
    kept = agent.query(
        "SELECT length(features), names FROM history JOIN layouts ON layout = layouts.id "
        "WHERE life = 1"
    )
    assert [size == 4 * len(json.loads(names)) for size, names in kept] == [True] * 60


def test_reset_works_while_the_daemon_is_stopped(agent):
    agent.configure(simulator(wears=False, speed=1000), {"baseline": 8}).start()
    until(lambda: agent.seq() > 10)
    agent.stop()
    seq = agent.seq()
    assert wearwatch("reset", "-c", agent.config, "points").returncode == 0
    agent.start()
    until(lambda: agent.seq() > seq)
    following = agent.committed()[seq]
    assert (following["seq"], following["life"], following["state"]) == (seq + 1, 2, "learning")


def test_a_reload_in_the_middle_of_a_throw_loses_neither_it_nor_the_queue(
    agent, link, subscriber, stack, tmp_path, model_file
):
    logger, feed = stack.enter_context(Logger(tmp_path / "tty")), list(throws(20, wears=False))
    link.up = False
    agent.configure(logger.source, {"baseline": 8}, link.port).start()
    until(lambda: logger.greet(agent))
    logger.write(b"".join(feed[:10]))
    until(lambda: agent.seq() == 10)
    agent.configure(logger.source, {"model": "points.wwm"}, {"port": link.port, "keepalive": 9})
    logger.write(feed[10][:2000])
    agent.reload()
    logger.write(feed[10][2000:])
    link.up = True
    last = subscriber.wait_for(11)[-1]
    assert (last["seq"], last["quality"], last["state"]) == (11, "good", "healthy")
    assert last["model"]
    assert "the model is new" in wearwatch("status", "-c", agent.config).stdout


def test_a_bad_config_or_model_leaves_the_old_one_running_and_says_why(agent, tmp_path):
    source = simulator(wears=False, speed=500)
    agent.configure(source).start()
    (tmp_path / "bad.wwm").write_text("no zip")
    for asset, own, why in (
        ({"baselin": 5}, {}, "did you mean 'baseline'"),
        ({"model": "bad.wwm"}, {}, "not a model file"),
        ({}, {"id": "other"}, "need a restart"),
    ):
        agent.configure(source, asset, agent=own).reload()
        assert why in agent.status()["config_error"]
        assert why in agent.log
        seq = agent.seq()
        until(lambda seq=seq: agent.seq() > seq)
    agent.configure(source).reload()
    assert agent.status()["config_error"] is None


def test_status_still_answers_when_the_config_on_disk_is_broken(agent):
    agent.configure(simulator(life=20)).start()
    agent.config.write_text(agent.config.read_text() + "[mqtt]\nhots = 'x'\n")
    agent.reload()
    assert "not reloaded" in wearwatch("status", "-c", agent.config).stdout


def test_a_reload_adds_and_removes_assets(agent):
    source = simulator(wears=False, speed=500)
    agent.configure(source).start()
    agent.configure(source, more={"assets.other": {"source": "cabinet"}}).reload()
    until(lambda: len(agent.status()["assets"]) == 2)
    agent.configure(source).reload()
    assert [it["asset"] for it in agent.status()["assets"]] == ["points"]
    agent.stop()
    seqs = [it["seq"] for it in agent.committed() if it["asset"] == "points"]
    assert seqs == list(range(1, len(seqs) + 1))


def test_sigterm_ends_it_cleanly_and_says_offline(agent, broker, subscriber):
    agent.configure(simulator(wears=False), mqtt=broker.port).start()
    subscriber.wait_for(50)
    agent.stop()
    until(lambda: subscriber.last("/status") == {"online": False})
    assert subscriber.last("/health") == agent.committed()[-1]
    until(lambda: "wearwatch-site disconnected" in broker.log)


def test_sigterm_ends_it_while_the_link_is_half_open(agent, link, subscriber):
    agent.configure(simulator(wears=False), mqtt=link.port).start()
    subscriber.wait_for(5)
    link.go_deaf()
    until(lambda: link.swallowed)
    agent.stop()
    assert agent.status()["broker"]["queued"] > 0
