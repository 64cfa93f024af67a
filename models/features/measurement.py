"""Reduces a capture to what the rest of the monitor needs, so that samples are never kept."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from wearwatch.models import methods
from wearwatch.models.arrays import Array, all_of, any_of, running_median
from wearwatch.models.assessment import GOOD, LOW, MISSED, WEAK, Unit
from wearwatch.models.capture import Capture, Missed
from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.direction import Direction
from wearwatch.models.features.kind import Family
from wearwatch.models.features.quality import inspect
from wearwatch.models.features.shaft import paced
from wearwatch.models.features.three_phase import PHASES, ThreePhaseFeatures
from wearwatch.models.features.throw import Failure, Throw, ThrowFeatures
from wearwatch.models.features.velocity import check_units
from wearwatch.models.features.vibration import VibrationFeatures
from wearwatch.models.settings import AssetSettings


class Level(Struct, frozen=True):
    """One channel's part in a capture's operating point."""

    channel: str
    reading: float
    """NaN if there is none."""
    tolerance: float | None
    place: int
    """Among the measurement's conditions."""
    holds: bool = False
    """With no reading, the machine is taken to be in the regime that it was in."""


class Measurement(Struct, frozen=True):
    time: float
    interval: float
    quality: str
    """As far as this capture alone can tell."""
    values: Array
    despiked: Array
    """The same features with lone wild samples taken out, where a limit may be judged at once."""
    swing: Array
    """Each channel's standard deviation."""
    regime: str
    """Captures of one regime share a baseline. It is a stroke's direction, until it is admitted."""
    stalled: bool
    slow: Mapping[str, float] = {}
    conditions: tuple[float, ...] = ()
    """The readings whose effect is to be taken out. NaN is a missing one."""
    ranges: tuple[float, ...] = ()
    """How far each of them is expected to range, or 0."""
    point: tuple[Level, ...] = ()
    """The readings that tell its regime."""
    direction: str | None = None
    """The waveform that tells its direction."""
    directions: tuple[str, ...] = ()
    """The two between which it may be inferred, if it has none."""
    throws: tuple[Throw, ...] = ()
    """A stroke's, one for each drive."""
    failure: Failure | None = None
    """Once it is admitted."""
    retracts: bool = False
    """It went back the way of the throw before, which was therefore no failure."""
    missed: Missed | None = None
    untrusted: Mapping[str, str] = {}
    """Channels that are left out, each with its quality. In a good capture their values are NaN."""
    at_least: Array | None = None
    """What those that read low gave for their sizes, with NaN elsewhere."""
    broke: Mapping[str, int] = {}
    """Once it is admitted, the number of the capture at which each of them broke."""
    number: int = 0
    ran: int = 0
    """Once a row is admitted, its number in its run. It is 0 until the machine is seen to start."""
    explained: Array | float = 0.0
    """What has been taken out of `values` as the conditions' effect."""
    guessed: bool = False
    """That is a guess, for want of a reading."""
    clock: float = 0.0
    """Once it is admitted, the sum of every interval so far."""
    aged: float | None = None
    """In a life that has been thinned, the age gained since the measurement before."""

    @property
    def has_conditions(self) -> bool:
        """A baseline is learned only from captures that lack no reading."""
        return not any(map(math.isnan, self.conditions))

    @property
    def failed(self) -> bool:
        """Its features then describe the failure or the time limit, and not the machine."""
        return self.stalled or self.failure is not None

    @property
    def as_measured(self) -> Array:
        """`values`, with the conditions' effect left in."""
        return self.values + self.explained

    @property
    def as_read(self) -> Array:
        """`values`, with what a channel that reads low is at least."""
        if self.at_least is None:
            return self.values
        return np.where(np.isnan(self.values), self.at_least, self.values)

    def without(self, untrusted: Mapping[str, str], catalogue: Catalogue) -> "Measurement":
        """It stays good while a channel is left, or one that reads low and so gives a bound."""
        if not untrusted:
            return self
        untrusted = {**self.untrusted, **untrusted}
        low = [it for it, quality in untrusted.items() if quality in LOW]
        # Clipping adds lines to a spectrum, so a clipped window is no bound.
        bounds = [it for it in low if catalogue.mode == "stroke" or untrusted[it] == WEAK]
        bounded = catalogue.own_to(bounds) & catalogue.sizes
        if len(untrusted) == len(catalogue.channels) and not bounded.any():
            return replace(self, untrusted=untrusted).spoiled()
        values = np.where(catalogue.own_to(untrusted), np.nan, self.values)
        return replace(
            self,
            values=values,
            at_least=np.where(bounded, self.as_read, np.nan) if bounded.any() else None,
            swing=swing_of(values, catalogue),
            untrusted=untrusted,
            # A load that reads low has kept its sign.
            regime="" if self.direction in untrusted.keys() - low else self.regime,
        )

    def spoiled(self) -> "Measurement":
        """With no channel left to judge."""
        values = np.where(np.isfinite(self.values), self.values, 0.0)
        return replace(self, quality=self.untrusted[min(self.untrusted)], values=values)

    def wears_for(self, unit: Unit) -> float:
        """The age that it adds. A machine wears on while its sensor is dead, but not at rest."""
        if self.aged is not None:
            return self.aged
        if self.quality == "idle":
            return 0.0
        return self.interval if unit == "s" else 1.0


