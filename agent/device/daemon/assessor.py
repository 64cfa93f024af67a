"""Takes captures from the inbox to the store. Only the main loop calls it, so it has no locks."""

import logging
import secrets
import time
from collections.abc import Callable, Mapping, Sequence

from msgspec.structs import replace

from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.device.clock import EARLIEST, ClockWatch
from wearwatch.agent.device.control import Reply
from wearwatch.agent.device.daemon.asset import WatchedAsset
from wearwatch.agent.device.daemon.pictures import Pictures
from wearwatch.agent.device.faults.tally import Tallies
from wearwatch.agent.device.maintenance import begin_life
from wearwatch.agent.device.sources.inbox import Inbox
from wearwatch.agent.store.records import Checkpoint, Entry
from wearwatch.agent.store.store import Store
from wearwatch.agent.store.waveforms import Waveforms
from wearwatch.models.assessment import Assessment
from wearwatch.models.monitor import Monitor

_log = logging.getLogger(__name__)

# Captures that are waiting share one sync to disk, up to this many or this long.
_BATCH, _BATCH_SECONDS = 32, 0.1


class Assessor:
    def __init__(
        self,
        agent: str,
        store: Store,
        waveforms: Waveforms | None = None,
        pictures: Pictures | None = None,
    ) -> None:
        self._pictures = pictures
        self.run = secrets.token_hex(6)
        self.began: dict[str, int] = {}
        """Each asset's last seq before this run."""
        self.inbox = Inbox()
        self.clock = ClockWatch(
            max((it.trusted_time for it in store.checkpoints.values()), default=0)
        )
        self.publish: Callable[[Sequence[Entry]], None] | None = None
        """Gets each batch once it is committed. With none, nothing is queued for a broker."""
        # Other threads read these two, so they are replaced and never changed in place.
        self.assets: dict[str, WatchedAsset] = {}
        self.latest: dict[str, Assessment] = {}
        self._agent, self._store, self._waveforms = agent, store, waveforms
        self._tallies = Tallies(store)

    def watch(self, plans: Mapping[str, AssetPlan], built: dict[str, Monitor]) -> None:
        """Each asset carries on from its last commit. It takes any new monitor out of `built`."""
        saved = {name: self._store.checkpoints.get(name) or Checkpoint() for name in plans}
        new = {it: built.pop(it) if it in built else plans[it].monitor(self._agent) for it in plans}
        for name, it in saved.items():
            # The agent or the asset may have had another name.
            it.latest = it.latest and replace(it.latest, agent=self._agent, asset=name)
        starts = self._store.starts
        self.assets = {
            it: WatchedAsset(plans[it], new[it], saved[it], starts.get(it, ())) for it in plans
        }
        self.began = {name: it.seq for name, it in saved.items()} | self.began
        self.latest = {name: it.latest for name, it in saved.items() if it.latest}

    def assess_batch(self, wait: float) -> int:
        """Returns how many captures it took."""
        entries, taken = [], 0
        arrival = self.inbox.take(wait)
        if arrival is None:
            return 0
        began, doubtful = time.monotonic(), self.clock.doubtful()
        while arrival:
            taken += 1
            # A source that would not stop at a reload may deliver for an asset that is gone.
            if asset := self.assets.get(arrival.asset):
                capture = arrival.capture
                doubt = doubtful or capture.time < EARLIEST
                # A recording's silence passes with no clock to see it.
                if late := asset.wait(
                    capture.interval, "", capture.time, self.run, doubtful_time=doubt
                ):
                    entries.append(late)
                entries.append(asset.assess(arrival, self.run, doubtful_time=doubt))
                asset.checkpoint.trusted_time = self.clock.trusted
                self._tallies.count(entries[-1], asset.checkpoint, self.clock.trusted)
                it = entries[-1]
                if self._pictures and self.publish:
                    self._pictures.note(asset, arrival.capture, it.assessment, change=it.change)
                if self._waveforms:
                    self._waveforms.note(
                        asset.plan, arrival.capture, it.assessment, change=it.change
                    )
            full = (
                taken >= min(_BATCH, self._store.largest_commit)
                or time.monotonic() - began > _BATCH_SECONDS
            )
            arrival = None if full else self.inbox.take(0)
        self._commit(entries)
        if self._waveforms:
            self._waveforms.write(disk_works=not self._store.error)
        self.inbox.settle()
        return taken

    def wait(self, name: str, seconds: float, why: str) -> None:
        """The asset has had no capture for so long. `why` says that none can come."""
        asset = self.assets[name]
        if entry := asset.wait(
            seconds, why, time.time(), self.run, doubtful_time=self.clock.doubtful()
        ):
            self._commit([entry])

    def accept(self, name: str, note: str) -> Reply:
        # What was captured before is what has been seen.
        self.drain(deadline=float("inf"))
        asset, doubtful = self.assets[name], self.clock.doubtful()
        if not asset.checkpoint.monitor:
            return Reply(error=f"{name} has had no capture, so there is nothing to accept")
        entry = asset.accept(note, time.time(), self.run, doubtful_time=doubtful)
        self._commit([entry])
        _log.info("%s: accepted (%s)", name, note or "no note")
        return Reply(assessment=entry.assessment, error=self._store.error)

    def _commit(self, entries: Sequence[Entry]) -> None:
        names = {entry.assessment.asset for entry in entries}
        checkpoints = {name: self.assets[name].saved() for name in names}
        faults = self._tallies.take_changes()
        self._store.commit(entries, checkpoints, queue=self.publish is not None, faults=faults)
        self.latest = self.latest | {it.assessment.asset: it.assessment for it in entries}
        if self.publish:
            self.publish(entries)

    def drain(self, deadline: float) -> int:
        """Assess what is waiting now. Returns how many there was no time for."""
        left = len(self.inbox)
        while left > 0 and time.monotonic() < deadline:
            left -= self.assess_batch(0)
        return max(left, 0)

    def renumber(self, name: str, above: int) -> None:
        """Have this run's assessments, none of which has been published, follow that seq."""
        asset, after = self.assets[name], self.began[name]
        asset.renumber(after, above - after)
        self._store.renumber(name, asset.checkpoint, after, above - after)
        self.began = self.began | {name: above}
        self.latest = {
            key: last for key, it in self.assets.items() if (last := it.checkpoint.latest)
        }
        if self._waveforms:
            self._waveforms.renumber(name, after, above - after)

    def reset(self, name: str, note: str) -> int:
        """Returns the new life's number."""
        # What was captured before the reset belongs to the old life.
        self.drain(deadline=float("inf"))
        old = self.assets[name]
        begin_life(self._store, name, old.checkpoint, note)
        monitor = old.plan.monitor(self._agent)
        new = WatchedAsset(old.plan, monitor, old.checkpoint, self._store.starts[name])
        self.assets = self.assets | {name: new}
        _log.info("%s: reset; life %d begins (%s)", name, old.checkpoint.life, note or "no note")
        return old.checkpoint.life
