"""Runs an asset over a finite source with no daemon: what the commands on recordings share."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from wearwatch.agent.capture import Capturer
from wearwatch.agent.config.asset import AssetPlan, spelled_alike
from wearwatch.agent.errors import AgentError
from wearwatch.agent.pictures.contrast import Contrast, Picker
from wearwatch.agent.terminal.live import progress, reading
from wearwatch.drivers.base import Channel, Driver
from wearwatch.models.assessment import Assessment
from wearwatch.models.capture import Capture
from wearwatch.models.features.measurement import Measurement, Meter, age_unit, catalogue_for
from wearwatch.models.modelfile import Model
from wearwatch.models.monitor import Monitor
from wearwatch.models.profiles import DEFAULT_PROFILE, merged


@dataclass(frozen=True)
class Playback:
    label: str
    """What an error calls it."""
    plan: AssetPlan
    driver: Driver

    def captures(self, on_share: Callable[[float], None] | None = None) -> Iterator[Capture]:
        """`on_share` is told how much of the recording has been read."""
        return self._cut(self.plan.capturer(), on_share)

    def replayed(
        self, monitor: Monitor, on_share: Callable[[float], None] | None = None
    ) -> Iterator[tuple[Assessment, tuple[Capture, Measurement] | None]]:
        """All that the daemon would have said, each with any capture that brought it."""
        capturer = self.plan.capturer()
        for capture in self._cut(capturer, on_share):
            if silence := monitor.overdue(capture.interval, capture.time):
                yield silence, None
            measurement = monitor.admit(monitor.meter.measure(capture))
            yield monitor.conclude(measurement), (capture, measurement)
        if silence := monitor.overdue(*capturer.unseen):
            yield silence, None

    def _cut(
        self, capturer: Capturer, on_share: Callable[[float], None] | None
    ) -> Iterator[Capture]:
        found = False
        with closing(self.driver.blocks()) as blocks:
            for block in blocks:
                if on_share and block.share is not None:
                    on_share(block.share)
                for capture in capturer.feed(block):
                    found = True
                    yield capture
        for capture in capturer.finish():
            found = True
            yield capture
        if capturer.remark:
            raise AgentError(f"{self.label}: {capturer.remark}")
        if not found:
            strokes = self.plan.settings.capture.mode == "stroke"
            cure = "--set capture.above=LEVEL" if strokes else "a shorter --set capture.seconds"
            raise AgentError(
                f"{self.label}: no capture was found in it; try --group COLUMN, {cure}, or "
                "another --profile"
            )

    @property
    def channels(self) -> list[Channel]:
        """Those of its captures, in their order."""
        by_name = {it.name: it for it in self.plan.signal.channels}
        return [by_name[it] for it in self.plan.settings.channels]

    def meter(self) -> Meter:
        """A SettingError if a setting names a feature that its captures do not have."""
        settings = self.plan.settings
        return Meter(settings, settings.channels, [it.unit for it in self.channels])

    def measured(
        self, on_share: Callable[[float], None] | None = None, *, waveforms: bool = False
    ) -> "Measured":
        meter, picker, measurements = self.meter(), Picker(self.channels), []
        for capture in self.captures(on_share):
            measurements.append(meter.measure(capture))
            if waveforms:
                picker.see(capture, measurements[-1])
        return Measured(self.label, self.plan, measurements, picker.contrast)


@dataclass(frozen=True)
class Measured:
    """A whole recording, without its samples."""

    label: str
    plan: AssetPlan
    measurements: Sequence[Measurement]
    contrast: Contrast | None = None
    """Its first and last waveforms, if they were asked for."""


def train_model(playbacks: Sequence[Playback], given: Mapping[str, Any]) -> Model:
    """`given` are the user's settings, which the model will bring with it."""
    return train_on(measure_lives(playbacks), given)


def measure_lives(playbacks: Sequence[Playback], *, waveforms: bool = False) -> list[Measured]:
    require_training()
    with reading(len(playbacks)) as reached:
        return [
            it.measured(partial(reached, number), waveforms=waveforms)
            for number, it in enumerate(aligned(playbacks))
        ]


