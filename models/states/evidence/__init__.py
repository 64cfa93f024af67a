"""States by fuzzy c-means, fused across sensors by Dempster's rule: Ramezani et al. 2019.

The first of its four states is healthy, the last critical, and the two between are faulty. Most of
a life is healthy, so the second centre can lie within a sound machine's scatter: as for the SVM,
the asset's own baseline must agree that there is a fault. An indicator that does not follow the
sensors apart counts as one sensor.
"""

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.assessment import Grade
from wearwatch.models.errors import ModelError
from wearwatch.models.stages import Context, Evidence
from wearwatch.models.states.evidence.belief import STATES, combined, fused_state, masses
from wearwatch.models.states.limit import LimitClassifier

_GRADES = np.array([Grade.HEALTHY, Grade.FAULTY, Grade.FAULTY, Grade.CRITICAL], dtype=np.intp)


class WearStates(msgspec.Struct, frozen=True):
    centres: dict[str, list[float]]
    """By channel, or under "" for an indicator of one number."""

    def __post_init__(self) -> None:
        if not self.centres or any(len(it) != STATES for it in self.centres.values()):
            raise ValueError(f"each sensor must have {STATES} centres")

    def sensors(self, context: Context) -> list[str]:
        """Their names, in the order of this asset's channels, which need not be the model's."""
        channels = context.catalogue.channels
        if "" in self.centres:
            return [""]
        if set(channels) != set(self.centres):
            raise ModelError(
                f"it fuses the channels {', '.join(self.centres)}; use just those, or train again"
            )
        return list(channels)

    def table(self, sensors: list[str]) -> Array:
        return np.array([self.centres[it] for it in sensors])


def grades_of(wear: Array, centres: Array) -> Indices:
    return _GRADES[fused_state(wear, centres)]


class EvidenceClassifier:
    def __init__(self, context: Context) -> None:
        states = context.trained("classifier", "evidence", WearStates)[1]
        self._centres = states.table(states.sensors(context))
        self._thresholds = LimitClassifier(context)

    def classify(self, evidence: Evidence, health: float) -> Grade:
        if (settled := self._thresholds.settled(evidence, health)) is not None:
            return settled
        return Grade(int(grades_of(self._wear(evidence, health), self._centres)))

    def conflict(self, evidence: Evidence, health: float) -> float:
        return float(combined(masses(self._wear(evidence, health), self._centres))[1])

    def _wear(self, evidence: Evidence, health: float) -> Array:
        sensors = evidence.reading.sensors if evidence.reading else ()
        apart = len(sensors) == len(self._centres)
        return np.array(sensors) if apart else np.full(len(self._centres), 1 - health)
