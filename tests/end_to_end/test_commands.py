import dataclasses
import os
import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from support import until
from support.agent import replayed, simulator, wearwatch
from support.commands import TOPIC, order
from support.machines import playback, trained_model
from wearwatch.agent.config.plan import load_plan
from wearwatch.agent.desk.playback import train_model
from wearwatch.agent.device.remote.journal import MOST_REMEMBERED, Journal
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.commands import (
    LARGEST_ATTACHMENT,
    RefusalError,
    claimed_id,
    seal,
)
from wearwatch.agent.messages.keys import generate, read_private
from wearwatch.agent.store.records import Checkpoint
from wearwatch.agent.store.store import Store
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.models.modelfile import write_model

# The daemon, killed at the nth sync of a model's or its pointer's file or folder.
KILLED_AT_A_SYNC = """
import os, signal
real, left = os.fsync, int(os.environ["SYNCS"])
def fsync(descriptor):
    global left
    if "/models" in os.readlink(f"/proc/self/fd/{descriptor}") and (left := left - 1) < 0:
        os.kill(os.getpid(), signal.SIGKILL)
    real(descriptor)
os.fsync = fsync
from wearwatch.agent.cli import main
main()
"""


def variant(folder, **changes):
    model = dataclasses.replace(trained_model(), **changes)
    write_model(model, folder / "variant.wwm")
    return model.id, (folder / "variant.wwm").read_bytes()


def test_keygen_keeps_the_private_key_private_and_overwrites_nothing(agent, tmp_path):
    assert 'public_key = "k.pub"' in wearwatch("keygen", "-o", tmp_path / "k").stdout
    assert (tmp_path / "k.key").stat().st_mode & 0o777 == 0o600
    assert "already there" in wearwatch("keygen", "-o", tmp_path / "k").stderr
    agent.configure(simulator(), mqtt=1, more={"commands": {"public_key": "k.key"}})
    with pytest.raises(AgentError, match=r"commands\.public_key: .* a private key"):
        load_plan(agent.config)


@pytest.mark.long
def test_send_fetches_waveforms_resets_and_says_who_did_not_answer(centre, agent, tmp_path):
    centre.start(simulator(life=120), {"baseline": 20})
    until(lambda: agent.source()["state"] == "ended")
    peaks = []
    for name, options in (("alarm.npz", ()), ("healthy.npz", ("--healthy",))):
        result = centre.send("waveform", "points", "--agent", "s*", "-o", tmp_path / name, *options)
        assert result.returncode == 0, result.stdout + result.stderr
        blocks = list(open_recording(tmp_path / name, ReadOptions()).blocks())
        peaks.append([np.abs(it.samples[0]).max() for it in blocks])
    assert (len(peaks[0]), np.mean(peaks[0]) > 1.2 * np.mean(peaks[1])) == (8, True)
    critical = next(it for it in agent.committed() if it["state"] == "critical")
    assert replayed(tmp_path / "alarm.npz")[5]["time"] == critical["time"]
    faulty = next(it["seq"] for it in agent.committed() if it["state"] == "faulty")
    assert f"round seq {faulty} " in centre.ask("waveform", seq=faulty + 1)["text"]

    result = centre.send(
        "reset", "points", "--agent", "site", "--agent", "far", "--note", "greased", "--timeout", 5
    )
    assert result.returncode == 3
    assert [it[:25] for it in result.stdout.splitlines()] == [
        "site: ok: life 2 has begu",
        "far: no answer in 5 s; it",
    ]
    assert agent.query("SELECT life, note FROM lives") == [(2, "greased")]
    result = centre.send("reset", "ponits", "--agent", "site")
    assert (result.returncode, "did you mean 'points'" in result.stdout) == (1, True)


def test_send_names_the_agents_that_were_silent_when_the_broker_was_lost(
    centre, subscriber, broker
):
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(centre.send, "reset", "points", *(f"--agent={it}" for it in "abc"))
        until(lambda: len(subscriber.on("/commands")) == 3)
        reply = {"id": claimed_id(subscriber.last("/b/commands")), "agent": "b", "ok": True}
        subscriber.publish("wearwatch/v1/b/replies", reply | {"text": "done"})
        until(lambda: subscriber.on("/replies"))
        broker.stop()
    answered, *silent = sending.result().stdout.splitlines()
    assert (sending.result().returncode, answered) == (3, "b: ok: done")
    assert [it.partition(" (")[0] for it in silent] == [
        f"{it}: no answer, as the broker failed us" for it in "ac"
    ]


