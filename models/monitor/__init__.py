"""One asset's whole path from captures to assessments, for `run`, `replay` and `train` alike.

1. `features.measurement` reduces a capture to its features.
2. `normal.admission` settles its quality, its regime and which sensors work, sets a throw
   beside its reference, and takes out the effect of covariates.
3. The checks glance at it, for a fault that one capture is enough to show.
4. `normal.learning` takes it while its regime has no baseline, and the checks that need none survey
   it. After that its `track` has the checks judge it against its `band`, makes a `verdict` of what
   lasts, and asks for a `prognosis`.
5. The asset is as bad as its worst verdict. With no alarm, it is unknown while `doubts` has one.
"""

from collections.abc import Iterable, Mapping, Sequence

import msgspec
import numpy as np
from msgspec import UNSET, UnsetType

from wearwatch.models.assessment import (
    ACCEPTED,
    ALARMS,
    CHANGED,
    FAILED_THROWS,
    GOOD,
    IMPROVED,
    NO_CAPTURE,
    UNEXPLAINED,
    Assessment,
    Finding,
    Grade,
    Rul,
    format_time,
    published,
    significant,
)
from wearwatch.models.capture import Capture
from wearwatch.models.checks import Answer
from wearwatch.models.features.advice import advised
from wearwatch.models.features.direction import name_directions
from wearwatch.models.features.measurement import Measurement, Meter, age_unit
from wearwatch.models.features.rotation import RPM
from wearwatch.models.features.throw import TRAVEL
from wearwatch.models.features.velocity import velocities_of, zone_of
from wearwatch.models.modelfile import Model
from wearwatch.models.monitor.acute import Acute
from wearwatch.models.monitor.dates import Usage
from wearwatch.models.monitor.doubts import Doubts
from wearwatch.models.monitor.escalation import Escalation
from wearwatch.models.monitor.prognosis import remaining_life
from wearwatch.models.monitor.relearning import Relearning
from wearwatch.models.monitor.remarks import on_likely_conditions, remarks_on
from wearwatch.models.monitor.saved import STATE_VERSION, Saved, meaning_of
from wearwatch.models.monitor.track import Track
from wearwatch.models.monitor.tracks import Tracks
from wearwatch.models.monitor.values import Gauges
from wearwatch.models.monitor.verdict import PATIENCE
from wearwatch.models.normal.admission import admitted
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.regimes import direction_of, operating_point
from wearwatch.models.settings import AssetSettings
from wearwatch.models.stages import Context

