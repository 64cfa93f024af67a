"""One asset's whole path from captures to assessments, for `run`, `replay` and `train` alike."""

import math
from collections.abc import Iterable, Sequence

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from wearwatch.models.absence import Absences
from wearwatch.models.acute import Acute, acute_reason
from wearwatch.models.assessment import (
    GOOD,
    Assessment,
    Grade,
    Reason,
    Rul,
    State,
    format_time,
    significant,
)
from wearwatch.models.baseline import Baselines, SavedBaselines, operating_point
from wearwatch.models.capture import Capture
from wearwatch.models.dates import Usage
from wearwatch.models.errors import ModelError
from wearwatch.models.features.bearing import PARTS
from wearwatch.models.limits import Limit, place_limits
from wearwatch.models.measurement import Measurement, Meter, age_unit
from wearwatch.models.modelfile import Model
from wearwatch.models.remarks import on_absence, on_readings
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import Context
from wearwatch.models.track import SavedTrack, Stages, Standing, Track, current_outlooks

STATE_VERSION = 2

_CONDITIONS = ("covariates", "regimes")


class _Versioned(msgspec.Struct):
    version: int


class _Saved(_Versioned):
    age: float
    channels: dict[str, str]
    """Each with its unit."""
    meaning: dict[str, str]
    """The settings that give the features their meaning."""
    model: str | None
    limits: dict[str, float]
    baselines: SavedBaselines
    tracks: dict[str, SavedTrack]
    acute: Acute | None
    added: dict[str, str] = msgspec.field(default_factory=dict)
    """The features that settings added to each channel. Format 1 had none."""
    usage: Usage = msgspec.field(default_factory=Usage)
    absences: Absences = msgspec.field(default_factory=Absences)


