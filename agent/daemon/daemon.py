"""The main loop. It alone touches monitors, so they need no locks."""

import logging
import queue
import time
from concurrent import futures
from concurrent.futures import Future
from contextlib import suppress
from importlib.metadata import version

from wearwatch.agent.config.plan import Plan, load_plan
from wearwatch.agent.daemon.asset import WatchedAsset
from wearwatch.agent.daemon.clock import EARLIEST, ClockWatch
from wearwatch.agent.daemon.control import ControlServer, Reply, Request
from wearwatch.agent.daemon.inbox import Inbox
from wearwatch.agent.daemon.logs import ASKED_FOR
from wearwatch.agent.daemon.notify import Notifier
from wearwatch.agent.daemon.signals import Signals
from wearwatch.agent.daemon.source import Source, source_for
from wearwatch.agent.daemon.worker import Worker
from wearwatch.agent.errors import USER_ERRORS, AgentError
from wearwatch.agent.maintenance import begin_life
from wearwatch.agent.mqtt.publisher import Publisher
from wearwatch.agent.status import BrokerStatus, Presence, Status, StoreStatus
from wearwatch.agent.store.database import damaged_files
from wearwatch.agent.store.records import Checkpoint
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import Assessment, format_time
from wearwatch.models.errors import unknown

_log = logging.getLogger(__name__)

_TICK = 0.25
# Captures that are waiting share one sync to disk, up to this many or this long.
_BATCH, _BATCH_SECONDS = 32, 0.1
# With the publisher's own second, these keep a stop within five.
_SOURCES_SECONDS, _DRAIN_SECONDS, _PUBLISHER_SECONDS = 1.0, 1.5, 1.5
_RESET_SECONDS = 20.0


