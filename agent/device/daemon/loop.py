"""The main loop: it starts, reloads and stops the daemon's parts."""

import copy
import logging
import time
from functools import partial

from msgspec.structs import replace

from wearwatch.agent import VERSION
from wearwatch.agent.capture.slow import Board
from wearwatch.agent.config.plan import Plan, load_plan
from wearwatch.agent.device.control import Reply, Request
from wearwatch.agent.device.daemon.assessor import Assessor
from wearwatch.agent.device.daemon.control_server import ControlServer
from wearwatch.agent.device.daemon.notify import Notifier
from wearwatch.agent.device.daemon.pictures import Pictures
from wearwatch.agent.device.daemon.renaming import take_over
from wearwatch.agent.device.daemon.silences import Silences
from wearwatch.agent.device.daemon.succession import Succession
from wearwatch.agent.device.daemon.uplinks import Uplinks
from wearwatch.agent.device.faults.fitter import Fitter
from wearwatch.agent.device.faults.schedule import Schedule
from wearwatch.agent.device.maintenance import begin_life
from wearwatch.agent.device.orders import Orders
from wearwatch.agent.device.signals import Signals
from wearwatch.agent.device.sources.source import Source, source_for
from wearwatch.agent.device.sparkplug import Device
from wearwatch.agent.errors import USER_ERRORS, AgentError
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.status import BrokerStatus, Presence, Status, StoreStatus
from wearwatch.agent.store.records import Checkpoint, current_reports, lost_assets
from wearwatch.agent.store.store import Store
from wearwatch.agent.store.waveforms import Waveforms
from wearwatch.agent.terminal.logs import ASKED_FOR
from wearwatch.agent.worker import Worker
from wearwatch.models.assessment import format_time
from wearwatch.models.errors import unknown

_log = logging.getLogger(__name__)

_TICK, _TEND_SECONDS = 0.5, 1.0
# With the uplinks' time to part, these keep a stop within five seconds.
_SOURCES_SECONDS, _DRAIN_SECONDS = 1.0, 1.5
_FITTER_SECONDS = 0.2


