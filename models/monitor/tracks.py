"""An asset's tracks: one for each regime whose baseline has been learned."""

from collections.abc import Mapping, Sequence

import msgspec
import numpy as np

from wearwatch.models import methods
from wearwatch.models.arrays import Array, Indices, short_median
from wearwatch.models.assessment import CHANGED, IMPROVED, SUSPECT_BASELINE
from wearwatch.models.checks import Check
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.monitor.track import SavedTrack, Track
from wearwatch.models.monitor.verdict import Verdict
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.limits import bounds_of, place_limits
from wearwatch.models.normal.regimes import Regime, operating_point
from wearwatch.models.profiles import checks_for
from wearwatch.models.stages import Context, Forecaster


class Absences(msgspec.Struct):
    """Wear does not heal with a change of speed, and a baseline learned on a worn machine calls it
    healthy. So only a regime that was learned with no alarm standing can outvote an absent one."""

    suspect: list[str] = msgspec.field(default_factory=list)
    """Regimes that were learned during an alarm."""
    outvoted: dict[str, int] = msgspec.field(default_factory=dict)
    """For each regime, the healthy captures in trusted ones since its last."""

    def learned(self, regime: str, *, in_alarm: bool) -> None:
        self.outvoted[regime] = 0
        if in_alarm:
            self.suspect.append(regime)

    def judged(self, regime: str, *, healthy: bool) -> None:
        if healthy and regime not in self.suspect:
            self.outvoted = {name: count + 1 for name, count in self.outvoted.items()}
        self.outvoted[regime] = 0

    def forget(self, regime: str) -> None:
        self.suspect = [it for it in self.suspect if it != regime]
        self.outvoted.pop(regime, None)


class Speaking(msgspec.Struct, frozen=True):
    """The regimes that still speak for the asset."""

    tracks: list[Track]
    verdicts: list[Verdict]
    """With the surveys', and the worst in health first."""
    suspect: bool
    """Whether the baseline of any was learned while an alarm stood."""

    @property
    def in_alarm(self) -> bool:
        return any(it.grade for it in self.verdicts)

    @property
    def flags(self) -> tuple[str, ...]:
        changed, improved = bool(self.tracks), False
        for it in self.tracks:
            # A fault may pass for another machine in one direction, but hardly in both.
            changed, improved = changed and it.changed, improved or it.improved
        own = (CHANGED,) if changed else (IMPROVED,) * (improved and not self.in_alarm)
        return own + (SUSPECT_BASELINE,) * self.suspect


