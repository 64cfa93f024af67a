"""The main loop: it starts, reloads and stops the daemon's parts."""

import logging
import time
from importlib.metadata import version

from wearwatch.agent.capture.slow import Board
from wearwatch.agent.config.plan import Plan, load_plan
from wearwatch.agent.counts.fitter import Fitter
from wearwatch.agent.counts.schedule import Schedule
from wearwatch.agent.daemon.assessor import Assessor
from wearwatch.agent.daemon.control import ControlServer, Reply, Request
from wearwatch.agent.daemon.logs import ASKED_FOR
from wearwatch.agent.daemon.notify import Notifier
from wearwatch.agent.daemon.signals import Signals
from wearwatch.agent.daemon.source import Source, source_for
from wearwatch.agent.daemon.worker import Worker
from wearwatch.agent.errors import USER_ERRORS, AgentError
from wearwatch.agent.mqtt.publisher import Publisher
from wearwatch.agent.status import BrokerStatus, Presence, Status, StoreStatus
from wearwatch.agent.store.database import damaged_files
from wearwatch.agent.store.records import current_reports
from wearwatch.agent.store.store import Store
from wearwatch.models.assessment import format_time
from wearwatch.models.errors import unknown

_log = logging.getLogger(__name__)

_TICK, _TEND_SECONDS = 0.25, 1.0
# Together these keep a stop within five seconds.
_SOURCES_SECONDS, _DRAIN_SECONDS, _PUBLISHER_SECONDS = 1.0, 1.5, 1.5
_FITTER_SECONDS = 0.2


