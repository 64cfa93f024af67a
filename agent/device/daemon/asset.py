"""One asset inside the daemon: its monitor, and the checkpoint that lets it carry on."""

import logging

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.device.sources.inbox import Arrival
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.status import AssetDetail
from wearwatch.agent.store.records import Checkpoint, Entry, Fault, LifeStart
from wearwatch.models.assessment import DOUBTFUL_TIME, GOOD
from wearwatch.models.capture import Capture
from wearwatch.models.errors import ModelError
from wearwatch.models.monitor import Monitor
from wearwatch.models.normal.regimes import direction_of

_log = logging.getLogger(__name__)

_FLOAT32 = float(np.finfo(np.float32).max)
_TEMPERATURE = "temperature"
# No thermometer on a machine reads this. Loggers write 9999 and the like for a broken one.
_NO_READING = 3000.0


class WatchedAsset:
    def __init__(
        self,
        plan: AssetPlan,
        monitor: Monitor,
        checkpoint: Checkpoint,
        start: LifeStart | None = None,
    ) -> None:
        """`start` is its latest reset."""
        self.plan, self._monitor, self.checkpoint = plan, monitor, checkpoint
        fresh = start and start.life == checkpoint.life and not checkpoint.monitor
        self.reset_note = start.note if start and fresh else ""
        """Until the life's first capture has carried it."""
        monitor.seq, monitor.life = checkpoint.seq, checkpoint.life
        state = checkpoint.monitor
        try:
            self._relearning = monitor.restore(state, checkpoint.latest) if state else []
        except ModelError as error:
            raise AgentError(f"{plan.name}: {error}; upgrade, or reset it") from None
        self._relearning_until = checkpoint.seq + plan.settings.baseline
        self._notes: list[str] = []
        self._take_notes()

    def assess(
        self, arrival: Arrival, run: str | UnsetType = UNSET, *, doubtful_time: bool
    ) -> Entry:
        monitor, checkpoint = self._monitor, self.checkpoint
        admitted = monitor.admit(monitor.meter.measure(arrival.capture))
        fault: Fault | None = None
        if admitted.quality == GOOD and monitor.is_abnormal(admitted):
            fault = "stalled" if admitted.failed else "abnormal"
        assessment = monitor.conclude(admitted, doubtful_time=doubtful_time)
        flags = assessment.flags + (DOUBTFUL_TIME,) * doubtful_time
        note, self.reset_note = self.reset_note or UNSET, ""
        assessment = msgspec.structs.replace(assessment, run=run, flags=flags, note=note)
        before = checkpoint.latest
        change = not before or (before.state, before.life) != (assessment.state, assessment.life)
        change |= assessment.has_failed
        if change:
            level = logging.WARNING if assessment.findings else logging.INFO
            what = f" ({assessment.reasons[0].feature})" if assessment.reasons else ""
            said = f"{assessment.state}{what} at seq {monitor.seq}: {assessment.summary}"
            _log.log(level, "%s: %s", self.plan.name, said.removesuffix(": "))
        if assessment.quality not in (GOOD, "idle"):
            _log.warning("%s: a capture cannot be trusted: %s", self.plan.name, assessment.quality)
        checkpoint.seq, checkpoint.latest = monitor.seq, assessment
        checkpoint.progress = arrival.progress
        if assessment.health is not None:
            checkpoint.spark.add(assessment.health)
        self._take_notes()
        # As measured, so that training on them can take out covariates of its own choice.
        features = np.clip(admitted.as_measured, -_FLOAT32, _FLOAT32).astype("<f4").tobytes()
        names, direction = monitor.meter.catalogue.names, direction_of(admitted.regime)
        entry = Entry(assessment, change, monitor.age, direction, names, features)
        if assessment.quality == GOOD:
            entry.fault, entry.temperature = fault, self._temperature(arrival.capture)
        return entry

    def renumber(self, after: int, by: int) -> None:
        checkpoint = self.checkpoint
        self._monitor.renumber(after, by)
        checkpoint.seq = self._monitor.seq
        self._relearning_until += by
        # One from before this run is older than the one that the broker retains.
        latest = checkpoint.latest
        checkpoint.latest = latest.renumbered(after, by) if latest and latest.seq > after else None
        if checkpoint.latest and checkpoint.monitor:
            self.saved()

    def saved(self) -> Checkpoint:
        self.checkpoint.monitor = self._monitor.save()
        return self.checkpoint

    def detail(self, faults: FaultReport | None = None) -> AssetDetail:
        checkpoint = self.checkpoint
        return AssetDetail(
            life=checkpoint.life, spark=checkpoint.spark.points[:], notes=self._notes, faults=faults
        )

    def _temperature(self, capture: Capture) -> float | None:
        channels, degrees = self.plan.settings.channels, capture.slow.get(_TEMPERATURE)
        if degrees is None and _TEMPERATURE in channels:
            degrees = float(capture.samples[channels.index(_TEMPERATURE)].mean())
        return degrees if degrees is not None and abs(degrees) < _NO_READING else None

    def _take_notes(self) -> None:
        recent = self.checkpoint.seq < self._relearning_until
        notes = [*(self._relearning if recent else ()), *self._monitor.remarks()]
        for note in notes:
            if note not in self._notes:
                _log.warning("%s: %s", self.plan.name, note)
        self._notes = notes
