"""States by fuzzy c-means, fused across sensors by Dempster's rule: Ramezani et al. 2019.

The first of its four states is healthy, the last critical, and the two between are faulty. Most of
a life is healthy, so the second centre can lie within a sound machine's scatter: as for the SVM,
the asset's own baseline must agree that there is a fault. An indicator that does not follow the
sensors apart counts as one sensor. An operating condition is a regime, and has centres of its own
if several training lives ran in it.

These are equations 4 to 6 and 30 to 37. Equation 35 has lost its numerator, and the conflict of
equation 32 sums over disjoint sets. The clusters start evenly spaced and not at random, so that a
model can be made again.
"""

from collections.abc import Sequence

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.assessment import Grade
from wearwatch.models.errors import ModelError
from wearwatch.models.stages import Context, Observation, Reading
from wearwatch.models.states.limit import LimitClassifier

STATES = 4

# The paper gives no exponent m. With the usual 2, memberships go with inverse squared distance.
_FUZZINESS = 2
_MOST_ROUNDS, _SETTLED = 1000, 1e-8
# A value on a centre is taken to be this far from it. Two sensors that are each certain of another
# state then still leave Dempster's rule something to divide by.
_NEAREST = 1e-9
# Readings within this share of each other are one operating condition.
_SAME_CONDITION = 0.05
_GRADES = np.array([Grade.HEALTHY, Grade.FAULTY, Grade.FAULTY, Grade.CRITICAL], dtype=np.intp)


def fuzzy_centres(values: Array, count: int = STATES) -> Array:
    """Fuzzy c-means of one number a capture. The centres come in rising order."""
    centres = np.linspace(values.min(), values.max(), count)
    for _ in range(_MOST_ROUNDS):
        weights = _shares(values[:, None] - centres, 2 / (_FUZZINESS - 1)) ** _FUZZINESS
        before, centres = centres, values @ weights / weights.sum(axis=0)
        if np.abs(centres - before).max() <= _SETTLED * np.ptp(values):
            break
    return np.sort(centres)


def masses(wear: Array, centres: Array) -> Array:
    """Equation 35. ... x sensors and sensors x states in, ... x sensors x states out."""
    return _shares(wear[..., None] - centres, 1)


def combined(beliefs: Array) -> tuple[Array, Array]:
    """Dempster's rule over the sensors: the joint mass on each state, and the conflict k."""
    agreed = np.maximum(beliefs.prod(axis=-2), np.finfo(float).tiny)
    total = agreed.sum(axis=-1)
    return agreed / total[..., None], np.maximum(1 - total, 0)


def fused_state(wear: Array, centres: Array) -> Indices:
    """The state of greatest joint mass, from 0. That is the least product of distances."""
    distances = np.maximum(np.abs(wear[..., None] - centres), _NEAREST)
    return np.asarray(distances.prod(axis=-2).argmin(axis=-1))


def _shares(offsets: Array, power: float) -> Array:
    nearness = np.maximum(np.abs(offsets), _NEAREST) ** -power
    return np.asarray(nearness / nearness.sum(axis=-1, keepdims=True))


def alike(point: Sequence[float], other: Sequence[float]) -> bool:
    """Whether two regimes' readings are one operating condition. No readings are none."""
    return 0 < len(point) == len(other) and bool(np.allclose(point, other, _SAME_CONDITION, 0))


class Condition(msgspec.Struct, frozen=True):
    point: list[float]
    centres: dict[str, list[float]]


class WearStates(msgspec.Struct, frozen=True):
    centres: dict[str, list[float]]
    """By channel, or under "" for an indicator of one number."""
    conditions: list[Condition] = []
    """The same for each operating condition that had lives enough of its own."""

    def __post_init__(self) -> None:
        for each in (self.centres, *(it.centres for it in self.conditions)):
            sizes = {len(it) for it in each.values()}
            if sizes != {STATES} or each.keys() != self.centres.keys():
                raise ValueError(f"each sensor must have {STATES} centres")

    def condition(self, point: Sequence[float]) -> Condition | None:
        return next((it for it in self.conditions if alike(point, it.point)), None)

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

    def table(self, sensors: list[str], point: Sequence[float] = ()) -> Array:
        centres = (self.condition(point) or self).centres
        return np.array([centres[it] for it in sensors])


def grades_of(wear: Array, centres: Array) -> Indices:
    return _GRADES[fused_state(wear, centres)]


class EvidenceClassifier:
    def __init__(self, context: Context) -> None:
        self._states = context.trained("classifier", "evidence", WearStates)[1]
        self._sensors = self._states.sensors(context)
        self._thresholds = LimitClassifier(context)

    def classify(self, seen: Observation, reading: Reading) -> tuple[Grade, float]:
        centres = self._states.table(self._sensors, seen.point)
        apart = len(reading.sensors) == len(centres)
        wear = np.array(reading.sensors if apart else [1 - reading.lasting] * len(centres))
        if (grade := self._thresholds.settled(seen, reading)) is None:
            grade = Grade(int(grades_of(wear, centres)))
        return grade, float(combined(masses(wear, centres))[1])
