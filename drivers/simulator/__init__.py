"""A simulated machine as a source, for the demo and for trying a config with no sensor."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from wearwatch.drivers.base import Block, Blocks, Signal, Speed
from wearwatch.drivers.simulator.point_machine import CHANNELS, PointMachine


class SimulatorSettings(Struct, frozen=True, kw_only=True):
    machine: Annotated[Literal["point-machine"], Meta(description="What to simulate")] = (
        "point-machine"
    )
    seed: Annotated[int, Meta(ge=0, description="Each seed is another machine and life")] = 0
    life: Annotated[
        Annotated[int, Meta(ge=10, le=10**7)] | None,
        Meta(description="Throws until it fails and the source ends. Default: 600 to 1,400"),
    ] = None
    wears: Annotated[bool, Meta(description="If false it stays sound, and never ends")] = True
    rate: Annotated[float, Meta(ge=10, le=10_000, description="Samples a second")] = 100.0
    rest: Annotated[float, Meta(ge=1, le=600, description="Seconds between throws")] = 4.0
    speed: Speed = 1.0


class SimulatorDriver:
    Settings = SimulatorSettings

    def __init__(self, settings: SimulatorSettings, folder: Path) -> None:
        self.signal = Signal(CHANNELS, settings.rate, speed=settings.speed)
        self._settings = settings

    def blocks(self) -> Blocks:
        settings = self._settings
        machine = PointMachine(settings.seed, settings.rate, settings.life, wears=settings.wears)
        count = 0
        for throw in machine.throws():
            before, after = machine.rest(settings.rest / 2), machine.rest(settings.rest / 2)
            samples = np.hstack((before, throw, after))
            yield Block(samples, count / settings.rate, count / settings.rate)
            count += samples.shape[1]
