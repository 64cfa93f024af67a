"""Tells a sensor that has broken from a machine that has changed, by the asset's own record.

A break is put down to a sensor only if it is one that wear does not make, and the other channels
show nothing of it. The channel is then left out, and `outages` counts for how long.
"""

from collections.abc import Callable, Mapping, Sequence
from itertools import compress

import msgspec
from msgspec.structs import replace

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.assessment import GOOD, NOISE
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.quantities import is_setpoint
from wearwatch.models.normal.sensors.minded import Minded
from wearwatch.models.normal.sensors.outages import Outages
from wearwatch.models.normal.sensors.readings import Readings
from wearwatch.models.normal.sensors.waveforms import Gain, Waveforms
from wearwatch.models.settings import AssetSettings


class SavedSensors(msgspec.Struct):
    outages: Outages = msgspec.field(default_factory=Outages)
    gains: dict[str, Gain] = msgspec.field(default_factory=dict)
    readings: Readings = msgspec.field(default_factory=Readings)


class Sensors:
    def __init__(self, catalogue: Catalogue, settings: AssetSettings) -> None:
        self.outages, self.minded = Outages(), Minded(settings, catalogue)
        self._catalogue, self._size, self._readings = catalogue, settings.baseline, Readings()
        # No sensor gives these, and they may stay put for good.
        self._setpoints = list(filter(is_setpoint, catalogue.channels))
        self._waveforms = None if catalogue.mode == "row" else Waveforms(catalogue)

    def watch(self, lively: Mask) -> None:
        """Say which waveforms usually move, before each capture."""
        if self._waveforms:
            self._waveforms.watch(lively)

    def without_noise(self, stroke: Measurement, usuals: Sequence[Array]) -> Measurement:
        """Before its direction is taken from the sign of what may be noise. So `usuals` are those
        of every direction."""
        waveforms, values = self._waveforms, stroke.values
        if not (waveforms and usuals):
            return stroke
        if stroke.stalled and waveforms.never_started(values, usuals[0]):
            return replace(stroke, quality=NOISE)
        if not (noisy := self._unminded(waveforms.noisy(values, usuals))):
            return stroke
        stroke = stroke.without(noisy, self._catalogue)
        # A trigger that is noise cuts strokes of any length, which say nothing of the machine.
        leads = any(it.channels[0] in noisy for it in stroke.throws[:1])
        return (
            replace(stroke, quality=NOISE)
            if leads and not waveforms.is_on_time(values, usuals)
            else stroke
        )

    def without_weak(self, it: Measurement, usual: Array, spread: Array | None) -> Measurement:
        """A stroke or a window, in its regime. `spread` is the baseline's, if there is one."""
        weak = self._waveforms and self._unminded(self._waveforms.weak(it.values, usual, spread))
        return replace(it.without(weak, self._catalogue), regime=it.regime) if weak else it

    def without_broken(self, row: Measurement, usuals: Callable[[], list[Array]]) -> Measurement:
        values = dict(zip(self._catalogue.channels, row.values.tolist(), strict=True))
        for name in self._setpoints:
            del values[name]
        if row.ran == 1:
            self._readings.resume(values)
        if not (faults := self._readings.faults(values, self._size, self.minded.falls)):
            return row
        qualities = {it: quality for it, (quality, _) in faults.items()}
        # An alarm that the user has asked for is never taken back.
        asked = self.minded.falls | self.minded.passed(row.values, usuals())
        broke = {it: row.number - rows * (it not in asked) for it, (_, rows) in faults.items()}
        return replace(row.without(qualities, self._catalogue), broke=broke)

    def counted(self, measurement: Measurement) -> Measurement:
        """With the number of the capture at which each channel that is left out broke."""
        outages, untrusted, channels = self.outages, measurement.untrusted, self._catalogue.channels
        good = measurement.quality == GOOD
        if good and len(outages.worked) < len(channels):
            moved = compress(channels, measurement.swing > 0) if self._waveforms else channels
            outages.meet(it for it in moved if it not in untrusted)
        if untrusted or (good and outages.standing):
            outages.note(untrusted, measurement.broke, measurement.number, measurement.clock)
        if not untrusted:
            return measurement
        return replace(measurement, broke={it: outages.standing[it].began for it in untrusted})

    def have_never_moved(self, rows: int) -> bool:
        """Whether every reading has had one value all along, and that for so many rows."""
        readings = self._readings.channels.values()
        return not any(it.moves for it in readings) and any(it.repeats >= rows for it in readings)

    def give_up(self) -> list[str]:
        """Expect nothing more of the channels that are out, and take their gain as it is."""
        lost = self.outages.give_up()
        for channel in lost:
            if self._waveforms:
                self._waveforms.gains.pop(channel, None)
            elif reading := self._readings.channels.get(channel):
                reading.take_for_real()
        return lost

    def _unminded(self, qualities: Mapping[str, str]) -> dict[str, str]:
        return {it: quality for it, quality in qualities.items() if it not in self.minded.falls}

    def save(self) -> SavedSensors:
        gains = self._waveforms.gains if self._waveforms else {}
        return SavedSensors(self.outages, gains, self._readings)

    def restore(self, saved: SavedSensors) -> None:
        """Less the channels that the asset no longer has."""
        names, self.outages, self._readings = (
            self._catalogue.channels,
            saved.outages,
            saved.readings,
        )
        self.outages.worked = [it for it in self.outages.worked if it in names]
        for table in (self.outages.standing, self._readings.channels, saved.gains):
            for name in table.keys() - set(names):
                del table[name]
        if self._waveforms:
            self._waveforms.gains = saved.gains