class Daemon:
    """The caller holds the store's lock."""

    def __init__(self, plan: Plan, notifier: Notifier) -> None:
        self._plan, self._notifier = plan, notifier
        self._agent, self._folder = plan.file.config.agent.id, plan.file.state_dir
        self._version = version("wearwatch")
        self._store = Store(self._folder, plan.file.store_bytes)
        self._assessor = Assessor(self._agent, self._store)
        # It is not among the workers that feed the watchdog: monitoring can do without it.
        self._fitter = Fitter()
        self._schedule = Schedule(self._agent, self._store, self._fitter)
        self._board = Board()
        self._control = ControlServer(self._folder, self._status)
        # Other threads read these, so they are replaced and never changed in place.
        self._sources: dict[str, Source] = {}
        self._publisher: Publisher | None = None
        self._damaged = damaged_files(self._folder)
        self._config_error: str | None = None

    def run(self, signals: Signals) -> None:
        self._fitter.start()
        try:
            self._apply(self._plan)
            self._control.start()
            watching = ", ".join(self._plan.assets)
            _log.info("wearwatch %s is watching %s", self._version, watching)
            self._notifier.send("READY=1", f"STATUS=Watching {watching}")
            self._loop(signals)
            self._notifier.send("STOPPING=1")
            self._fitter.stop()
            self._stop_sources(list(self._sources), _DRAIN_SECONDS)
        finally:
            self._fitter.stop()
            self._fitter.join(time.monotonic() + _FITTER_SECONDS)
            self._control.stop()
            self._stop_publisher()
            self._store.close()
        _log.info("stopped")

    def _loop(self, signals: Signals) -> None:
        tended = time.monotonic()
        while not signals.stop:
            self._assessor.assess_batch(_TICK)
            if signals.reload:
                signals.reload = False
                self._reload()
            self._control.carry_out(self._reset)
            workers = [self._control, *self._sources.values(), *filter(None, [self._publisher])]
            self._notifier.feed_watchdog(workers, time.monotonic())
            if crashed := [it.name for it in workers if it.crashed]:
                raise AgentError(f"{crashed[0]} stopped on a bug; please report the log above")
            if time.monotonic() - tended >= _TEND_SECONDS:
                tended = time.monotonic()
                self._tend_faults()
                self._store.tend()
                self._damaged = damaged_files(self._folder)

    def _tend_faults(self) -> None:
        clock = self._assessor.clock
        checkpoints = {name: it.checkpoint for name, it in self._assessor.assets.items()}
        self._schedule.tend(checkpoints, None if clock.doubtful() else clock.trusted)
        if self._publisher:
            self._publisher.set_faults(current_reports(self._store.faults, checkpoints))

    def _status(self) -> Status:
        publisher, assets, latest = self._publisher, self._assessor.assets, self._assessor.latest
        presence = self._presence()
        checkpoints = {name: it.checkpoint for name, it in assets.items()}
        reports = current_reports(self._store.faults, checkpoints)
        return Status(
            agent=self._agent,
            running=True,
            broker=BrokerStatus(
                address=publisher.access.address if publisher else None,
                connected=bool(publisher and publisher.connected),
                queued=presence.queued,
                dropped=presence.dropped,
                error=presence.broker_error,
            ),
            sources=presence.sources,
            store=presence.store,
            config_error=presence.config_error,
            assets=[latest[name] for name in assets if name in latest],
            details={name: asset.detail(reports.get(name)) for name, asset in assets.items()},
        )

    def _presence(self) -> Presence:
        publisher = self._publisher
        return Presence(
            agent=self._agent,
            version=self._version,
            time=format_time(time.time()),
            sources={name: source.status for name, source in self._sources.items()},
            queued=self._store.queued,
            dropped=self._store.dropped,
            broker_error=publisher.error if publisher else None,
            store=StoreStatus(error=self._store.error, damaged=self._damaged),
            config_error=self._config_error,
        )

    def _reset(self, request: Request) -> Reply:
        if request.asset not in self._plan.assets:
            return Reply(error=unknown("asset", request.asset, self._plan.assets))
        life = self._assessor.reset(request.asset, request.note)
        return Reply(life=life, error=self._store.error)

    def _reload(self) -> None:
        path = self._plan.file.path
        try:
            plan = load_plan(path)
            if (plan.file.config.agent.id, plan.file.state_dir) != (self._agent, self._folder):
                raise AgentError(f"{path}: agent.id and agent.state_dir need a restart")
        except Exception as error:  # Whatever is in the new files, the old ones go on working.
            self._config_error = why = str(error) if isinstance(error, USER_ERRORS) else repr(error)
            _log.error("not reloaded, the old config stays: %s", why, extra=ASKED_FOR)
            return
        self._apply(plan)
        self._config_error = None
        _log.info("reloaded %s", path, extra=ASKED_FOR)

    def _apply(self, plan: Plan) -> None:
        """Bring what is running into line with `plan`, and leave alone what already is."""
        assessor = self._assessor
        wanted = {name: it for name, it in plan.sources.items() if it.used}
        kept = {
            name: source
            for name, source in self._sources.items()
            if name in wanted and source.plan.cuts_like(wanted[name])
        }
        self._stop_sources([name for name in self._sources if name not in kept], float("inf"))
        if self._publisher and self._publisher.access != plan.access:
            self._stop_publisher()

        self._plan = plan
        self._store.set_cap(plan.file.store_bytes)
        assessor.watch(plan.assets)
        progress = {name: it.checkpoint.progress for name, it in assessor.assets.items()}
        self._sources = {
            name: kept.get(name) or source_for(it, progress, assessor.inbox, self._board)
            for name, it in wanted.items()
        }
        fresh: list[Worker] = [it for name, it in self._sources.items() if name not in kept]
        if plan.access and not self._publisher:
            self._publisher = Publisher(plan.access, self._agent, self._store, self._presence)
            fresh.append(self._publisher)
        assessor.publish = self._publisher.announce if self._publisher else None
        if self._publisher:
            self._publisher.set_latest(assessor.latest)
        for worker in fresh:
            worker.start()

    def _stop_sources(self, names: list[str], drain_seconds: float) -> None:
        """Stop them, and assess what they had already captured."""
        for name in names:
            self._sources[name].stop()
        joined_by = time.monotonic() + _SOURCES_SECONDS
        for name in names:
            self._sources[name].join(joined_by)
        if names and (left := self._assessor.drain(time.monotonic() + drain_seconds)):
            _log.warning("%d captures were still waiting to be assessed", left)

    def _stop_publisher(self) -> None:
        if self._publisher:
            self._publisher.stop()
            self._publisher.join(time.monotonic() + _PUBLISHER_SECONDS)
            self._publisher = None
