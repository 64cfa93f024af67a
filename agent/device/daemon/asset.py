"""One asset inside the daemon: its monitor, and the checkpoint that lets it carry on."""

import logging
from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.device.sources.inbox import Arrival
from wearwatch.agent.errors import AgentError
from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.messages.status import AssetDetail
from wearwatch.agent.store.records import Checkpoint, Entry, Fault, LifeStart
from wearwatch.models.assessment import (
    DOUBTFUL_TIME,
    GOOD,
    NO_CAPTURE,
    REVERSED,
    Assessment,
    Reset,
    Value,
)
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
        starts: Sequence[LifeStart] = (),
    ) -> None:
        """`starts` are its latest resets."""
        self.plan, self._monitor, self.checkpoint = plan, monitor, checkpoint
        fresh = starts and starts[-1].life == checkpoint.life and not checkpoint.monitor
        self.resets = tuple(Reset(it.life, it.time, it.note) for it in starts if fresh)
        """Until the life's first assessment has carried them."""
        monitor.seq, monitor.life = checkpoint.seq, checkpoint.life
        state = checkpoint.monitor
        try:
            self._relearning = monitor.restore(state, checkpoint.latest) if state else []
        except ModelError as error:
            raise AgentError(f"{plan.name}: {error}; upgrade, or reset it") from None
        self._relearning_until = checkpoint.seq + plan.settings.baseline
        self._notes: list[str] = []
        self._values: dict[str, dict[str, Value]] = {}
        self._take_notes()

    @property
    def reset_note(self) -> str:
        return "".join(it.note for it in self.resets[-1:])

    @property
    def features(self) -> tuple[str, ...]:
        """Those whose values every assessment has, if they can be measured."""
        return self._monitor.gauges.standing

    def assess(
        self, arrival: Arrival, run: str | UnsetType = UNSET, *, doubtful_time: bool
    ) -> Entry:
        monitor, checkpoint = self._monitor, self.checkpoint
        admitted = monitor.admit(monitor.meter.measure(arrival.capture))
        fault: Fault | None = None
        if admitted.quality == GOOD and monitor.is_abnormal(admitted):
            fault = "stalled" if admitted.failed else "abnormal"
        said = monitor.conclude(admitted, doubtful_time=doubtful_time)
        entry = self._entry(said, run, doubtful_time=doubtful_time)
        assessment = entry.assessment
        if assessment.quality not in (GOOD, "idle", REVERSED):
            _log.warning("%s: a capture cannot be trusted: %s", self.plan.name, assessment.quality)
        checkpoint.progress = arrival.progress
        if assessment.direction:
            self._values = self._values | {assessment.direction: assessment.values}
        if assessment.health is not None:
            checkpoint.spark.add(assessment.health)
        self._take_notes()
        # As measured, so that training on them can take out covariates of its own choice.
        entry.features = np.clip(admitted.as_measured, -_FLOAT32, _FLOAT32).astype("<f4").tobytes()
        entry.regime = direction_of(admitted.regime)
        if assessment.quality == GOOD:
            entry.fault, entry.temperature = fault, self._temperature(arrival.capture)
        return entry

    def wait(
        self, seconds: float, why: str, now: float, run: str, *, doubtful_time: bool
    ) -> Entry | None:
        """What is new after so long with no capture. `why` says that none can come."""
        monitor = self._monitor
        said = monitor.cut_off(why, now) if why else monitor.overdue(seconds, now)
        return self._entry(said, run, doubtful_time=doubtful_time) if said else None

    def accept(self, note: str, now: float, run: str, *, doubtful_time: bool) -> Entry:
        entry = self._entry(self._monitor.accept(now), run, note, doubtful_time=doubtful_time)
        self._take_notes()
        return entry

    def _entry(
        self, said: Assessment, run: str | UnsetType, note: str = "", *, doubtful_time: bool
    ) -> Entry:
        """It has no features yet."""
        checkpoint, before = self.checkpoint, self.checkpoint.latest
        flags = said.flags + (DOUBTFUL_TIME,) * doubtful_time
        note, resets, self.resets = note or self.reset_note, self.resets, ()
        said = msgspec.structs.replace(
            said, run=run, flags=flags, note=note or UNSET, resets=resets or UNSET
        )
        uncaptured = said.quality == NO_CAPTURE
        if uncaptured and before and before.life == said.life and not said.last_capture:
            # An earlier release's monitor did not keep that.
            said = msgspec.structs.replace(said, last_capture=before.captured or UNSET)
        change = not before or _gist(before) != _gist(said) or said.has_failed or uncaptured
        if change:
            level = logging.WARNING if said.findings or said.doubt else logging.INFO
            what = f" ({said.reasons[0].feature})" if said.reasons else ""
            why = "; ".join(filter(None, (said.summary, said.doubt or "")))
            text = f"{said.state}{what} at seq {said.seq}: {why}"
            _log.log(level, "%s: %s", self.plan.name, text.removesuffix(": "))
        checkpoint.seq, checkpoint.latest = said.seq, said
        return Entry(said, change, self._monitor.age, "", self._monitor.meter.catalogue.names, b"")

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
            life=checkpoint.life,
            spark=checkpoint.spark.points[:],
            notes=self._notes,
            faults=faults,
            values=self._values,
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


def _gist(it: Assessment) -> tuple[str, int, bool]:
    return it.state, it.life, bool(it.doubt)