class Meter:
    """Measures captures. It has no memory."""

    def __init__(
        self, settings: AssetSettings, channels: Sequence[str], units: Sequence[str] = ()
    ) -> None:
        self.catalogue = catalogue_for(settings, channels, units)
        self.remarks = check_units(settings, self.catalogue)
        self.direction = Direction.of(settings, channels)
        self._given, self.throws = settings, ThrowFeatures(settings, self.catalogue.units)
        # With the regimes that the user's settings imply.
        self.settings = paced(settings)
        public = self.catalogue.public
        early = [it for it in public if not self.catalogue.phased[self.catalogue.index[it]]]
        for key, kind, known in (
            ("limits", "feature", public),
            ("lower_limits", "feature", public),
            ("idle", "feature", [*early, *settings.slow]),
            ("harmful", "channel", channels),
        ):
            for name in getattr(settings, key):
                if name not in known:
                    raise SettingError(key, unknown(kind, name, known))

    def measure(self, capture: Capture) -> Measurement:
        catalogue, share = self.catalogue, self.settings.capture.clipped
        if capture.missed:
            nothing = self._measurement(capture, MISSED, np.zeros(len(catalogue.names)))
            return replace(nothing, missed=capture.missed)
        found = inspect(capture.samples, stalled=capture.stalled, clipped_share=share)
        if capture.gap or found.count("gap") == len(found):
            return self._measurement(capture, "gap", np.zeros(len(catalogue.names)))
        if self.direction.unsigned:
            turned = np.equal(catalogue.channels, self.direction.unsigned)
            turned &= capture.samples.mean(axis=1) < 0
            signs = np.where(turned, -1, 1)[:, None]
            tail = None if capture.tail is None else capture.tail * signs
            capture = dataclasses.replace(capture, samples=capture.samples * signs, tail=tail)
        values = catalogue.extract(capture)
        untrusted = _untrusted(catalogue.channels, found, values)
        if catalogue.mode != "stroke":
            return self._measurement(capture, GOOD, values, untrusted)
        with np.errstate(all="ignore"):
            lost = [it for it, quality in untrusted.items() if quality not in LOW]
            throws = self.throws.throws(capture, lost)
        if any_of(catalogue.own_times):
            seconds = {it.channels[0]: it.seconds for it in throws}
            for place in catalogue.own_times.nonzero()[0]:
                values[place] = seconds.get(catalogue.pairs[place][0], np.nan)
        measurement = self._measurement(capture, GOOD, values, untrusted, throws)
        if measurement.quality == GOOD and self._past_a_limit(values):
            smooth = dataclasses.replace(capture, samples=running_median(capture.samples.T).T)
            return replace(measurement, despiked=catalogue.extract(smooth))
        return measurement

    def from_stored(
        self, capture: Capture, quality: str, values: Array, aged: float, direction: str = ""
    ) -> Measurement:
        """From features that were stored. `capture` needs no samples."""
        lost = map(np.any, np.isnan(values).reshape(len(self.catalogue.channels), -1))
        untrusted = dict.fromkeys(compress(self.catalogue.channels, lost), "gap")
        found = self._measurement(capture, quality, values, untrusted)
        inferred = direction if direction in found.directions else ""
        return replace(found, aged=aged, regime=found.regime or inferred)

    def _measurement(
        self,
        capture: Capture,
        quality: str,
        values: Array,
        untrusted: Mapping[str, str] = {},
        throws: tuple[Throw, ...] = (),
    ) -> Measurement:
        settings, catalogue, direction = self.settings, self.catalogue, self.direction
        mean = values[catalogue.index[f"{it}.mean"]] if (it := direction.waveform) else None
        measurement = Measurement(
            capture.time,
            capture.interval,
            quality,
            values,
            values,
            swing_of(values, catalogue),
            direction.told(mean, capture.slow),
            capture.stalled,
            capture.slow,
            direction=direction.waveform,
            directions=direction.inferred,
            throws=throws,
        ).without(untrusted, catalogue)
        if settings.covariates or settings.regimes:
            measurement = self._with_conditions(measurement)
        if settings.idle and measurement.quality == GOOD and self._idle(measurement):
            return replace(measurement, quality="idle")
        return measurement

    def _with_conditions(self, measurement: Measurement) -> Measurement:
        settings = self.settings
        readings = {it: float(measurement.slow.get(it, math.nan)) for it in settings.conditions}
        ranges = tuple(settings.ranges.get(it, 0.0) for it in readings)
        point = tuple(
            Level(
                it,
                readings[it],
                settings.tolerance.get(it),
                settings.conditions.index(it),
                holds=it not in self._given.regimes,
            )
            for it in settings.regimes
        )
        return replace(measurement, conditions=tuple(readings.values()), ranges=ranges, point=point)

    def _idle(self, measurement: Measurement) -> bool:
        index, values, slow = self.catalogue.index, measurement.values, measurement.slow
        return any(
            abs(values[index[name]] if name in index else slow.get(name, np.inf)) < level
            for name, level in self.settings.idle.items()
        )

    def _past_a_limit(self, values: Array) -> bool:
        limits = self.settings.limits.items()
        return any(abs(values[self.catalogue.index[name]]) > abs(it) for name, it in limits)


