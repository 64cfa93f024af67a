"""Takes one regime's captures through the checks, to a verdict and a forecast."""

from collections.abc import Sequence

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices, picked, short_median
from wearwatch.models.checks import Answer, Check
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.history import History
from wearwatch.models.monitor.memories import KeptMemory, SavedMemory
from wearwatch.models.monitor.prognosis import Forecasts, Outlook, Prognosis
from wearwatch.models.monitor.verdict import Verdict
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.limits import Limit
from wearwatch.models.stages import Context, Forecaster, Observation

# A sound regime's forecast gives way to a newer one once this share of it has been used.
_LAPSED_SHARE = 0.1


class SavedTrack(msgspec.Struct):
    recent: list[list[float]]
    histories: dict[str, bytes]
    verdict: Verdict
    forecasts: Forecasts
    memories: dict[str, SavedMemory]


class Track:
    def __init__(
        self, context: Context, checks: Sequence[Check], forecaster: Forecaster, baseline: Baseline
    ) -> None:
        self.baseline, self.verdict = baseline, Verdict()
        self.limits: Sequence[Limit] = ()
        self.prognosis = Prognosis(forecaster, context)
        self._catalogue, self._checks, settings = context.catalogue, checks, context.settings
        self._memories = {
            it.name: KeptMemory(it.learner, settings.baseline) for it in checks if it.learner
        }
        # Starting from the baseline means that the first capture cannot raise an alarm alone.
        self._recent = np.tile(baseline.centre, (settings.alarm.persistence, 1))

    def fit(self, rows: Array) -> None:
        """Give the checks the rows that the baseline was learned from."""
        for memory in self._memories.values():
            memory.fit(rows, self.baseline)

    def remarks(self) -> list[str]:
        placed = [it.remark for it in self.limits if it.remark]
        return placed + [remark for it in self._memories.values() for remark in it.remarks()]

    def update(self, measurement: Measurement, age: float, time: float | None) -> None:
        verdict, values = self.verdict, self._catalogue.held(measurement.values, self._recent[-1])
        self._recent = recent = np.concatenate((self._recent[1:], values[None]))
        seen = Observation(
            recent, short_median(recent), self.baseline, self.limits, age, grade=verdict.grade
        )
        answers = [answer for it in self._checks if (answer := self._ask(it, seen))]
        verdict.update(answers, len(recent), measurement.regime, time)
        if verdict.grade:
            verdict.explain(answers, self._catalogue, seen.lasting, self.baseline.usual)
        trends = [trend for it in answers for trend in it.trends]
        self.prognosis.update(trends, seen, verdict.health, alarmed=bool(verdict.grade))

    def _ask(self, check: Check, seen: Observation) -> Answer | None:
        if check.learner:
            seen = self._memories[check.name].take(seen)
        return check.stand_in(seen) if check.learner and not seen.memory else check.judge(seen)

    def outlooks(self, age: float, newest: float) -> Sequence[Outlook]:
        """Those that stand. A sound regime that is not in use must not count the asset down."""
        made, outlooks = self.prognosis.latest.forecast_age, self.prognosis.latest.outlooks
        if self.verdict.grade or made == newest:
            return outlooks
        return [it for it in outlooks if age - made <= _LAPSED_SHARE * (it.due[0] - made)]

    def save(self) -> SavedTrack:
        prognosis = self.prognosis
        histories = {name: it.to_bytes() for name, it in prognosis.histories.items()}
        memories = {name: it.save() for name, it in self._memories.items()}
        return SavedTrack(
            self._recent.tolist(), histories, self.verdict, prognosis.latest, memories
        )

    def restore(self, saved: SavedTrack, features: Indices) -> list[str]:
        """Returns the names of the checks whose memory must be fitted again."""
        recent = np.vstack((self._recent, picked(saved.recent, features, 0.0)))
        self._recent = recent[-len(self._recent) :]
        self.verdict, self.prognosis.latest = saved.verdict, saved.forecasts
        self.prognosis.histories = {
            name: History.from_bytes(it) for name, it in saved.histories.items()
        }
        kept = saved.memories if np.array_equal(features, np.arange(len(saved.recent[0]))) else {}
        return [name for name, it in self._memories.items() if not it.restore(kept.get(name))]
