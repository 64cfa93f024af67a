"""An asset's tracks: one for each regime whose baseline has been learned."""

from collections.abc import Mapping

from wearwatch.models.arrays import Indices
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.monitor.absence import Absences
from wearwatch.models.monitor.chosen import Stages
from wearwatch.models.monitor.track import SavedTrack, Track
from wearwatch.models.monitor.verdict import Standing
from wearwatch.models.normal.learning import Baselines
from wearwatch.models.normal.limits import place_limits
from wearwatch.models.normal.regimes import Regime, operating_point


class Tracks:
    def __init__(self, stages: Stages, baselines: Baselines) -> None:
        self.by_regime: dict[str, Track] = {}
        self.absences = Absences()
        self._stages = stages
        self._baselines = baselines

    def learn(self, measurement: Measurement) -> None:
        """Take a good capture of a regime that has no track, and start those that it completes."""
        completed = self._baselines.learn(measurement)
        self.follow_baselines()
        for regime, rows in completed.items():
            if measurement.point:
                self.absences.learned(regime, in_alarm=self.in_alarm)
            self.by_regime[regime].fit(rows)

    def judge(self, measurement: Measurement, age: float) -> None:
        """Take a good capture of a regime that has a track."""
        track = self.by_regime[measurement.regime]
        track.update(measurement.values, age)
        healthy = not track.standing.alarmed
        if healthy and self._baselines.catch_up(measurement):
            self.follow_baselines()
        if measurement.point:
            self.absences.judged(measurement.regime, healthy=healthy)

    def follow_baselines(self) -> None:
        """Catch up with any that has been learned, changed or forgotten."""
        learned, tracks = self._baselines.learned, self.by_regime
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
        stages, learned = self._stages, self._baselines.learned
        for regime, baseline in learned.items():
            if regime not in self.by_regime:
                self.by_regime[regime] = Track(stages, baseline)
            track, limits = self.by_regime[regime], stages.settings.limits
            track.baseline = baseline
            track.limits = place_limits(limits, stages.catalogue, baseline, learned.values())

    @property
    def standings(self) -> list[Standing]:
        """Of the regimes that still speak for the asset."""
        return [it.standing for regime, it in self.by_regime.items() if not self.has_lapsed(regime)]

    @property
    def in_alarm(self) -> bool:
        return any(it.alarmed for it in self.standings)

    def is_away(self, regime: str) -> bool:
        """Whether the asset has run elsewhere for as long as a baseline takes."""
        point = self._point(regime)
        return point is not None and point.away >= self._baselines.size

    def has_lapsed(self, regime: str) -> bool:
        point, outvoted = self._point(regime), self.absences.outvoted.get(regime, 0)
        return point is not None and outvoted >= point.patience(self._baselines.size)

    def _point(self, regime: str) -> Regime | None:
        return self._baselines.regimes.known.get(operating_point(regime))

    def save(self) -> dict[str, SavedTrack]:
        return {regime: track.save() for regime, track in self.by_regime.items()}

    def restore(self, saved: Mapping[str, SavedTrack], features: Indices) -> bool:
        """Once the baselines are restored. Returns whether the indicator has all that it had."""
        learned = self._baselines.learned
        self.by_regime = {it: Track(self._stages, learned[it]) for it in saved}
        # Earlier releases saved no track for a regime until it had been judged.
        self._place()
        whole = [self.by_regime[regime].restore(it, features) for regime, it in saved.items()]
        return all(whole)
