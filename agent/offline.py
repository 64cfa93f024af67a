"""Runs an asset over a finite source with no daemon: what `replay`, `train` and the demo share."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

from wearwatch.agent.config.asset import AssetPlan, spelled_alike
from wearwatch.agent.errors import AgentError
from wearwatch.agent.terminal.progress import progress, reading
from wearwatch.drivers.base import Driver
from wearwatch.models.capture import Capture
from wearwatch.models.measurement import Meter, age_unit
from wearwatch.models.modelfile import Model
from wearwatch.models.profiles import layered


@dataclass(frozen=True)
class Playback:
    label: str
    """What an error calls it."""
    plan: AssetPlan
    driver: Driver

    def captures(self, on_share: Callable[[float], None] | None = None) -> Iterator[Capture]:
        """`on_share` is told how much of the recording has been read."""
        capturer, found = self.plan.capturer(), False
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


def train_model(playbacks: Sequence[Playback], given: Mapping[str, Any]) -> Model:
    """`given` are the user's settings, which the model will bring with it."""
    try:
        from wearwatch.models.training import pipeline, svm  # noqa: F401 - fail before reading
    except ImportError as error:
        raise AgentError(
            f"cannot import {error.name}; install the `train` extra: pip install '.[train]'"
        ) from None
    first = playbacks[0].plan
    recordings = []
    with reading(len(playbacks)) as reached:
        for number, playback in enumerate(playbacks):
            plan = playback.plan
            if set(plan.settings.channels) != set(first.settings.channels):
                raise AgentError(
                    f"{playback.label}: its channels ({', '.join(plan.settings.channels)}) are not "
                    f"those of {playbacks[0].label}; choose the common ones with --channels"
                )
            ordered = dataclasses.replace(
                playback, plan=dataclasses.replace(plan, settings=first.settings)
            )
            units = {it.name: it.unit for it in plan.signal.channels}
            channels = first.settings.channels
            meter = Meter(first.settings, channels, [units[it] for it in channels])
            captures = ordered.captures(partial(reached, number))
            recordings.append((playback.label, list(map(meter.measure, captures))))
    clocked = all(it.plan.signal.clocked for it in playbacks)
    stored = layered(spelled_alike(given), {"channels": list(first.settings.channels)})
    # Where a slow channel comes from is a matter of each site's wiring.
    if "slow" in stored or first.settings.slow:
        stored["slow"] = list(first.settings.slow)
    with progress("Training", pipeline.step_count(len(recordings))) as advance:
        return pipeline.train(
            recordings, first.settings, stored, age_unit(first.settings, clocked=clocked), advance
        )