class Daemon:
    """The caller holds the store's lock."""

    def __init__(self, plan: Plan, notifier: Notifier) -> None:
        self._plan, self._notifier = plan, notifier
        self._agent = plan.file.config.agent.id
        self._version = version("wearwatch")
        self._store = Store(plan.file.state_dir, plan.file.store_bytes)
        times = (it.trusted_time for it in self._store.checkpoints.values())
        self._clock = ClockWatch(max(times, default=0.0))
        self._inbox = Inbox()
        self._resets: queue.SimpleQueue[tuple[Request, Future[Reply]]] = queue.SimpleQueue()
        self._config_error: str | None = None
        # Other threads read these four, so they are replaced and never changed in place.
        self._assets: dict[str, WatchedAsset] = {}
        self._latest: dict[str, Assessment] = {}
        self._sources: dict[str, Source] = {}
        self._publisher: Publisher | None = None
        self._damaged = damaged_files(plan.file.state_dir)

    def run(self, signals: Signals) -> None:
        control = ControlServer(self._plan.file.state_dir, self._answer)
        try:
            self._apply(self._plan)
            control.start()
            _log.info("wearwatch %s is watching %s", self._version, ", ".join(self._assets))
            self._notifier.send("READY=1", f"STATUS=Watching {', '.join(self._assets)}")
            tended = time.monotonic()
            while not signals.stop:
                self._assess_batch(_TICK)
                if signals.reload:
                    signals.reload = False
                    self._reload()
                self._take_resets()
                workers = [control, *self._workers()]
                self._notifier.feed_watchdog(workers, time.monotonic())
                if crashed := [it.name for it in workers if it.crashed]:
                    raise AgentError(f"{crashed[0]} stopped on a bug; please report the log above")
                if time.monotonic() - tended >= 1:
                    tended = time.monotonic()
                    self._clock.doubtful()
                    self._store.tend()
                    self._damaged = damaged_files(self._plan.file.state_dir)
            self._notifier.send("STOPPING=1")
            self._stop_sources(
                list(self._sources), time.monotonic() + _SOURCES_SECONDS + _DRAIN_SECONDS
            )
        finally:
            # After a crash, monitors may be ahead of the store. Nothing more is committed.
            control.stop()
            self._stop_publisher()
            self._store.close()
        _log.info("stopped")

    def status(self) -> Status:
        publisher, assets = self._publisher, self._assets
        return Status(
            agent=self._agent,
            running=True,
            broker=BrokerStatus(
                address=publisher.access.address if publisher else None,
                connected=bool(publisher and publisher.connected),
                queued=self._store.queued,
                dropped=self._store.dropped,
                error=publisher.error if publisher else None,
            ),
            sources={name: source.status for name, source in self._sources.items()},
            store=StoreStatus(error=self._store.error, damaged=self._damaged),
            config_error=self._config_error,
            assets=[it for name in assets if (it := self._latest.get(name))],
            details={name: asset.detail() for name, asset in assets.items()},
        )

    def _presence(self) -> Presence:
        return Presence(
            agent=self._agent,
            version=self._version,
            time=format_time(time.time()),
            sources={name: source.status for name, source in self._sources.items()},
            queued=self._store.queued,
            dropped=self._store.dropped,
            broker_error=self._publisher.error if self._publisher else None,
            store=StoreStatus(error=self._store.error, damaged=self._damaged),
            config_error=self._config_error,
        )

    def _workers(self) -> list[Worker]:
        return [*self._sources.values(), *filter(None, [self._publisher])]

    def _assess_batch(self, wait: float) -> int:
        arrival = self._inbox.take(wait)
        if arrival is None:
            return 0
        entries, began = [], time.monotonic()
        doubtful = self._clock.doubtful()
        while arrival:
            # A source that would not stop at a reload may deliver for an asset that is gone.
            if asset := self._assets.get(arrival.asset):
                early = arrival.capture.time < EARLIEST
                entries.append(asset.assess(arrival, doubtful_time=doubtful or early))
                asset.checkpoint.trusted_time = self._clock.trusted
            full = len(entries) >= _BATCH or time.monotonic() - began > _BATCH_SECONDS
            arrival = None if full else self._inbox.take(0)
        names = {entry.assessment.asset for entry in entries}
        checkpoints = {name: self._assets[name].saved() for name in names}
        self._store.commit(entries, checkpoints, queue=self._publisher is not None)
        self._latest = self._latest | {it.assessment.asset: it.assessment for it in entries}
        if self._publisher:
            for entry in entries:
                self._publisher.announce(entry.assessment, change=entry.change)
            self._publisher.wake()
        self._inbox.settle()
        return max(len(entries), 1)

    def _answer(self, request: Request) -> Reply:
        """On the control thread."""
        if request.command == "status":
            return Reply(status=self.status())
        reply: Future[Reply] = Future()
        self._resets.put((request, reply))
        with suppress(futures.TimeoutError):
            return reply.result(_RESET_SECONDS)
        return (
            Reply(error="the daemon is too busy; try again") if reply.cancel() else reply.result()
        )

    def _take_resets(self) -> None:
        while not self._resets.empty():
            request, reply = self._resets.get()
            if reply.set_running_or_notify_cancel():
                reply.set_result(self._reset(request.asset, request.note))

    def _reset(self, name: str, note: str) -> Reply:
        if name not in self._assets:
            return Reply(error=unknown("asset", name, self._assets))
        # What was captured before the reset belongs to the old life.
        self._drain(time.monotonic() + _RESET_SECONDS / 2)
        old = self._assets[name]
        begin_life(self._store, name, old.checkpoint, note)
        self._assets = self._assets | {name: WatchedAsset(old.plan, self._agent, old.checkpoint)}
        _log.info("%s: reset; life %d begins (%s)", name, old.checkpoint.life, note or "no note")
        return Reply(life=old.checkpoint.life, error=self._store.error)

    def _reload(self) -> None:
        old = self._plan
        try:
            plan = load_plan(old.file.path)
            if (plan.file.config.agent.id, plan.file.state_dir) != (
                self._agent,
                old.file.state_dir,
            ):
                raise AgentError(f"{old.file.path}: agent.id and agent.state_dir need a restart")
        except USER_ERRORS as error:
            self._config_error = str(error)
            _log.error("not reloaded, the old config stays: %s", error, extra=ASKED_FOR)
            return
        self._apply(plan)
        self._config_error = None
        _log.info("reloaded %s", plan.file.path, extra=ASKED_FOR)

    def _apply(self, plan: Plan) -> None:
        """Bring what is running into line with `plan`, and leave alone what already is."""
        wanted = {name: it for name, it in plan.sources.items() if it.assets}
        changed = [
            name
            for name, source in self._sources.items()
            if name not in wanted or not source.plan.cuts_like(wanted[name])
        ]
        self._stop_sources(changed, deadline=float("inf"))
        self._plan = plan
        self._store.set_cap(plan.file.store_bytes)
        checkpoints = {
            name: self._store.checkpoints.get(name) or Checkpoint() for name in plan.assets
        }
        self._assets = {
            name: WatchedAsset(asset, self._agent, checkpoints[name])
            for name, asset in plan.assets.items()
        }
        self._latest = {name: it.latest for name, it in checkpoints.items() if it.latest}
        progress = {name: it.progress for name, it in checkpoints.items()}
        kept = {name: it for name, it in self._sources.items() if name not in changed}
        self._sources = {
            name: kept.get(name) or source_for(it, progress, self._inbox)
            for name, it in wanted.items()
        }
        if self._publisher and self._publisher.access != plan.access:
            self._stop_publisher()
        fresh: list[Worker] = [it for name, it in self._sources.items() if name not in kept]
        if plan.access and not self._publisher:
            self._publisher = Publisher(plan.access, self._agent, self._store, self._presence)
            fresh.append(self._publisher)
        if self._publisher:
            self._publisher.set_latest(self._latest)
        for worker in fresh:
            worker.start()

    def _stop_sources(self, names: list[str], deadline: float) -> None:
        """Stop them, and assess what they had already captured."""
        for name in names:
            self._sources[name].stop()
        joined_by = time.monotonic() + _SOURCES_SECONDS
        for name in names:
            self._sources[name].join(joined_by)
        if names and (left := self._drain(deadline)):
            _log.warning("%d captures were still waiting to be assessed", left)

    def _drain(self, deadline: float) -> int:
        """Assess what is waiting now. Returns how many there was no time for."""
        left = len(self._inbox)
        while left > 0 and time.monotonic() < deadline:
            left -= self._assess_batch(0)
        return max(left, 0)

    def _stop_publisher(self) -> None:
        if self._publisher:
            self._publisher.stop()
            self._publisher.join(time.monotonic() + _PUBLISHER_SECONDS)
            self._publisher = None
