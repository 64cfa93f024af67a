"""Turns segments of the health indicator into states, with no help from the user.

The paper has one life that happens to fall into three segments. Here each life's segments give
the health at which it turned faulty and critical. The medians of those label every life, so that
one state means the same in all of them.
"""

from dataclasses import dataclass

import numpy as np

from wearwatch.models.arrays import Array, Indices, running_median
from wearwatch.models.assessment import Grade
from wearwatch.models.training.segmentation import SHORTEST_SEGMENT, best_segmentation, silhouette

# Segments that stay this close to the first in health are healthy; to the last, critical.
_ALIKE = 0.15
# A last segment that starts above this health would cry wolf, so it is split if it can be.
_EARLY = 0.35
# Below this silhouette, two parts are not distinct: each capture is less than twice
# as far from the other part as from its own.
_DISTINCT = 0.5
# Health at a cut is judged on this many captures on either side.
_AROUND = 3
# A cut at the very onset of wear is as healthy as the captures before it, and would label them
# all faulty by chance. So its level is kept under all but this share of them.
_SOUND_UNDER = 0.25


@dataclass(frozen=True)
class Levels:
    """The health below which an asset is faulty, and critical. Equal if wear came in one step."""

    faulty: float
    critical: float

    def label(self, health: Array) -> Indices:
        """Each state starts where health passes its level for good, so labels never go back."""
        grades = np.full(len(health), Grade.HEALTHY, dtype=np.intp)
        for grade, level in ((Grade.FAULTY, self.faulty), (Grade.CRITICAL, self.critical)):
            above = np.concatenate(([0.0], np.cumsum(np.sign(health - level))))
            grades[int(np.argmax(above)) :] = grade
        return grades


def divide(health: Array) -> tuple[Levels, int]:
    """One life's levels, and how many segments its silhouette chose."""
    # The paper uses a moving average, which turns a step into a ramp that becomes a segment.
    smooth = running_median(health)
    ends = best_segmentation(smooth)
    means = [float(part.mean()) for part in np.split(smooth, ends[:-1])]
    worn = next((it for it, mean in enumerate(means) if mean < means[0] - _ALIKE), len(means) - 1)
    last = next(it for it in range(worn, len(means)) if means[it] <= means[-1] + _ALIKE)
    faulty, critical = ends[worn - 1], ends[last - 1]

    def level(cut: int) -> float:
        sides = (smooth[max(cut - _AROUND, 0) : cut], smooth[cut : cut + _AROUND])
        return float(np.mean([np.median(side) for side in sides]))

    if critical == faulty or level(critical) > _EARLY:
        critical += _second_stage(health[critical:], smooth[critical:])
    first = min(level(faulty), float(np.quantile(health[:faulty], _SOUND_UNDER)))
    return Levels(first, min(level(critical), first)), len(ends)


def _second_stage(health: Array, smooth: Array) -> int:
    """Where the last segment splits into a milder and a worse part; 0 if it does not."""
    cuts = range(SHORTEST_SEGMENT, len(health) - SHORTEST_SEGMENT + 1)
    if not cuts:
        return 0
    # The cut at which the two parts' means differ most, for their sizes.
    before = np.array(cuts)
    excess = np.cumsum(smooth - smooth.mean())[before - 1]
    cut = int(before[np.argmax(excess / np.sqrt(before * (len(health) - before)))])
    worse = np.median(health[cut:]) < np.median(health[:cut])
    return cut if worse and silhouette(health, [cut, len(health)]) >= _DISTINCT else 0


def common_levels(levels: list[Levels]) -> Levels:
    faulty, critical = np.median([(it.faulty, it.critical) for it in levels], axis=0)
    # An index that leaps at the end can have its first cut beyond failure, which few lives reach.
    return Levels(max(float(faulty), 0.0), max(float(critical), 0.0))
