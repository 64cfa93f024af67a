"""Turns the wear that each feature shows into an assessment's reasons."""

import numpy as np
from msgspec import UNSET, UnsetType

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import Reason, significant
from wearwatch.models.features.vibration import LINE, LINE_HZ
from wearwatch.models.stages import Context, Evidence
from wearwatch.models.zones import Zones

_MOST_REASONS = 3


class Reasons:
    def __init__(self, context: Context) -> None:
        self._names = context.catalogue.names
        self._index = context.catalogue.index
        self._zones = Zones(context.settings, context.catalogue)

    def with_limits(self, wear: Array, evidence: Evidence) -> Array:
        """The user's limits and zones count too."""
        wear = np.maximum(wear, self._zones.wear(evidence.lasting))
        for limit in evidence.limits:
            used = 1 - limit.health(evidence.lasting[limit.index])
            wear[limit.index] = max(used, wear[limit.index])
        return wear

    def ranked(self, wear: Array, evidence: Evidence) -> tuple[Reason, ...]:
        """The features that have used most of their room. Their shares add up to 1."""
        baseline = evidence.baseline
        worst = [it for it in np.argsort(-wear, kind="stable")[:_MOST_REASONS] if wear[it] > 0]
        weights = np.square(wear[worst])
        return tuple(
            Reason(
                feature=self._names[place],
                share=round(float(share), 2),
                value=significant(evidence.lasting[place]),
                baseline=significant(baseline.centre[place]) if baseline.known[place] else None,
                hz=self._frequency(self._names[place], evidence),
            )
            for place, share in zip(worst, weights / (weights.sum() or 1), strict=True)
        )

    def _frequency(self, feature: str, evidence: Evidence) -> float | UnsetType:
        place = self._index.get(feature.removesuffix(LINE) + LINE_HZ)
        return UNSET if place is None else round(float(evidence.lasting[place]), 1)