def train_on(
    lives: Sequence[Measured], given: Mapping[str, Any], survivors: Sequence[Measured] = ()
) -> Model:
    """`lives` ended in failure, and `survivors` did not."""
    from wearwatch.models.training import pipeline

    first = lives[0].plan
    recordings, cut = ([(it.label, it.measurements) for it in each] for each in (lives, survivors))
    units = [*lives, *survivors]
    marks = [fingerprint(it) for it in units]
    unit = age_unit(first.settings, clocked=all(it.plan.signal.clocked for it in units))
    with progress("Training", pipeline.step_count(len(recordings))) as advance:
        stored = stored_settings(first, given)
        model = pipeline.train(recordings, first.settings, stored, unit, advance, cut, first.units)
    return dataclasses.replace(model, training={**model.training, "fingerprints": marks})


def require_censoring(plan: AssetPlan) -> None:
    """Fail before any recording is read, if survivors would be left out in silence."""
    require_training()
    from wearwatch.models.training import pipeline

    if not pipeline.counts_survivors(plan.settings):
        raise AgentError(
            f"--survivor: the forecaster {plan.settings.forecaster} cannot learn from a unit that "
            "did not fail; leave it out, or use --set forecaster=auto"
        )


def require_training() -> None:
    """Fail before any recording is read."""
    try:
        from wearwatch.models.training import pipeline  # noqa: F401
        from wearwatch.models.training.states import svm  # noqa: F401
    except ImportError as error:
        raise missing_extra(error) from None


def missing_extra(error: ImportError) -> AgentError:
    return AgentError(
        f"cannot import {error.name}; install the `train` extra: pip install '.[train]'"
    )


def aligned(playbacks: Sequence[Playback]) -> list[Playback]:
    """With the first one's settings, so that all give the same features in the same order."""
    settings = playbacks[0].plan.settings
    for playback in playbacks:
        if set(channels := playback.plan.settings.channels) != set(settings.channels):
            raise AgentError(
                f"{playback.label}: its channels ({', '.join(channels)}) are not "
                f"those of {playbacks[0].label}; choose the common ones with --channels"
            )
    return [
        dataclasses.replace(it, plan=dataclasses.replace(it.plan, settings=settings))
        for it in playbacks
    ]


def stored_settings(plan: AssetPlan, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that a model trained on this asset brings with it, beside its profile's defaults."""
    stored = merged(spelled_alike(given), {"channels": list(plan.settings.channels)})
    if plan.settings.profile != DEFAULT_PROFILE:
        stored["profile"] = plan.settings.profile
    # Where a current or a slow channel comes from is a matter of each site's wiring.
    stored.pop("feeds", None)
    if "slow" in stored or plan.settings.slow:
        stored["slow"] = list(plan.settings.slow)
    return stored


def fingerprint(unit: Measured) -> str:
    """Tells a life again under another name. It is rounded, to hold on another processor."""
    # An older stored life, and an older model's marks, lack the late features.
    late = catalogue_for(unit.plan.settings, unit.plan.settings.channels).late
    values = np.nan_to_num([it.values[~late] for it in unit.measurements])
    # Sorted, since the order of the channels is each file's own.
    marks = (np.sort(it) for it in (values.std(axis=0), values[-1]))
    text = " ".join(f"{it:.5g}" for it in np.concatenate([[len(values)], *marks]).round(9))
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def copies(units: Sequence[Measured]) -> Iterator[tuple[int, str]]:
    """The place of each that repeats an earlier one, with what to say of it."""
    first: dict[str, int] = {}
    for place, unit in enumerate(units):
        if (twin := first.setdefault(fingerprint(unit), place)) < place:
            yield place, f"it is the same life as {units[twin].label}; give it once"


def refuse_copies(units: Sequence[Measured]) -> None:
    """Among the units, and between them and the lives that their model was trained on."""
    if model := units[0].plan.model:
        for unit in units:
            if fingerprint(unit) in model.model.training.get("fingerprints", ()):
                raise AgentError(
                    f"{unit.label}: {model.path} was trained on it; score other units, or leave "
                    "out --model to have each unit left out in turn"
                )
    for place, problem in copies(units):
        raise AgentError(f"{units[place].label}: {problem}")