def _untrusted(channels: Sequence[str], found: list[str], values: Array) -> dict[str, str]:
    """Those that were `found` wanting, or whose features are not finite, each with its quality."""
    finite = np.isfinite(values)
    if found.count(GOOD) == len(found) and all_of(finite):
        return {}
    measured = map(all_of, finite.reshape(len(channels), -1))
    return {
        channel: "flat" if quality == GOOD else quality
        for channel, quality, whole in zip(channels, found, measured, strict=True)
        if quality != GOOD or not whole
    }


def swing_of(values: Array, catalogue: Catalogue) -> Array:
    if catalogue.mode == "row":
        return np.zeros(len(catalogue.channels))
    return values[catalogue.swings]


def catalogue_for(
    settings: AssetSettings, channels: Sequence[str], units: Sequence[str] = ()
) -> Catalogue:
    """Units change no feature's name or place."""
    families: list[Family] = []
    by_channel = dict(zip(channels, units or [""] * len(channels), strict=True))
    if settings.vibrates:
        families.append(VibrationFeatures(settings, by_channel))
        if len(channels) >= PHASES:
            families.append(ThreePhaseFeatures(by_channel))
    needed = methods.chosen("indicator", settings, with_model=False).features
    if needed and settings.capture.mode != "row":
        families.append(methods.load(needed)())
    if settings.capture.mode == "stroke":
        families.append(ThrowFeatures(settings, by_channel))
    return Catalogue(channels, settings.capture.mode, families, units)


def age_unit(settings: AssetSettings, *, clocked: bool) -> Unit:
    return "s" if clocked and settings.capture.mode != "stroke" else "cycles"