def test_only_a_fresh_genuine_command_runs_and_only_once_even_across_a_restart(
    centre, agent, subscriber, tmp_path
):
    generate(tmp_path / "other.key", tmp_path / "other.pub")
    good = seal(order(), b"", centre.sign)
    bad = [
        (good.partition(b"\n")[2], "unsigned"),
        (good.replace(b"reset", b"rollback"), "altered"),
        (seal(order(), b"", read_private(tmp_path / "other.key").sign), "another key"),
        (os.urandom(500), "unsigned"),
        (seal(order(agent="other"), b"", centre.sign), "for the agent 'other'"),
        (seal(order(expires=time.time() - 1), b"", centre.sign), "expired"),
        (seal(order(issued=time.time() + 3600), b"", centre.sign), "in the future"),
        (seal(order("explode"), b"", centre.sign), "does not know such a command"),
        (seal(order(), bytes(2 * LARGEST_ATTACHMENT), centre.sign), "over 4 MiB"),
    ]
    centre.start(simulator(life=10))
    for message, _ in bad:
        subscriber.publish(TOPIC, message)
    subscriber.publish(TOPIC, good, retain=True)
    subscriber.publish(TOPIC, good)
    for _, reason in [*bad, (good, "replay")]:
        until(lambda reason=reason: reason in agent.log)
    agent.kill()
    centre.start()
    until(lambda: agent.log.count("replay") == 2)
    assert agent.status()["details"]["points"]["life"] == 2
    assert sum(it["ok"] for it in subscriber.on("/replies")) == 1


def test_with_no_key_the_agent_does_not_even_listen(agent, stopped_broker):
    stopped_broker.extra = "log_type all"
    stopped_broker.start()
    agent.configure(simulator(life=10), mqtt=stopped_broker.port).start()
    until(lambda: "site/points/assessments" in stopped_broker.log)
    assert "commands" not in stopped_broker.log


def test_the_journal_is_bounded_and_what_it_forgets_or_loses_stays_refused(tmp_path):
    journal, now = Journal(tmp_path, "site", 0), time.time()
    commands = [order(issued=now - 1000 + it) for it in range(MOST_REMEMBERED + 5)]
    for command in commands:
        journal.admit(command, now)
    assert (tmp_path / "commands.json").read_text().count(",") < MOST_REMEMBERED + 5
    for damage in (False, True):
        if damage:
            (tmp_path / "commands.json").write_text("{")
        for command in (commands[0], commands[-1]):
            with pytest.raises(RefusalError, match="replay"):
                Journal(tmp_path, "site", now).admit(command, now)


def test_two_receivers_that_overlap_at_a_reload_do_not_both_run_a_command(tmp_path):
    old, new, command = Journal(tmp_path, "site", 0), Journal(tmp_path, "site", 0), order()
    old.admit(command, time.time())
    with pytest.raises(RefusalError, match="replay"):
        new.admit(command, time.time())


@pytest.mark.long
def test_a_model_is_tried_takes_over_outlives_a_restart_and_rolls_back(
    centre, agent, model_file, tmp_path
):
    first = trained_model()
    centre.start(simulator(wears=False, speed=400), {"baseline": 20})
    until(lambda: agent.seq() > 25)
    result = centre.send("deploy", "points", "--agent", "site", "--model", model_file)
    assert "taken over; it calls the healthy captures of seq 21 healthy" in result.stdout
    assert centre.model() == first.id

    fusion = first.methods["fusion"]
    alarmist = {
        **first.methods,
        "fusion": {**fusion, "new": fusion["new"] + 9, "failed": fusion["new"] + 8},
    }
    for content, reason in (
        (b"PK", "not a model file"),
        (variant(tmp_path, methods=alarmist)[1], "calls this asset's healthy captures critical"),
        (
            variant(tmp_path, settings={**first.settings, "channels": ["torque"]})[1],
            "other channels",
        ),
        (variant(tmp_path, settings={**first.settings, "direction": "none"})[1], "learned again"),
        (variant(tmp_path, files={**first.files, "svm.onnx": b"?"})[1], "does not run"),
    ):
        reply = centre.ask("deploy", content)
        assert (reply["ok"], reason in reply["text"]) == (False, True), reply
    assert [it.name for it in (agent.state / "models").glob("*.wwm")] == [f"{first.id}.wwm"]

    second, content = variant(tmp_path, training={})
    assert centre.ask("deploy", content)["ok"]
    agent.kill()
    centre.start()
    assert centre.model() == second
    for expected in (first.id, None):
        assert centre.ask("rollback")["ok"]
        assert centre.model() == expected
    assert "nothing to roll back" in centre.ask("rollback")["text"]
    assert {it["state"] for it in agent.committed()[20:]} == {"healthy"}


@pytest.mark.long
def test_a_kill_at_each_step_of_a_deployment_leaves_a_working_model(
    centre, agent, model_file, tmp_path
):
    new, content = variant(tmp_path, training={})
    asset, found = {"model": model_file.name}, []
    for syncs in range(6):
        killed = {"command": [sys.executable, "-c", KILLED_AT_A_SYNC], "env": {"SYNCS": str(syncs)}}
        centre.start(simulator(speed=1), asset, **killed)
        centre.subscriber.publish(TOPIC, seal(order("deploy"), content, centre.sign))
        assert agent.process.wait(60) == -9
        plan = load_plan(agent.config)
        found.append((plan.assets["points"].model.model.id, plan.notes))
    assert found == [(trained_model().id, [])] * 5 + [(new, [])]

    (agent.state / f"models/{new}.wwm").write_bytes(b"worn out")
    plan = load_plan(agent.config)
    assert (plan.assets["points"].model.model.id, new in plan.notes[0]) == (
        trained_model().id,
        True,
    )
    agent.configure(simulator(), mqtt=1)
    assert load_plan(agent.config).notes == [], "a config that names another model wins"


