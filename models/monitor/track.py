"""Takes one regime's captures through the indicator and the classifier, and on to a forecast."""

from collections.abc import Sequence
from dataclasses import replace

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices, picked, short_median
from wearwatch.models.assessment import Grade, Reason
from wearwatch.models.history import History
from wearwatch.models.indicators.vibration import Vibration
from wearwatch.models.monitor.chosen import Stages
from wearwatch.models.monitor.memories import Recall, SavedRecall
from wearwatch.models.monitor.prognosis import Finding, Prognosis
from wearwatch.models.monitor.verdict import Standing
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.limits import Limit
from wearwatch.models.stages import Evidence, Explaining, Indicator, Remembering, Weighing
from wearwatch.models.states.limit import grade_of_health

# By a model's indicator, an asset above this health shows none of the wear that it knows,
_UNWORN = 0.97
# and by its departure, one below this has a fault all the same.
_DEPARTED = 0.7


class SavedTrack(msgspec.Struct):
    recent: list[list[float]]
    histories: dict[str, bytes]
    standing: Standing
    recall: SavedRecall | None = None


class Track:
    def __init__(self, stages: Stages, baseline: Baseline) -> None:
        self.standing = Standing(judged=False)
        self.baseline = baseline
        self.limits: Sequence[Limit] = ()
        self._stages = stages
        # Starting from the baseline means that the first capture cannot raise an alarm alone.
        self._recent = np.tile(baseline.centre, (stages.persistence, 1))
        self._prognosis = Prognosis(stages)
        # Asking whether a stage meets a protocol is slow, so it is not done at every capture.
        indicator, classifier = stages.indicator, stages.classifier
        self._explaining = indicator if isinstance(indicator, Explaining) else None
        self._weighing = classifier if isinstance(classifier, Weighing) else None
        self._recall: Recall | None = None
        if isinstance(indicator, Remembering):
            settings = stages.settings
            self._recall = Recall(indicator, settings.indicator, settings.baseline)

    def fit(self, rows: Array) -> None:
        """Give the indicator the rows that the baseline was learned from."""
        if self._recall:
            self._recall.fit(rows, self.baseline)

    def remarks(self) -> list[str]:
        placed = [it.remark for it in self.limits if it.remark]
        return placed + (self._recall.remarks() if self._recall else [])

    def update(self, values: Array, age: float) -> None:
        standing = self.standing
        values = self._stages.catalogue.held(values, self._recent[-1])
        self._recent = recent = np.vstack((self._recent[1:], values))
        lasting, grade = short_median(recent), standing.latch.grade
        evidence = Evidence(recent, lasting, self.baseline, self.limits, age, grade=grade)
        finding = self._judge(*self._recalled(evidence))
        standing.reasons = self._reasons(finding) if standing.alarmed else ()
        self._prognosis.update(standing, finding)

    def _recalled(self, evidence: Evidence) -> tuple[Indicator, Evidence]:
        """The indicator with its memory, or the departure while that has yet to be fitted."""
        recall = self._recall
        if recall is None:
            return self._stages.indicator, evidence
        if recall.memory is None:
            # An asset in alarm must not teach it what is normal.
            if not self.standing.alarmed:
                recall.gather(evidence.recent[-1], self.baseline)
            return self._stages.departure, evidence
        memory = recall.advance(replace(evidence, memory=recall.memory))
        return self._stages.indicator, replace(evidence, memory=memory)

    def _judge(self, indicator: Indicator, evidence: Evidence) -> Finding:
        """Set health and state."""
        stages, standing = self._stages, self.standing
        reading = indicator.read(evidence)
        # No model may silence a bearing's levels: too few lives are on record to know every fault.
        levels = None
        if isinstance(stages.departure, Vibration) and not isinstance(indicator, Vibration):
            levels = stages.departure.read(evidence)
            if reading.grade is None:
                reading = replace(reading, grade=levels.grade)
        evidence = replace(evidence, reading=reading)
        # A broken rod takes the force down, where no training life went. The model sees no wear
        # in that, so the departure has to speak for it.
        unworn = indicator.knows_failure and reading.lasting > _UNWORN
        departed = (levels or stages.departure.read(evidence)).lasting if unworn else 1.0
        strange = departed < _DEPARTED
        to_limit = min((it.health(evidence.lasting[it.index]) for it in self.limits), default=1.0)
        by_user = min(to_limit, 1 - stages.zones.wear(evidence.lasting).max())
        standing.health = float(min(reading.lasting, by_user, departed if strange else 1.0))

        verdict = stages.classifier.classify(evidence, reading.lasting)
        verdict = max(verdict, grade_of_health(by_user))
        if levels and levels.grade:
            verdict = max(verdict, levels.grade)
        if strange:
            verdict = max(verdict, Grade.FAULTY, grade_of_health(departed))
        standing.latch.update(verdict, standing.health, stages.persistence)
        standing.judged, standing.conflict = True, None
        if self._weighing:
            standing.conflict = float(self._weighing.conflict(evidence, reading.lasting))
        return Finding(indicator, evidence, reading, to_limit, unworn, departed)

    def _reasons(self, finding: Finding) -> tuple[Reason, ...]:
        evidence, stood_in = finding.evidence, finding.indicator is not self._stages.indicator
        own = self._explaining.reasons(evidence) if self._explaining and not stood_in else ()
        # While an alarm waits to clear, nothing may be out any more. Its reasons still stand.
        return own or self._stages.departure.reasons(evidence) or self.standing.reasons

    def save(self) -> SavedTrack:
        histories = {name: it.to_bytes() for name, it in self._prognosis.histories.items()}
        recall = self._recall.save() if self._recall else None
        return SavedTrack(self._recent.tolist(), histories, self.standing, recall)

    def restore(self, saved: SavedTrack, features: Indices) -> bool:
        """Whether the indicator has all that it had. If not, it is fitted again."""
        recent = np.vstack((self._recent, picked(saved.recent, features, 0.0)))
        self._recent = recent[-self._stages.persistence :]
        histories = {name: History.from_bytes(raw) for name, raw in saved.histories.items()}
        self.standing, self._prognosis.histories = saved.standing, histories
        same_layout = np.array_equal(features, np.arange(len(saved.recent[0])))
        return self._recall is None or self._recall.restore(saved.recall if same_layout else None)
