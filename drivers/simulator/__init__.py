"""A simulated machine as a source, for the demo and for trying a config with no sensor."""

from itertools import tee
from pathlib import Path
from typing import Annotated, Literal, cast

import numpy as np
from msgspec import Meta, Struct

from wearwatch.drivers.base import Block, Blocks, Signal, Speed
from wearwatch.drivers.errors import DriverSettingError
from wearwatch.drivers.simulator import bearing, pump, seasons
from wearwatch.drivers.simulator.nuisances import troubled
from wearwatch.drivers.simulator.point_machine import CHANNELS, FAULTS, Fault, PointMachine

# Each machine's channels, and its usual sample rate.
_SIGNALS = {
    "point-machine": (CHANNELS, 100.0),
    "bearing": (bearing.CHANNELS, 20_000.0),
    "pump": (pump.CHANNELS, 1 / pump.ROW_SECONDS),
}


class SimulatorSettings(Struct, frozen=True, kw_only=True):
    machine: Annotated[
        Literal["point-machine", "bearing", "pump"], Meta(description="What to simulate")
    ] = "point-machine"
    seed: Annotated[int, Meta(ge=0, description="Each seed is another machine and life")] = 0
    life: Annotated[
        Annotated[int, Meta(ge=10, le=10**7)] | None,
        Meta(description="Captures until it fails and the source ends. Default: by its seed"),
    ] = None
    wears: Annotated[bool, Meta(description="If false it stays sound, and never ends")] = True
    fault: Annotated[
        Literal[bearing.Part, Fault] | None,
        Meta(description="What fails. Default: travel-friction, or outer_race for a bearing"),
    ] = None
    mended: Annotated[
        Annotated[int, Meta(ge=1)] | None,
        Meta(description="Point machine: after this many throws it is put right, and never ends"),
    ] = None
    rate: Annotated[
        Annotated[float, Meta(ge=10, le=100_000)] | None,
        Meta(description="Samples a second. Default: 100, or 20,000 for a bearing. Not for a pump"),
    ] = None
    rest: Annotated[float, Meta(ge=1, le=600, description="Seconds between throws or windows")] = (
        4.0
    )
    throws_a_day: Annotated[
        Annotated[float, Meta(ge=1, le=2000)] | None,
        Meta(description="Point machine: at this rate it meets seasons, and gives temperature"),
    ] = None
    nuisances: Annotated[
        bool,
        Meta(description="With throws_a_day: also rain, a wandering supply, greasing and grit"),
    ] = False
    speed: Speed = 1.0


class SimulatorDriver:
    Settings = SimulatorSettings

    def __init__(self, settings: SimulatorSettings, folder: Path) -> None:
        if settings.nuisances and not settings.throws_a_day:
            raise DriverSettingError("nuisances", "needs a calendar; set throws_a_day")
        if settings.machine != "point-machine" and (settings.fault in FAULTS or settings.mended):
            key = "mended" if settings.mended else "fault"
            raise DriverSettingError(key, f"is a point machine's, and this is a {settings.machine}")
        channels, rate = _SIGNALS[settings.machine]
        self._rate = rate if settings.machine == "pump" else settings.rate or rate
        seasonal = settings.throws_a_day and settings.machine == "point-machine"
        slow = (seasons.TEMPERATURE,) if seasonal else ()
        names = tuple(it.name for it in slow)
        self.signal = Signal((*channels, *slow), self._rate, speed=settings.speed, slow=names)
        self._settings = settings

    def blocks(self) -> Blocks:
        settings = self._settings
        if settings.machine == "pump":
            return pump.Pump(settings.seed, settings.life, wears=settings.wears).blocks()
        return self._windows() if settings.machine == "bearing" else self._throws()

    def _windows(self) -> Blocks:
        settings = self._settings
        part = cast("bearing.Part", settings.fault or "outer_race")
        machine = bearing.Bearing(
            settings.seed, self._rate, settings.life, part, wears=settings.wears
        )
        for number, samples in enumerate(machine.windows()):
            start = number * (bearing.SECONDS + settings.rest)
            yield Block(samples, start, start, whole=True)

    def _throws(self) -> Blocks:
        settings = self._settings
        fault = next((it for it in FAULTS if it == settings.fault), FAULTS[0])
        machine = PointMachine(
            settings.seed, self._rate, settings.life, fault, settings.mended, wears=settings.wears
        )
        count, first = 0, 0.0
        climate = seasons.Climate(settings.throws_a_day) if settings.throws_a_day else None
        moments = climate.moments(settings.seed) if climate else ()
        felt, read = tee(troubled(moments, settings.seed) if settings.nuisances else moments)
        for throw in machine.throws(felt if climate else None):
            before, after = machine.rest(settings.rest / 2), machine.rest(settings.rest / 2)
            samples = np.hstack((before, throw, after))
            time = elapsed = count / self._rate
            if moment := next(read, None):
                samples = np.vstack((samples, np.full(samples.shape[1], moment.reading)))
                time, first = moment.time, first or moment.time
                # Nuisances are told from faults by how long they last, so their days must pass.
                elapsed = time - first if settings.nuisances else elapsed
            yield Block(samples, time, elapsed)
            count += samples.shape[1]