def test_a_model_of_fewer_channels_runs_and_its_rollback_keeps_the_baseline(
    centre, agent, tmp_path
):
    given = {"channels": ["force"], "capture": {"trigger": "current"}, "classifier": "limit"}
    model = train_model([playback(0, 100, given)], given | {"forecaster": "trend"})
    write_model(model, tmp_path / "force.wwm")
    centre.start(simulator(wears=False, speed=400), {"baseline": 20})
    until(lambda: agent.seq() > 25)
    assert centre.ask("deploy", (tmp_path / "force.wwm").read_bytes())["ok"]
    assert centre.model() == model.id
    assert {it["state"] for it in agent.committed()[20:]} == {"healthy"}
    assert centre.ask("rollback")["text"] == "it runs with no model again"
    assert centre.model() is None
    assert {it["state"] for it in agent.committed()[20:]} == {"healthy"}


@pytest.mark.parametrize("by_send", [True, False])
@pytest.mark.long
def test_a_reset_that_has_not_expired_does_not_run_again_on_a_new_card(
    centre, agent, subscriber, by_send
):
    centre.start(simulator(life=10))
    subscriber.wait_for(10)
    if by_send:
        assert centre.send("reset", "points", "--agent=site", "--timeout=3600").returncode == 0
    else:
        assert centre.ask("reset")["ok"]
    agent.kill()
    shutil.rmtree(agent.state)
    for starts in (1, 2):
        centre.start()
        subscriber.publish(TOPIC, subscriber.on("/commands")[0])
        until(lambda starts=starts: agent.log.count("it is a replay") == starts)
        assert agent.status()["details"]["points"]["life"] == 1
        agent.kill()
    centre.start()
    assert centre.ask("reset")["ok"]


def test_a_command_for_one_start_of_the_daemon_is_refused_by_another_whatever_the_clocks(tmp_path):
    with pytest.raises(RefusalError, match="restarted since"):
        Journal(tmp_path, "site", 0, "new").admit(order(run="old"), time.time())
    Journal(tmp_path, "site", 0, "old").admit(order(run="old"), time.time())


def test_a_clock_that_was_once_a_year_ahead_does_not_block_commands(centre, agent):
    """It left its mark on what the store trusts, and on the journal."""
    ahead = time.time() + 365 * 86_400
    agent.state.mkdir()
    with closing(Store(agent.state, 2**26)) as store:
        store.commit([], {"points": Checkpoint(trusted_time=ahead)}, queue=False)
    (agent.state / "commands.json").write_text("{")
    Journal(agent.state, "site", ahead).admit(order(issued=ahead + 1, expires=ahead + 9), ahead)
    centre.start(simulator(life=10))
    assert centre.ask("reset")["ok"]


def test_a_slow_clock_is_allowed_as_much_as_the_command_lives(centre):
    centre.start(simulator(life=10))
    sent = time.time() + 600
    assert "in the future" in centre.ask("reset", issued=sent, expires=sent + 60)["text"]
    assert centre.ask("reset", issued=sent, expires=sent + 3600)["ok"]


@pytest.mark.long
def test_a_key_is_replaced_with_no_moment_at_which_neither_works(centre, agent, broker, tmp_path):
    generate(tmp_path / "new.key", tmp_path / "new.pub")
    both = (tmp_path / "c.pub").read_text() + (tmp_path / "new.pub").read_text()
    (tmp_path / "both.pub").write_text(both)
    centre.start(simulator(life=10))
    for number, (keys, codes) in enumerate(
        ((["c.pub", "new.pub"], [0, 0]), (["new.pub"], [1, 0]), ("both.pub", [0, 0])), 2
    ):
        more = {"commands": {"public_key": keys}}
        agent.configure(simulator(life=10), mqtt=broker.port, more=more).reload()
        until(lambda number=number: agent.log.count("listening for signed") == number)
        for name, code in zip(("c.key", "new.key"), codes, strict=True):
            centre.key = tmp_path / name
            assert centre.send("reset", "points", "--agent=site").returncode == code


def test_a_resets_note_is_in_the_status_and_then_in_the_new_lifes_first_assessment(
    centre, agent, subscriber
):
    centre.start(simulator(life=10))
    subscriber.wait_for(10)
    assert [centre.ask("reset", note=it)["ok"] for it in ("Cleaned", "Greased")] == [True, True]
    until(lambda: subscriber.last("/status").get("reset_notes") == {"points": "Greased"})
    first, second = resets = subscriber.last("/status")["resets"]["points"]
    assert (first["note"], first["life"], first["time"] < second["time"]) == ("Cleaned", 2, True)
    agent.kill()
    centre.start(simulator(life=10, seed=1))
    assert [it.get("note") for it in subscriber.wait_for(20)[9:12]] == [None, "Greased", None]
    assert [it.get("resets") for it in subscriber.assessments()[9:12]] == [None, resets, None]