class Tracks:
    def __init__(self, context: Context, normal: Normal) -> None:
        self.by_regime: dict[str, Track] = {}
        # Of the regimes that have no track yet, those that are in alarm all the same.
        self.surveys: dict[str, Verdict] = {}
        self.absences = Absences()
        self.checks: list[Check] = [
            methods.load(f"checks.{it}")(context) for it in checks_for(context.settings)
        ]
        self.forecaster: Forecaster = context.build("forecaster")
        self.bounds = bounds_of(context.settings, context.catalogue)
        self._context, self._normal = context, normal

    def learn(self, measurement: Measurement, time: float | None) -> None:
        """Take a good capture of a regime that has no track, and start those that it completes."""
        completed, own = self._normal.learn(measurement), measurement.regime
        standing = self.surveys[own].findings if own in self.surveys else ()
        # An alarm stands while its channel cannot be read.
        if not any(it.channel in measurement.untrusted for it in standing):
            self._survey(own, list(completed.get(own, self._normal.gathered(own))), time)
        self.follow_baselines()
        for regime, rows in completed.items():
            if measurement.point or regime in self.surveys:
                self.absences.learned(regime, in_alarm=self.speaking().in_alarm)
            track = self.by_regime[regime]
            track.verdict = self.surveys.pop(regime, track.verdict)
            track.fit(rows)

    def _survey(self, regime: str, rows: Sequence[Array], time: float | None) -> None:
        """Ask the checks that need no baseline about the captures that wait for one."""
        normal, persistence = self._normal, self._context.settings.alarm.persistence
        rows, verdict = rows[-persistence:], self.surveys.get(regime, Verdict())
        # Only an asset's very first captures have no others to outvote a stray one.
        if not rows or len(rows) < min(persistence, normal.activity.captures):
            return
        recent = np.array(rows)
        answers = [answer for it in self.checks if (answer := it.survey(recent, verdict.findings))]
        if verdict.update(answers, persistence, regime, time):
            verdict.explain(answers, normal.catalogue, short_median(np.nan_to_num(recent)), None)
        if verdict.grade:
            self.surveys[regime], self.absences.outvoted[regime] = verdict, 0
        elif self.surveys.pop(regime, None):
            self.absences.forget(regime)

    def judge(self, measurement: Measurement, age: float, time: float | None) -> None:
        """Take a good capture of a regime that has a track."""
        track = self.by_regime[measurement.regime]
        track.update(measurement, age, time, self._normal.expectation(measurement.regime))
        healthy = not track.verdict.grade
        if healthy and self._normal.catch_up(measurement):
            self.follow_baselines()
        if measurement.point:
            self.absences.judged(measurement.regime, healthy=healthy)

    def accept(self, age: float) -> None:
        """Take the machine as sound as it now is. A model goes on measuring from the baseline."""
        normal, unmodelled = self._normal, self._context.model is None
        odd = [key for key, it in self.by_regime.items() if it.verdict.grade or it.changed]
        for regime in odd if unmodelled else ():
            normal.take_as_sound(regime, self.by_regime[regime].lasting)
        normal.give_up_broken()
        self.follow_baselines()
        for regime in odd:
            self.by_regime[regime].accept(regime, age, normal.scores(regime), refit=unmodelled)
        if not self.speaking().in_alarm:
            self.absences.suspect = []

    def follow_baselines(self) -> None:
        """Catch up with any that has been learned, changed or forgotten."""
        learned, tracks = self._normal.learned, self.by_regime
        for regime in [it for it in self.surveys if operating_point(it) and not self._point(it)]:
            del self.surveys[regime]
            self.absences.forget(regime)
        if len(learned) == len(tracks) and all(
            learned.get(regime) is it.baseline for regime, it in tracks.items()
        ):
            return
        for regime in tracks.keys() - learned.keys():
            del tracks[regime]
            self.absences.forget(regime)
        self._place()

    def _place(self) -> None:
        """Which way a limit faces depends on every regime, so all are placed together."""
        context, learned = self._context, self._normal.learned
        for regime, baseline in learned.items():
            if regime not in self.by_regime:
                self.by_regime[regime] = Track(context, self.checks, self.forecaster, baseline)
            track = self.by_regime[regime]
            if track.baseline is not baseline:
                track.rest_on(baseline)
            track.limits = place_limits(self.bounds, context.catalogue, baseline, learned.values())

    def speaking(self) -> Speaking:
        tracks, verdicts = [], []
        for regime in self.by_regime | self.surveys:
            if self.has_lapsed(regime):
                continue
            if track := self.by_regime.get(regime):
                tracks.append(track)
            verdict = self.surveys.get(regime) or self.by_regime[regime].verdict
            if verdict.judged:
                verdicts.append(verdict)
        verdicts.sort(key=lambda it: it.health)
        return Speaking(tracks, verdicts, not all(map(self.has_lapsed, self.absences.suspect)))

    def is_away(self, regime: str) -> bool:
        """Whether the asset has run elsewhere for as long as a baseline takes."""
        point = self._point(regime)
        return point is not None and point.away >= self._normal.size

    def has_lapsed(self, regime: str) -> bool:
        if not (outvoted := self.absences.outvoted.get(regime)):
            return False
        point = self._point(regime)
        return point is not None and outvoted >= point.patience(self._normal.size)

    def _point(self, regime: str) -> Regime | None:
        return self._normal.regimes.known.get(operating_point(regime))

    def save(self) -> dict[str, SavedTrack]:
        return {regime: track.save() for regime, track in self.by_regime.items()}

    def restore(self, saved: Mapping[str, SavedTrack], features: Indices) -> set[str]:
        """Once the baselines are restored. Returns the checks that must be fitted again."""
        self._place()
        lacking = (self.by_regime[key].restore(it, features) for key, it in saved.items())
        return {name for names in lacking for name in names}