# An asset that is compared with its own damaged self is never known to be better than this.
_SUSPECT_HEALTH = 0.8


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
        slow_units: Mapping[str, str] | None = None,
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
        self._names = name_directions(settings.directions)
        self._model_id = model.id if model else None
        catalogue = self.meter.catalogue
        self._velocities = velocities_of(settings, catalogue)
        speeds = catalogue.of_each_channel(RPM) if RPM in catalogue.added else []
        self._speeds = dict.fromkeys(speeds, 1.0)
        self._normal = Normal(catalogue, settings, slow_units or {})
        taken = self.meter.settings.conditions
        unnamed = {name: it for name, it in (slow_units or {}).items() if name not in taken}
        self._suggested = on_likely_conditions(settings, catalogue, unnamed)
        self._tracks = Tracks(Context(settings, catalogue, model, self.unit), self._normal)
        self._limits = {it.name: it.value for it in self._tracks.bounds}
        self.gauges = Gauges(self._normal, self._tracks)
        self._acute, self._doubts = Acute(), Doubts(settings, self._normal)
        self._usage = Usage()
        self._relearning: Relearning | None = None
        self._latest: Measurement | None = None

    def assess(self, capture: Capture) -> Assessment:
        return self.judge(self.meter.measure(capture))

    def judge(self, measurement: Measurement) -> Assessment:
        """The second half of `assess`, for a caller that keeps measurements."""
        return self.conclude(self.admit(measurement))

    def admit(self, measurement: Measurement) -> Measurement:
        """The first half of `judge`: the capture in its regime, less its covariates' effect."""
        self._latest = admitted(measurement, self._normal)
        # A regime may have been given up to make room for this one, or all at a first start.
        if measurement.point or not self._normal.learned:
            self._tracks.follow_baselines()
        return self._latest

    def conclude(self, measurement: Measurement, *, doubtful_time: bool = False) -> Assessment:
        """The second half of `judge`, for what `admit` has just given."""
        self.seq += 1
        self.age += measurement.wears_for(self.unit)
        self._usage.note(measurement.time, self.age, doubtful=doubtful_time)
        time = None if doubtful_time else measurement.time
        overseen = [found for it in self._tracks.checks if (found := it.oversee(self._normal))]
        self._acute.note_duty(overseen, self._settings.alarm.persistence, time)
        if measurement.quality == GOOD:
            self._take(measurement, time)
        elif measurement.retracts:
            self._acute.retract()
        self._doubts.note(measurement)
        said = self._said(measurement)
        self._doubts.sight.captured = said.time
        return said

    def overdue(self, seconds: float, now: float) -> Assessment | None:
        """What is new to say, if by `now` so long has passed since the last capture.

        It is dated when the silence became too long.
        """
        late = seconds - max(self._doubts.seconds_left, 0.0)
        if late <= 0 or not self._doubts.fall_silent():
            return None
        return self._without_capture(now - late)

    def cut_off(self, why: str, now: float) -> Assessment | None:
        """Likewise, if no capture can come. `why` is the doubt."""
        return self._without_capture(now) if self._doubts.fall_silent(why) else None

    def accept(self, now: float) -> Assessment:
        """Take the machine as sound as it now is, and do without any sensor that is broken."""
        normal, found = self._normal, self._acute.verdict.findings
        if any(it.fault in UNEXPLAINED for it in found):
            normal.start_over()
        normal.duty.accept()
        self._acute.accept()
        self._tracks.accept(self.age)
        self._relearning = None
        said = self._without_capture(now)
        return msgspec.structs.replace(said, flags=(*said.flags, ACCEPTED))

    def _without_capture(self, time: float) -> Assessment:
        self.seq += 1
        nothing = np.zeros(0)
        blank = Measurement(time, 0.0, NO_CAPTURE, nothing, nothing, nothing, "", stalled=False)
        said = self._said(msgspec.structs.replace(blank, clock=self._normal.clock))
        return msgspec.structs.replace(said, last_capture=self._doubts.sight.captured or UNSET)

    def _said(self, measurement: Measurement) -> Assessment:
        own = self._assessment(measurement)
        shown = self._relearning.shown(own) if self._relearning else None
        self._relearning, said = self._relearning if shown else None, shown or own
        self._doubts.note_state(in_alarm=said.state in ALARMS)
        if not (doubt := self._doubts.said()):
            return said
        if said.state in ALARMS:
            return msgspec.structs.replace(said, doubt=doubt)
        flags = tuple(it for it in said.flags if it not in (IMPROVED, CHANGED))
        return msgspec.structs.replace(
            said,
            state="unknown",
            health=None,
            rul=None,
            fault_probability=UNSET,
            flags=flags,
            doubt=doubt,
        )

    def renumber(self, after: int, by: int) -> None:
        """Go on as if `by` numbers had been left out past `after`."""
        self.seq += by
        for failures in (self._acute.failures, *(self._acute.before or ())[1:]):
            failures.last = failures.last and failures.last.renumbered(after, by)

    def _glance(self, measurement: Measurement) -> list[Answer]:
        return [
            answer
            for check in self._tracks.checks
            if (answer := check.glance(measurement, self._normal))
            and any(it.grade for it in answer.findings)
        ]

    def _take(self, measurement: Measurement, time: float | None) -> None:
        answers, normal, regime = self._glance(measurement), self._normal, measurement.regime
        acute, persistence = self._acute, self._settings.alarm.persistence
        acute.update(answers, measurement, normal, persistence, time)
        if any(it.fault in FAILED_THROWS for answer in answers for it in answer.findings):
            acute.note_failure(measurement, self.seq, self._named)
        if regime in normal.learned:
            if not measurement.failed:
                self._tracks.judge(measurement, self.age, time)
        elif not answers:
            self._tracks.learn(measurement, time)

    def _rul(self, tracks: Sequence[Track]) -> Rul | None:
        made = [it.prognosis.latest for it in tracks if it.prognosis.latest.outlooks]
        if not made:
            return None
        newest = max(it.forecast_age for it in made)
        outlooks = [each for it in tracks for each in it.outlooks(self.age, newest)]
        # An acute fault has overtaken the trend: only one that agrees is still worth giving.
        overtaken = self._acute.verdict.grade == Grade.CRITICAL
        outlooks = [it for it in outlooks if not overtaken or it.due[-1] <= self.age]
        rul = remaining_life(outlooks, self.age, self.unit, self._tracks.forecaster.name)
        return rul and self._usage.dated(rul)

    def _critical_in(self, tracks: Sequence[Track]) -> Rul | None:
        outlooks = [it.escalation.outlook for it in tracks if it.escalation.outlook]
        soonest = remaining_life(outlooks, self.age, self.unit, "")
        return soonest and self._usage.dated(soonest)

    def _assessment(self, measurement: Measurement) -> Assessment:
        speaking = self._tracks.speaking()
        tracks, acute = speaking.tracks, self._acute.alarms(measurement.clock)
        verdicts = acute + speaking.verdicts
        worst = max(verdicts, key=lambda it: it.grade, default=None)
        healths = [it.shown_health for it in verdicts] + [_SUSPECT_HEALTH] * speaking.suspect
        velocity, rpm = (_highest_in(measurement, it) for it in (self._velocities, self._speeds))
        rul, faulty = self._rul(tracks), worst and worst.grade == Grade.FAULTY
        named = (self._named(each) for it in verdicts for each in it.findings)
        found = [advised(it, self.meter.catalogue) for it in named]
        findings, reasons = published(found) if found else (), worst.reasons if worst else ()
        direction = direction_of(measurement.regime)
        return Assessment(
            agent=self.agent,
            asset=self.asset,
            seq=self.seq,
            life=self.life,
            time=format_time(measurement.time),
            state=worst.grade.state if worst else "learning",
            health=round(min(healths), 3) if worst else None,
            quality=measurement.quality,
            rul=rul,
            critical_in=(self._critical_in(tracks) if faulty and not rul else None) or UNSET,
            reasons=reasons,
            findings=findings,
            model=self._model_id,
            flags=speaking.flags if not acute else (),
            slow={name: significant(value) for name, value in measurement.slow.items()},
            values=self.gauges.read(measurement, findings, reasons),
            direction=self._names.get(direction, direction) or UNSET,
            untrusted=dict(measurement.untrusted) or UNSET,
            failed_throw=self._acute.failures.shown(measurement.clock) or UNSET,
            regime=operating_point(measurement.regime) or UNSET,
            velocity=significant(velocity) if velocity else UNSET,
            zone=(zone_of(velocity, self._settings) if velocity else None) or UNSET,
            rpm=round(rpm, 1) or UNSET,
            fault_probability=_highest([it.prognosis.latest.fault_probability for it in tracks]),
            conflict=_highest([it.conflict for it in verdicts]),
        )

    def _named(self, finding: Finding) -> Finding:
        if finding.direction not in self._names:
            return finding
        return msgspec.structs.replace(finding, direction=self._names[finding.direction])

    def is_abnormal(self, measurement: Measurement) -> bool:
        """Whether this capture alone is out of the ordinary. It need not last, as an alarm must.

        A row that has an expectation goes by the scores of the rows before it.
        """
        if self._glance(measurement):
            return True
        track, values = self._tracks.by_regime.get(measurement.regime), measurement.values
        if track is None:
            return False
        scores = self._normal.scores(measurement.regime)
        departure = np.nan_to_num(scores.spreads if scores else track.band.departure(values)).max()
        past = any(it.health(values[it.index]) <= 0 for it in track.limits)
        return past or bool(departure >= self._settings.alarm.faulty)

    def remarks(self) -> list[str]:
        """What the baseline showed that the user may not have meant."""
        said = remarks_on(self.meter, self._normal, self._tracks, self._latest)
        return said + self._suggested + (self._relearning.remarks() if self._relearning else [])

    def save(self) -> bytes:
        saved = Saved(
            STATE_VERSION,
            self.age,
            self.meter.catalogue.units,
            meaning_of(self.meter.settings, self.unit, self.meter.direction),
            self._model_id,
            self._limits,
            self._normal.save(),
            self._tracks.save(),
            self._acute,
            self.meter.catalogue.added,
            self._usage,
            self._tracks.absences,
            self._names,
            self._tracks.surveys,
            self._relearning,
            self._doubts.sight,
        )
        # A caller's times and readings may be numpy's numbers.
        return msgspec.msgpack.encode(saved, enc_hook=float)

    def restore(self, raw: bytes, shown: Assessment | None = None) -> list[str]:
        """On a new monitor, carry on from `save` with all that today's settings leave valid.

        `shown` is what was last said of the asset. Returns a sentence for each thing that must be
        learned again.
        """
        try:
            saved = Saved.decode(raw, self._settings)
        except msgspec.DecodeError as error:
            return self._relearn(f"its saved state is damaged ({error})", shown)
        settings, catalogue = self._settings, self.meter.catalogue
        direction = self.meter.direction.kept_as(saved.meaning, settings, catalogue.channels)
        # A baseline that all speeds share is worth more than learning to tell them apart.
        shared = saved.meaning.get("regimes", "") == ", ".join(settings.regimes)
        measuring = settings if shared else self.meter.settings
        self._relearning = saved.relearning
        if changed := saved.changes(meaning_of(measuring, self.unit, direction), catalogue.units):
            return self._relearn(f"{', '.join(changed)} changed", shown)

        self.meter.direction, self.meter.settings = direction, measuring
        self._doubts.sight, self._tracks.surveys = saved.sight, saved.surveys
        features = catalogue.places_among(list(saved.channels), saved.added)
        features[[it in saved.changed for it in catalogue.names]] = -1
        places = {name: place for place, name in enumerate(saved.channels)}
        channels = [places.get(it, -1) for it in catalogue.channels]
        self.age, self._acute = saved.age, saved.sudden
        self._usage, self._tracks.absences = saved.usage, saved.absences
        lost = self._has_lost_grounds(saved) if -1 in channels else False
        self._normal.restore(saved.baselines, channels, features)
        unfitted = {f"indicator {settings.indicator}"} if self._normal.lacks_expectations else set()
        if shown and shown.state in ALARMS and (lost or unfitted) and not self._relearning:
            # An alarm that has lost its grounds takes this long to clear, in each direction.
            proofs = 2 * (PATIENCE + 1) * settings.alarm.persistence
            self._relearning = Relearning.after(shown, proofs)
        references = self._normal.throws.references.values()
        self.meter.throws.keep_to(it.channels for drives in references for it in drives.values())
        for track in saved.tracks.values():
            if (saved.model, saved.limits) != (self._model_id, self._limits):
                # A limit also moves the level that is critical.
                track.forecasts.outlooks, track.escalation = (), Escalation()
            if not saved.suits_memories(catalogue):
                track.memories = {}
        return saved.news(settings, self._limits, self._model_id, catalogue) + [
            f"the {name} is fitted to the next {settings.baseline} healthy captures; until then "
            "the baseline alone judges"
            for name in sorted(self._tracks.restore(saved.tracks, features) | unfitted)
        ]

    def _relearn(self, cause: str, shown: Assessment | None) -> list[str]:
        if shown and shown.state != "learning":
            self._relearning = Relearning.after(shown)
        return [f"{cause}, so the baseline is learned again"]

    def _has_lost_grounds(self, saved: Saved) -> bool:
        """What was fitted across the channels is fitted again, and an alarm may rest on that."""
        catalogue = self.meter.catalogue
        lost = saved.channels.keys() - catalogue.channels
        refitted = any(it.memories for it in saved.tracks.values())
        # With a voltage beside it, a current's curve may become that of power.
        if reshaped := saved.added.get(TRAVEL) != catalogue.added.get(TRAVEL):
            saved.baselines.throws.drives = {}
        return bool(lost or refitted or reshaped)


def _highest_in(measurement: Measurement, gains: Mapping[int, float]) -> float:
    """Of the features at these places, as measured and times their gains. It is 0 if none is."""
    if not gains or measurement.quality != GOOD:
        return 0.0
    values = measurement.as_measured[list(gains)] * list(gains.values())
    return float(np.nan_to_num(values).max())


def _highest(shares: Iterable[float | None]) -> float | UnsetType:
    given = [round(it, 3) for it in shares if it is not None]
    return max(given) if given else UNSET
