"""Tries a model on the captures that the device has kept, before it takes over."""

from collections.abc import Sequence
from itertools import cycle, islice
from pathlib import Path

from wearwatch.agent.capture import Capturer
from wearwatch.agent.config.asset import AssetPlan
from wearwatch.agent.messages.commands import RefusalError
from wearwatch.agent.store.records import Checkpoint
from wearwatch.agent.store.waveforms import Kept, kept_for, last_alarm, reference
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.recordings import open_recording
from wearwatch.drivers.recordings.options import ReadOptions
from wearwatch.models.assessment import ALARMS, State
from wearwatch.models.capture import Capture

# Times `alarm.persistence`: enough captures for today's alarm to clear in both directions.
_SETTLING = 24


def try_model(new: AssetPlan, old: AssetPlan, saved: Checkpoint, folder: Path) -> str:
    """What the trial showed, or RefusalError. It runs on a copy of the asset's monitor."""
    # The machine may be worn by now, and would be learned as sound.
    if loss := why_relearned(new, saved):
        raise RefusalError(f"with it, {loss}; train it with this asset's settings")
    kept = kept_for(folder, new.name)
    alarm = last_alarm([it for it in kept if it.life == saved.life])
    healthy, said = reference(kept, saved.life), []
    for it in filter(None, (healthy, alarm)):
        if captures := _captures(it, new):
            state = _verdict(new, saved, captures)
            if (
                it is healthy
                and state in ALARMS
                and _verdict(old, saved, _captures(it, old)) not in ALARMS
            ):
                raise RefusalError(
                    f"it calls this asset's healthy captures {state}; train it on like machines"
                )
            said.append(f"the {it.state} captures of seq {it.seq} {state}")
    return f"it calls {' and '.join(said)}" if said else "no capture is kept yet to try it on"


def why_relearned(plan: AssetPlan, saved: Checkpoint) -> str | None:
    """None if the asset keeps its baseline under this plan."""
    monitor = plan.monitor("")
    notes = monitor.restore(saved.monitor) if saved.monitor else []
    # A monitor that could not carry on from the saved one is still as new.
    return notes[0] if notes and monitor.age == 0 else None


def _verdict(plan: AssetPlan, saved: Checkpoint, captures: Sequence[Capture]) -> State:
    monitor, state = plan.monitor(""), None
    if saved.monitor:
        monitor.restore(saved.monitor)
    measurements = [monitor.meter.measure(it) for it in captures]
    for measurement in islice(cycle(measurements), _SETTLING * plan.settings.alarm.persistence):
        state = monitor.judge(measurement).state
    return state or "learning"


def _captures(kept: Kept, plan: AssetPlan) -> list[Capture]:
    """Empty, if the file is damaged or from before the asset's channels changed."""
    settings = plan.settings
    try:
        recording = open_recording(kept.path, ReadOptions())
        names = recording.signal.names
        if not set(settings.channels) <= set(names):
            return []
        slow = [it for it in settings.slow if it in names]
        capturer = Capturer(settings.capture, recording.signal, settings.channels, slow=slow)
        return [capture for block in recording.blocks() for capture in capturer.feed(block)]
    except DriverError:
        return []
