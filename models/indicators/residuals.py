"""Health of a machine with slow channels: how far the worst is from what was expected of it."""

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import CRITICAL_HEALTH, Grade
from wearwatch.models.capture import DAY
from wearwatch.models.indicators.departure import BEYOND_LIMIT, Departure
from wearwatch.models.normal.expectation.limits import SOUND
from wearwatch.models.normal.expectation.scores import Scores
from wearwatch.models.stages import Context, Observation, Reading

# An alarm stands until every score is back under this share of `alarm.faulty`.
_CLEAR = 0.7
# However steady the machine was, critical also takes a change of this share of the usual level.
# It then stays so down to half of that, or it would come and go as the machine warms and cools.
_CRITICAL_SHARE = 0.25
# A sound vibration moves by up to this share of its level, at loads that the baseline has not seen.
# So in the first day of running, a smaller change costs health, and raises no alarm.
_SLIGHT_SHARE = 0.1


class Residuals:
    """Until there are scores, as after an upgrade, it is the departure."""

    knows_failure = False

    def __init__(self, context: Context) -> None:
        self._alarm, self._departure = context.settings.alarm, Departure(context)

    def read(self, seen: Observation) -> Reading:
        if not (scores := seen.scores):
            return self._departure.read(seen)
        spreads, health = scores.spreads, 1.0
        if spreads.max() > SOUND:
            changes = np.maximum(np.abs(scores.offsets()), scores.moves())
            health -= (1 - CRITICAL_HEALTH) * self._wear(seen, scores, changes)
            lately = np.maximum(changes, np.abs(seen.lasting - seen.usual))
            slight = scores.roles.shaking & (lately < _SLIGHT_SHARE * np.abs(seen.usual))
            spreads = np.where(slight & (seen.age < DAY), np.minimum(spreads, SOUND), spreads)
        grade = Grade(bool(spreads.max() >= self._alarm.faulty * (_CLEAR if seen.grade else 1)))
        return Reading(health, health, grade, blame=_blame if grade else None, spreads=spreads)

    def _wear(self, seen: Observation, scores: Scores, changes: Array) -> float:
        """It is 1 where the asset is critical."""
        reaches = (BEYOND_LIMIT * abs(it.room) / scores.spread[it.index] for it in seen.limits)
        critical = max(self._alarm.critical, min(reaches, default=0.0), 2 * SOUND)
        share = _CRITICAL_SHARE / (2 if seen.grade == Grade.CRITICAL else 1)
        least = np.maximum(share * np.abs(seen.usual), scores.spread)
        beyond = (scores.spreads - SOUND) / (critical - SOUND)
        return float(np.minimum(beyond, changes / least).max())


def _blame(seen: Observation) -> Array | None:
    return (
        np.where((it.spreads > SOUND) & ~it.echoes(), it.spreads, 0.0)
        if (it := seen.scores)
        else None
    )
