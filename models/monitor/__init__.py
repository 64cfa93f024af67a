"""One asset's whole path from captures to assessments, for `run`, `replay` and `train` alike.

1. `measurement` reduces a capture to its features.
2. `admission` settles its quality and regime, and takes out the effect of covariates.
3. `acute` looks for a fault that one stroke is enough to show.
4. `learning` takes it while its regime has no baseline. After that `tracks.track` gives it to the
   indicator and the classifier, and `tracks.prognosis` to the forecaster.
5. `tracks.standing` makes one verdict of all the regimes'.
"""

from collections.abc import Iterable, Sequence

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from wearwatch.models.acute import Acute, acute_reason
from wearwatch.models.assessment import GOOD, Assessment, format_time, significant
from wearwatch.models.capture import Capture
from wearwatch.models.features.measurement import Measurement, Meter, age_unit
from wearwatch.models.modelfile import Model
from wearwatch.models.monitor.chosen import Stages
from wearwatch.models.monitor.dates import Usage
from wearwatch.models.monitor.remarks import on_conditions, on_still_channels, on_unmeasured
from wearwatch.models.monitor.saved import STATE_VERSION, Saved, meaning_of
from wearwatch.models.monitor.tracks import Tracks
from wearwatch.models.monitor.verdict import condition, current_outlooks, remaining_life
from wearwatch.models.normal.admission import admitted
from wearwatch.models.normal.learning import Baselines
from wearwatch.models.normal.regimes import operating_point
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import Context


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
        self.age = 0.0
        self.unit = age_unit(settings, clocked=clocked)
        self.meter = Meter(settings, channels, units)
        self._settings = settings
        self._meaning = meaning_of(settings, self.unit, self.meter.direction)
        self._model_id = model.id if model else None
        self._stages = Stages.build(Context(settings, self.meter.catalogue, model, self.unit))
        self._baselines = Baselines(self.meter.catalogue, settings.baseline)
        self._tracks = Tracks(self._stages, self._baselines)
        self._acute: Acute | None = None
        self._usage = Usage()
        self._latest: Measurement | None = None

    def assess(self, capture: Capture) -> Assessment:
        return self.judge(self.meter.measure(capture))

    def judge(self, measurement: Measurement) -> Assessment:
        """The second half of `assess`, for a caller that keeps measurements."""
        return self.conclude(self.admit(measurement))

    def admit(self, measurement: Measurement) -> Measurement:
        """The first half of `judge`: the capture in its regime, less its covariates' effect."""
        self._latest = admitted(measurement, self._baselines)
        self._tracks.follow_baselines()
        return self._latest

    def conclude(self, measurement: Measurement, *, doubtful_time: bool = False) -> Assessment:
        """The second half of `judge`, for what `admit` has just given."""
        self.seq += 1
        self.age += measurement.wears_for(self.unit)
        self._usage.note(measurement.time, self.age, doubtful=doubtful_time)
        if measurement.quality == GOOD:
            self._take(measurement)
        return self._assessment(measurement)

    def _take(self, measurement: Measurement) -> None:
        reason = acute_reason(measurement, self._baselines, self._settings.limits)
        if reason:
            self._acute = Acute(reason, self._stages.persistence)
        elif self._acute:
            self._acute = self._acute.after_ordinary_stroke()
        if measurement.regime in self._baselines.learned:
            # A stall's features describe the time limit and not the machine.
            if not measurement.stalled:
                self._tracks.judge(measurement, self.age)
        elif not reason:
            self._tracks.learn(measurement)

    def _assessment(self, measurement: Measurement) -> Assessment:
        standings, zones = self._tracks.standings, self._stages.zones
        state, health, reasons = condition(standings)
        outlooks = current_outlooks(standings, self.age)
        if self._acute:
            state, health, reasons = "critical", 0.0, (self._acute.reason,)
            # It has overtaken the trend: only a trend that agrees is still worth giving.
            outlooks = [it for it in outlooks if it.due[-1] <= self.age]
        rul = remaining_life(outlooks, self.age, self.unit, self._stages.forecaster.name)
        velocity = zones.velocity(measurement.as_measured) if measurement.quality == GOOD else 0.0
        return Assessment(
            agent=self.agent,
            asset=self.asset,
            seq=self.seq,
            life=self.life,
            time=format_time(measurement.time),
            state=state,
            health=health,
            quality=measurement.quality,
            rul=rul and self._usage.dated(rul),
            reasons=reasons,
            model=self._model_id,
            slow={name: significant(value) for name, value in measurement.slow.items()},
            regime=operating_point(measurement.regime) or UNSET,
            velocity=significant(velocity) if velocity else UNSET,
            zone=(zones.zone(velocity) if velocity else None) or UNSET,
            fault_probability=_highest(it.fault_probability for it in standings),
            conflict=_highest(it.conflict for it in standings),
        )

    def is_abnormal(self, measurement: Measurement) -> bool:
        """Whether this capture alone is out of the ordinary. It need not last, as an alarm must."""
        if acute_reason(measurement, self._baselines, self._settings.limits):
            return True
        track, values = self._tracks.by_regime.get(measurement.regime), measurement.values
        if track is None:
            return False
        departure = np.abs(track.baseline.departure(values)[self.meter.catalogue.alarming]).max()
        past = any(it.health(values[it.index]) <= 0 for it in track.limits)
        return past or bool(departure >= self._settings.alarm.faulty)

    def remarks(self) -> list[str]:
        """What the baseline showed that the user may not have meant."""
        settings, baselines, tracks = self._settings, self._baselines, self._tracks
        conditions = on_conditions(settings, baselines, tracks, self._latest)
        if not baselines.learned:
            return conditions
        return [
            *on_still_channels(baselines),
            *self.meter.remarks,
            *on_unmeasured(settings, baselines),
            *conditions,
            *sorted({it for track in tracks.by_regime.values() for it in track.remarks()}),
        ]

    def save(self) -> bytes:
        saved = Saved(
            STATE_VERSION,
            self.age,
            self.meter.units,
            self._meaning,
            self._model_id,
            self._settings.limits,
            self._baselines.save(),
            self._tracks.save(),
            self._acute,
            self.meter.catalogue.added,
            self._usage,
            self._tracks.absences,
        )
        return msgspec.msgpack.encode(saved)

    def restore(self, raw: bytes) -> list[str]:
        """On a new monitor, carry on from `save` with all that today's settings leave valid.

        Returns a sentence for each thing that must be learned again.
        """
        try:
            saved = Saved.decode(raw)
        except msgspec.DecodeError as error:
            return [f"its saved state is damaged ({error}), so the baseline is learned again"]
        if changed := saved.changes(self._meaning, self.meter.units):
            return [f"{', '.join(changed)} changed, so the baseline is learned again"]

        settings, catalogue = self._settings, self.meter.catalogue
        features = catalogue.places_among(list(saved.channels), saved.added)
        channels = [list(saved.channels).index(it) for it in catalogue.channels]
        self.age, self._acute = saved.age, saved.acute
        self._usage, self._tracks.absences = saved.usage, saved.absences
        self._baselines.restore(saved.baselines, channels, features)
        if (saved.model, saved.limits) != (self._model_id, settings.limits):
            for track in saved.tracks.values():
                track.standing.outlooks = ()
        whole = self._tracks.restore(saved.tracks, features)
        notes = saved.news(settings, self._model_id, catalogue.added)
        if not whole:
            notes.append(
                f"the indicator {settings.indicator} is fitted to the next {settings.baseline} "
                "healthy captures; until then the baseline alone judges"
            )
        return notes


def _highest(shares: Iterable[float | None]) -> float | UnsetType:
    given = [round(it, 3) for it in shares if it is not None]
    return max(given) if given else UNSET