class Monitor:
    """Assesses each capture from that capture and those before it, in bounded time and memory.

    Each regime is followed apart, and the asset is as bad as its worst. `clocked` says that
    captures carry their `interval`; without it, and for strokes, age is counted in cycles.
    `seq` and `life` only label assessments; an owner that outlives the monitor sets them.
    """

    def __init__(
        self,
        settings: AssetSettings,
        channels: Sequence[str],
        model: Model | None = None,
        *,
        units: Sequence[str] = (),
        clocked: bool = False,
        agent: str = "",
        asset: str = "",
    ) -> None:
        self.agent, self.asset = agent, asset
        self.seq, self.life = 0, 1
        self.unit = age_unit(settings, clocked=clocked)
        self.meter = Meter(settings, channels, units)
        self._catalogue = self.meter.catalogue
        self._units = self.meter.units
        self._settings = settings
        self._model_id = model.id if model else None
        self._stages = Stages.build(Context(settings, self._catalogue, model, self.unit))
        self._baselines = Baselines(self._catalogue, settings.baseline)
        self._tracks: dict[str, Track] = {}
        self._limits: dict[str, list[Limit]] = {}
        self._acute: Acute | None = None
        self._usage, self._absences = Usage(), Absences()
        self._latest: Measurement | None = None
        self.age = 0.0

    def assess(self, capture: Capture) -> Assessment:
        return self.judge(self.meter.measure(capture))

    def judge(self, measurement: Measurement) -> Assessment:
        """The second half of `assess`, for a caller that keeps measurements."""
        return self.conclude(self.admit(measurement))

    def admit(self, measurement: Measurement) -> Measurement:
        """The first half of `judge`: the capture in its regime, less its covariates' effect."""
        self._latest = admitted = self._baselines.admit(measurement)
        for regime in self._tracks.keys() - self._baselines.learned.keys():
            del self._tracks[regime]
            self._absences.forget(regime)
            self._place_limits()
        track = self._tracks.get(admitted.regime)
        if track and track.baseline is not self._baselines.learned[admitted.regime]:
            track.baseline = self._baselines.learned[admitted.regime]
            self._place_limits()
        return admitted

    def conclude(self, measurement: Measurement, *, doubtful_time: bool = False) -> Assessment:
        """The second half of `judge`, for what `admit` has just given."""
        self.seq += 1
        quality = measurement.quality
        self.age += measurement.wears_for(quality, self.unit)
        self._usage.note(measurement.time, self.age, doubtful=doubtful_time)
        if quality == GOOD:
            self._take(measurement)
        state, health, reasons = self._condition()
        rul = self._rul()
        zones = self._stages.zones
        velocity = (
            zones.velocity(measurement.values + measurement.explained) if quality == GOOD else 0.0
        )
        return Assessment(
            agent=self.agent,
            asset=self.asset,
            seq=self.seq,
            life=self.life,
            time=format_time(measurement.time),
            state=state,
            health=health,
            quality=quality,
            rul=rul and self._usage.dated(rul),
            reasons=reasons,
            model=self._model_id,
            slow={name: significant(value) for name, value in measurement.slow.items()},
            regime=operating_point(measurement.regime) or UNSET,
            velocity=significant(velocity) if velocity else UNSET,
            zone=(zones.zone(velocity) if velocity else None) or UNSET,
            fault_probability=_highest(it.fault_probability for it in self._standings()),
            conflict=_highest(it.conflict for it in self._standings()),
        )

    def is_abnormal(self, measurement: Measurement) -> bool:
        """Whether this capture alone is out of the ordinary. It need not last, as an alarm must."""
        if acute_reason(measurement, self._baselines, self._settings.limits, self._catalogue):
            return True
        baseline, values = self._baselines.learned.get(measurement.regime), measurement.values
        if baseline is None:
            return False
        departure = np.abs(baseline.departure(values)[self._catalogue.alarming]).max()
        past = any(it.health(values[it.index]) <= 0 for it in self._limits[measurement.regime])
        return past or bool(departure >= self._settings.alarm.faulty)

    def remarks(self) -> list[str]:
        """What the baseline showed that the user may not have meant."""
        if not self._baselines.learned:
            return self._on_conditions()
        remarks = [
            f"channel {name!r} never moved while the baseline was learned; check its sensor"
            for name in self._baselines.still_channels
        ]
        placed = (it.remark for limits in self._limits.values() for it in limits)
        fitted = (it for track in self._tracks.values() for it in track.remarks())
        remarks += self.meter.remarks + self._unmeasured() + self._on_conditions()
        return remarks + sorted({*filter(None, placed), *fitted})

    def save(self) -> bytes:
        saved = _Saved(
            STATE_VERSION,
            self.age,
            self._units,
            self._meaning(),
            self._model_id,
            self._settings.limits,
            self._baselines.save(),
            {regime: track.save() for regime, track in self._tracks.items()},
            self._acute,
            self._catalogue.added,
            self._usage,
            self._absences,
        )
        return msgspec.msgpack.encode(saved)

    def restore(self, raw: bytes) -> list[str]:
        """On a new monitor, carry on from `save` with all that today's settings leave valid.

        Returns a sentence for each thing that must be learned again.
        """
        try:
            version = msgspec.msgpack.decode(raw, type=_Versioned).version
            if version > STATE_VERSION:
                raise ModelError(f"its saved state is from a newer wearwatch (format {version})")
            saved = msgspec.msgpack.decode(raw, type=_Saved)
        except msgspec.DecodeError as error:
            return [f"its saved state is damaged ({error}), so the baseline is learned again"]
        meaning = self._meaning()
        keys = dict.fromkeys((*meaning, *(it for it in _CONDITIONS if it in saved.meaning)))
        changed = [it for it in keys if saved.meaning.get(it) != meaning.get(it)]
        for name, unit in self._units.items():
            # Naming a unit that was left blank changes no reading.
            if name not in saved.channels or (unit and saved.channels[name] not in ("", unit)):
                changed.append(f"channel {name}")
        if changed:
            return [f"{', '.join(changed)} changed, so the baseline is learned again"]

        features = self._catalogue.places_among(list(saved.channels), saved.added)
        channels = [list(saved.channels).index(it) for it in self._catalogue.channels]
        self.age, self._acute = saved.age, saved.acute
        self._usage, self._absences = saved.usage, saved.absences
        self._baselines.restore(saved.baselines, channels, features)
        self._place_limits()
        whole = True
        for regime, track in saved.tracks.items():
            if (saved.model, saved.limits) != (self._model_id, self._settings.limits):
                track.standing.outlooks = ()
            whole &= self._track(regime).restore(track, features)
        # Earlier releases saved no track for a regime until it had been judged.
        for regime in self._baselines.learned:
            self._track(regime)
        trends = [f"the limit on {it}" for it in self._settings.limits if it not in saved.limits]
        if self._model_id not in (None, saved.model):
            trends.append("the model")
        notes = [
            f"{it} is new, so its trend starts now; the baseline is kept"
            for it in trends
            if any(track.standing.judged for track in saved.tracks.values())
        ]
        new = [
            it for it, meaning in self._catalogue.added.items() if saved.added.get(it) != meaning
        ]
        if new and self._baselines.learned:
            notes.append(
                f"the baseline is kept, and the next {self._settings.baseline} healthy captures "
                f"add what is new to it: {', '.join(new)}"
            )
        if not whole:
            notes.append(
                f"the indicator {self._settings.indicator} is fitted to the next "
                f"{self._settings.baseline} healthy captures; until then the baseline alone judges"
            )
        return notes

    def _meaning(self) -> dict[str, str]:
        capture = self._settings.capture
        meaning = {"capture.mode": f"{capture.mode} in {self.unit}"}
        if capture.mode == "stroke":
            meaning["direction"] = self.meter.direction or "none"
            meaning["capture.pre_roll"] = f"{capture.pre_roll:g}"
        elif capture.mode == "window":
            meaning["capture.seconds"] = f"{capture.seconds:g}"
        named = {key: ", ".join(getattr(self._settings, key)) for key in _CONDITIONS}
        return meaning | {key: names for key, names in named.items() if names}

    def _take(self, measurement: Measurement) -> None:
        regime = measurement.regime
        reason = acute_reason(measurement, self._baselines, self._settings.limits, self._catalogue)
        if reason:
            self._acute = Acute(reason, self._stages.persistence)
        elif self._acute:
            self._acute.to_clear -= 1
            self._acute = self._acute if self._acute.to_clear > 0 else None
        if regime in self._baselines.learned:
            # A stall's features describe the time limit and not the machine.
            if not measurement.stalled:
                self._track(regime).update(measurement.values, self.age, self._limits[regime])
                self._catch_up(measurement)
                if measurement.point:
                    healthy = self._tracks[regime].standing.latch.grade == Grade.HEALTHY
                    self._absences.judged(regime, healthy=healthy)
        elif not reason:
            for completed, rows in self._baselines.learn(measurement).items():
                if measurement.point:
                    in_alarm = any(it.latch.grade for it in self._standings())
                    self._absences.learned(completed, in_alarm=in_alarm)
                self._track(completed).fit(rows)
            self._place_limits()

    def _catch_up(self, measurement: Measurement) -> None:
        track = self._tracks[measurement.regime]
        if track.standing.latch.grade == Grade.HEALTHY and self._baselines.catch_up(measurement):
            track.baseline = self._baselines.learned[measurement.regime]
            self._place_limits()

    def _unmeasured(self) -> list[str]:
        """Of the features that the user asked for."""
        catalogue, asked = self._catalogue, set(self._settings.limits)
        suffixes = (*PARTS, "envelope") if self._settings.vibration.envelope else PARTS
        asked |= {f"{it}.{suffix}" for it in catalogue.channels for suffix in suffixes}
        unknown = [
            name
            for place, name in enumerate(catalogue.names)
            if name in asked and not all(it.known[place] for it in self._baselines.learned.values())
        ]
        if not unknown:
            return []
        return [
            f"not judged, for want of a baseline: {', '.join(unknown)}; if that lasts, check the "
            "shaft's speed, the sample rate and capture.seconds"
        ]

    def _on_conditions(self) -> list[str]:
        settings, latest, remarks = self._settings, self._latest, []
        if latest and settings.conditions:
            in_alarm = any(it.latch.grade for it in self._standings())
            limits = () if in_alarm else self._limits.get(latest.regime, ())
            remarks = on_readings(latest, self._baselines, settings.conditions, limits)
        for regime, track in self._tracks.items():
            name, grade = operating_point(regime), track.standing.latch.grade
            known = self._baselines.regimes.known.get(name)
            if grade and known and known.away >= settings.baseline:
                remarks.append(on_absence(name, grade, lapsed=self._has_lapsed(regime)))
        return list(dict.fromkeys(remarks))

    def _has_lapsed(self, regime: str) -> bool:
        known = self._baselines.regimes.known.get(operating_point(regime))
        outvoted = self._absences.outvoted.get(regime, 0)
        return known is not None and outvoted >= known.patience(self._settings.baseline)

    def _standings(self) -> list[Standing]:
        """Of the regimes that still speak for the asset."""
        return [it.standing for regime, it in self._tracks.items() if not self._has_lapsed(regime)]

    def _track(self, regime: str) -> Track:
        if regime not in self._tracks:
            self._tracks[regime] = Track(self._stages, self._baselines.learned[regime])
        return self._tracks[regime]

    def _place_limits(self) -> None:
        learned = self._baselines.learned
        self._limits = {
            regime: place_limits(self._settings.limits, self._catalogue, baseline, learned.values())
            for regime, baseline in learned.items()
        }

    def _condition(self) -> tuple[State, float | None, tuple[Reason, ...]]:
        if self._acute:
            return "critical", 0.0, (self._acute.reason,)
        standings = [it for it in self._standings() if it.judged]
        if not standings:
            return "learning", None, ()
        worst = max(standings, key=lambda it: (it.latch.grade, -it.health))
        health = min(max(min(it.health for it in standings), 0.0), 1.0)
        return worst.latch.grade.state, round(health, 3), worst.reasons

    def _rul(self) -> Rul | None:
        outlooks = current_outlooks(self._standings(), self.age)
        # An acute fault has overtaken the trend: only a trend that agrees is still worth giving.
        if self._acute:
            outlooks = [it for it in outlooks if it.due[-1] <= self.age]
        if not outlooks:
            return None
        # The asset fails when any regime reaches any limit.
        p10, p50, p90 = (
            max(round(due - self.age), 0) if math.isfinite(due) else None
            for due in map(min, zip(*(it.due for it in outlooks), strict=True))
        )
        first = min(outlooks, key=lambda it: (it.due[1], it.due[0]))
        basis, method = first.basis, first.method or self._stages.forecaster.name
        return Rul(p10=p10, p50=p50, p90=p90, unit=self.unit, basis=basis, method=method)


def _highest(shares: Iterable[float | None]) -> float | UnsetType:
    given = [round(it, 3) for it in shares if it is not None]
    return max(given) if given else UNSET
