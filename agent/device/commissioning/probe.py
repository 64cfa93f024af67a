"""Listens to one source for a few seconds."""

import math
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from wearwatch.agent.config.plan import SourcePlan
from wearwatch.agent.device.sources.delivery import SensorWatch
from wearwatch.drivers.base import MOST_VALUES, Block, Samples
from wearwatch.drivers.errors import DriverError
from wearwatch.drivers.stream import is_outage

# Long enough to walk to the lever, and for one throw.
_USUAL_SECONDS = 10.0
# A slow source is given time for a few samples, within reason.
_FEWEST_SAMPLES, _LONGEST_SECONDS = 3, 60.0
# A recording or a simulation is read flat out, for this much of its own time.
_PLAYED_SECONDS = 60.0
# What to check when nothing comes, and when what comes is no sample.
_USUAL_CURES = ("the cable, and that `rate` is not too high for it", "its settings")
_CURES = {
    "serial": (
        "the cable, and that the logger sends all the time or is given its `request`",
        "`baud`, `channels`, `ignore`, `key` and `frame`",
    ),
    "mqtt": (
        "each `topic`, and that the gateway is publishing",
        "each `key`, and that it is a plain number",
    ),
    "opcua": ("that the controller is running, and each `node`", "each `node`"),
    "iio": ("its `trigger`, and that `rate` is the true one", "its settings"),
}


@dataclass
class Probe:
    source: SourcePlan
    watch: SensorWatch
    blocks: list[Block] = field(default_factory=list)
    error: str | None = None
    seconds: float = 0.0
    example: bytes = b""
    """Of what was skipped."""

    @property
    def samples(self) -> Samples:
        return np.hstack([it.samples for it in self.blocks])


def seconds_for(source: SourcePlan, asked: float | None) -> float:
    signal = source.driver.signal
    if signal.speed is not None:
        return max(asked or _PLAYED_SECONDS, _FEWEST_SAMPLES / (signal.rate or 1))
    return asked or min(max(_USUAL_SECONDS, _FEWEST_SAMPLES / (signal.rate or 1)), _LONGEST_SECONDS)


def listen(source: SourcePlan, seconds: float, stopping: Callable[[], bool]) -> Probe:
    signal = source.driver.signal
    probe, live = Probe(source, SensorWatch(signal.rate or 1)), signal.speed is None
    began, heard, held = math.inf, 0.0, 0
    try:
        with closing(source.driver.blocks()) as blocks:
            for block in blocks:
                now = time.monotonic() if live else block.elapsed
                began = min(began, now)
                probe.seconds, probe.example = now - began, block.example
                probe.watch.add(block, now)
                probe.error = probe.error or block.fault
                if block.samples.size:
                    probe.blocks.append(block)
                    heard = probe.seconds
                held += block.samples.size
                if now - began >= seconds or held > MOST_VALUES // 4 or stopping():
                    break
    except DriverError as error:
        probe.error = str(error)
    except Exception as error:  # Another package's driver or library can raise anything.
        probe.error = f"its driver met an error that it does not know: {error!r}"
    if live:
        probe.watch.measure()
    if not probe.blocks and not probe.error:
        probe.error = f"no sample came in {seconds:g} s; {cure_for(probe)}"
    elif live and not probe.error and _fell_silent(probe, heard):
        probe.error = f"it fell silent after {heard:.1f} s; {cure_for(probe)}"
    return probe


def _fell_silent(probe: Probe, heard: float) -> bool:
    return not probe.blocks[-1].whole and is_outage(probe.seconds - heard, probe.watch.rate)


def cure_for(probe: Probe) -> str:
    """For samples that did not come."""
    silence, nonsense = _CURES.get(probe.source.given["driver"], _USUAL_CURES)
    if probe.watch.skipped:
        return f"it skipped {probe.watch.skipped} such as {probe.example!r}, so check {nonsense}"
    return f"check {silence}"