class Daemon:
    """The caller holds the store's lock."""

    def __init__(self, plan: Plan, notifier: Notifier) -> None:
        self.plan, self._notifier = plan, notifier
        self._agent, self._folder = plan.file.config.agent.id, plan.file.state_dir
        self._store = Store(self._folder, plan.file.store_bytes)
        self._waveforms = Waveforms(self._folder, plan.file.store_bytes)
        self._pictures = Pictures(self._agent, self._folder)
        self._assessor = Assessor(self._agent, self._store, self._waveforms, self._pictures)
        # It is not among the workers that feed the watchdog: monitoring can do without it.
        self._fitter = Fitter()
        self._schedule = Schedule(self._agent, self._store, self._fitter)
        self._board, self._silences = Board(), Silences(self._assessor)
        self.orders = Orders()
        self._control = ControlServer(
            self._folder, self._status, lambda it: self.orders.ask(partial(self.obey, it))
        )
        self._succession = Succession(
            self._assessor, self.orders, self._hand_latest, new_card=not self._store.checkpoints
        )
        self._uplinks = Uplinks(
            self._store, self, self._presence, self._devices, self._succession, self._assessor.run
        )
        # Other threads read these, so they are replaced and never changed in place.
        self._sources: dict[str, Source] = {}
        self._config_error: str | None = None
        self._warnings: list[str] = []

    def run(self, signals: Signals) -> None:
        self._fitter.start()
        try:
            self.apply(self.plan)
            self._control.start()
            watching = ", ".join(self.plan.assets)
            _log.info("wearwatch %s is watching %s", VERSION, watching)
            self._notifier.send("READY=1", f"STATUS=Watching {watching}")
            self._loop(signals)
            self._notifier.send("STOPPING=1")
            self._fitter.stop()
            self._stop_sources(list(self._sources), _DRAIN_SECONDS)
        finally:
            self._fitter.stop()
            self._fitter.join(time.monotonic() + _FITTER_SECONDS)
            self._control.stop()
            self._uplinks.drop(None)
            self._store.close()
        _log.info("stopped")

    def _loop(self, signals: Signals) -> None:
        tended = time.monotonic()
        while not signals.stop:
            self._assessor.assess_batch(min(_TICK, self._notifier.slack))
            if signals.reload:
                signals.reload = False
                self._reload()
            self.orders.carry_out()
            workers = [self._control, *self._sources.values(), *self._uplinks.links]
            self._notifier.feed_watchdog(workers, time.monotonic())
            if crashed := [it.name for it in workers if it.crashed]:
                raise AgentError(f"{crashed[0]} stopped on a bug; please report the log above")
            if time.monotonic() - tended >= _TEND_SECONDS:
                tended = time.monotonic()
                self._silences.tend(self._sources.values())
                self._tend_faults()
                self._tend_warnings()
                self._store.tend()

    def _tend_faults(self) -> None:
        clock = self._assessor.clock
        checkpoints = {name: it.checkpoint for name, it in self._assessor.assets.items()}
        self._schedule.tend(checkpoints, None if clock.doubtful() else clock.trusted)
        if publisher := self._uplinks.publisher:
            publisher.set_reports(self._reports(), self._pictures.latest)

    def _reports(self) -> dict[str, FaultReport]:
        """Under today's names."""
        checkpoints = {name: it.checkpoint for name, it in self._assessor.assets.items()}
        reports = current_reports(self._store.faults, checkpoints).items()
        return {name: replace(it, agent=self._agent, asset=name) for name, it in reports}

    def _tend_warnings(self) -> None:
        access, publisher = self.plan.access, self._uplinks.publisher
        warnings = [
            *lost_assets(self._store.checkpoints, self.plan.assets),
            *self._succession.warnings(self._lives()),
            *filter(
                None,
                [access.expiry() if access else None, publisher.warning if publisher else None],
            ),
        ]
        for warning in warnings:
            if warning not in self._warnings:
                _log.warning("%s", warning)
        self._warnings = warnings

    def _hand_latest(self, *, renumbered: bool = True) -> None:
        if publisher := self._uplinks.publisher:
            publisher.set_latest(self._assessor.latest, renumbered=renumbered)

    def _status(self) -> Status:
        publisher = self._uplinks.publisher
        assets, latest = self._assessor.assets, self._assessor.latest
        presence, reports = self._presence(), self._reports()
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
            cloned=presence.cloned,
            warnings=presence.warnings,
            assets=[latest[name] for name in assets if name in latest],
            details={name: asset.detail(reports.get(name)) for name, asset in assets.items()},
        )

    def _presence(self) -> Presence:
        assets, access = self._assessor.assets.items(), self.plan.access
        ends = access.expires if access else None
        return Presence(
            agent=self._agent,
            run=self._assessor.run,
            version=VERSION,
            time=format_time(time.time()),
            sources={name: source.status for name, source in self._sources.items()},
            queued=self._store.queued,
            dropped=self._store.dropped,
            broker_error=self._uplinks.error,
            store=StoreStatus(error=self._store.error, damaged=self._store.damaged),
            config_error=self._config_error or next(iter(self.plan.notes), None),
            lives=self._lives(),
            profiles={name: it.plan.settings.profile for name, it in assets},
            reset_notes={name: note for name, it in assets if (note := it.reset_note)},
            resets={name: resets for name, it in assets if (resets := it.resets)},
            certificate_ends=format_time(ends.timestamp()) if ends else None,
            cloned=self._uplinks.cloned,
            warnings=self._warnings,
        )

    def _lives(self) -> dict[str, int]:
        return {name: it.checkpoint.life for name, it in self._assessor.assets.items()}

    def _devices(self) -> dict[str, Device]:
        """The assets that can be seen, each with the latest assessment of its present life."""
        latest, sources = self._assessor.latest, self._sources.values()
        seen = (asset.name for it in sources if not it.status.blind for asset in it.plan.assets)
        lives, assets = self._lives(), self._assessor.assets
        current = {name: it for name, it in latest.items() if it.life == lives.get(name)}
        return {it: Device(current.get(it), assets[it].features) for it in seen if it in assets}

    def checkpoint(self, asset: str) -> Checkpoint:
        return copy.copy(self._assessor.assets[asset].checkpoint)

    def obey(self, request: Request) -> Reply:
        """A `reset` or an `accept`."""
        name, accepts = request.asset, request.command == "accept"
        if name in self.plan.assets and accepts:
            return self._assessor.accept(name, request.note)
        if name in self.plan.assets:
            life = self._assessor.reset(name, request.note)
        elif not accepts and (lost := self._store.checkpoints.get(name)):
            begin_life(self._store, name, lost, request.note)
            life = lost.life
        else:
            return Reply(error=unknown("asset", name, self.plan.assets))
        self._tend_warnings()
        return Reply(life=life, error=self._store.error)

    def _reload(self) -> None:
        path = self.plan.file.path
        try:
            plan = load_plan(path)
            if (plan.file.config.agent.id, plan.file.state_dir) != (self._agent, self._folder):
                raise AgentError(f"{path}: agent.id and agent.state_dir need a restart")
        except Exception as error:  # Whatever is in the new files, the old ones go on working.
            self._config_error = why = str(error) if isinstance(error, USER_ERRORS) else repr(error)
            _log.error("not reloaded, the old config stays: %s", why, extra=ASKED_FOR)
            return
        self.apply(plan)
        self._config_error = None
        _log.info("reloaded %s", path, extra=ASKED_FOR)

    def apply(self, plan: Plan) -> None:
        """Bring what is running into line with `plan`, and leave alone what already is."""
        assessor = self._assessor
        wanted = {name: it for name, it in plan.sources.items() if it.used}
        kept = {
            name: source
            for name, source in self._sources.items()
            if name in wanted and source.plan.cuts_like(wanted[name])
        }
        self._stop_sources([name for name in self._sources if name not in kept], float("inf"))
        self._uplinks.drop(plan)

        self.plan = plan
        self._store.set_cap(plan.file.store_bytes)
        self._waveforms.cap = plan.file.store_bytes
        for note in plan.notes:
            _log.error("%s", note)
        take_over(plan.file, self._store, self._waveforms)
        assessor.watch(plan.assets, plan.monitors)
        self._pictures.load(plan.assets)
        self._tend_warnings()
        progress = {name: it.checkpoint.progress for name, it in assessor.assets.items()}
        self._sources = {
            name: kept.get(name) or source_for(it, progress, assessor.inbox, self._board)
            for name, it in wanted.items()
        }
        fresh: list[Worker] = [it for name, it in self._sources.items() if name not in kept]
        fresh += self._uplinks.add(plan)
        assessor.publish = self._uplinks.announce if plan.access else None
        self._hand_latest(renumbered=False)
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
