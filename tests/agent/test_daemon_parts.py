import logging
import random
import socket
import threading
import time
from contextlib import closing

import numpy as np

from support import until
from support.machines import playback
from wearwatch.agent.capture.slow import Board
from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.config.plan import SourcePlan, load_plan
from wearwatch.agent.device.clock import EARLIEST, ClockWatch
from wearwatch.agent.device.daemon.assessor import Assessor
from wearwatch.agent.device.daemon.notify import Notifier
from wearwatch.agent.device.sources import inbox
from wearwatch.agent.device.sources.source import source_for
from wearwatch.agent.store.records import Progress
from wearwatch.agent.store.store import Store
from wearwatch.agent.terminal.logs import QUIET_SECONDS, Repeats
from wearwatch.agent.worker import PATIENCE, Worker, backoff
from wearwatch.models.capture import Capture

NOW = EARLIEST + 1e7


def judged(trusted, *steps):
    """Each step is the seconds that pass, and what the wall clock is then off by."""
    state = {"steady": 0.0, "off": steps[0][1]}
    watch = ClockWatch(
        trusted, lambda: NOW + state["steady"] + state["off"], lambda: state["steady"]
    )
    found = []
    for seconds, off in steps:
        state.update(steady=state["steady"] + seconds, off=off)
        found.append(watch.doubtful())
    return found


def test_a_clock_in_1970_is_doubted_until_it_is_set():
    assert judged(0, (0, -NOW), (1e6, -NOW), (1, 0)) == [True, True, False]


def test_a_clock_behind_the_store_is_doubted_until_it_is_set_or_for_a_day():
    assert judged(NOW, (0, -9e5), (9, -9e5), (1, 0)) == [True, True, False]
    assert judged(NOW, (0, -9e5), (8e4, -9e5), (1e4, -9e5), (1, -9e5)) == [True, True, False, False]


def test_a_jump_forward_is_doubted_for_an_hour_or_until_it_is_undone():
    assert judged(0, (0, 0), (1, 1), (1, 9e8), (9, 9e8), (1, 0)) == [
        False,
        False,
        True,
        True,
        False,
    ]
    assert judged(0, (0, 0), (1, 9e3), (3000, 9e3), (700, 9e3)) == [False, True, True, False]


def test_a_repeating_line_is_said_once_and_then_counted():
    now = [0.0]
    repeats = Repeats(lambda: now[0])

    def said(text):
        record = logging.LogRecord("w", logging.ERROR, "", 0, text, (), None)
        return record.getMessage() if repeats.filter(record) and record.msg else None

    assert [said(it) for it in "aaba"] == ["a", None, "b", None]
    now[0] += QUIET_SECONDS
    assert said("a") == "a (2 more times since last said)"


def test_back_off_grows_to_a_bound_and_differs_between_devices():
    first, late = ([backoff(count, random.Random(it)) for it in range(50)] for count in (0, 9999))
    assert max(first) < 1 < min(late) < 0.7 * max(late) < max(late) <= 30


def test_the_watchdog_is_not_fed_while_a_worker_is_stuck(tmp_path):
    release = threading.Event()

    class Stuck(Worker):
        def work(self):
            release.wait()

    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "n"))
        notifier = Notifier({"NOTIFY_SOCKET": str(tmp_path / "n"), "WATCHDOG_USEC": "3000000"})
        worker, start = Stuck("stuck"), time.monotonic()
        worker.start()
        notifier.feed_watchdog([worker], start + 1)
        notifier.feed_watchdog([worker], start + 2 * PATIENCE)
        notifier.send("MARK")
        release.set()
        until(lambda: not worker.stuck(start + 3 * PATIENCE))
        notifier.feed_watchdog([worker], start + 3 * PATIENCE)
        assert [systemd.recv(99) for _ in range(3)] == [b"WATCHDOG=1", b"MARK", b"WATCHDOG=1"]


def test_a_sensor_is_refused_rather_than_kept_waiting_when_the_inbox_is_full():
    arrival = inbox.Arrival("a", Capture(np.zeros((1, inbox.MOST_BYTES // 20)), 1, 0), Progress())
    box = inbox.Inbox()
    assert [box.offer(arrival) for _ in range(3)] == [True, True, False]
    assert box.take(0) is arrival
    assert box.offer(arrival)


def test_an_error_that_a_driver_does_not_know_only_has_it_reopened():
    class Odd:
        signal, opened = playback(0).driver.signal, 0

        def blocks(self):
            self.opened += 1
            raise ZeroDivisionError

    plan = SourcePlan("odd", {"driver": "odd"}, Odd(), 10, [playback(0).plan])
    source = source_for(plan, {"points": Progress()}, inbox.Inbox(), Board())
    source.start()
    until(lambda: plan.driver.opened > 1)
    source.stop()
    assert (source.status.state, source.status.error) == ("failed", "ZeroDivisionError()")


def test_each_monitor_is_built_once_at_start_and_never_used_for_two(agent, monkeypatch):
    built, build = [], AssetPlan.monitor
    monkeypatch.setattr(AssetPlan, "monitor", lambda *it: built.append(it) or build(*it))
    plan = load_plan(agent.configure({"driver": "simulator"}).config)
    agent.state.mkdir(exist_ok=True)
    with closing(Store(agent.state, 2**26)) as store:
        assessor = Assessor("site", store)
        for count in (1, 2):
            assessor.watch(plan.assets, plan.monitors)
            assert len(built) == count
