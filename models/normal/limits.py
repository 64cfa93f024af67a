"""The user's limits, as health: 1 at the baseline, 0 at the limit."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.normal.baseline import Baseline

# A limit this many times its baseline was probably given in another unit.
_FAR = 100


@dataclass(frozen=True)
class Limit:
    """One limit, as one regime meets it."""

    feature: str
    index: int
    value: float
    room: float
    """From the baseline to the limit, with its sign."""
    remark: str | None
    """What the user may not have meant by it."""

    def health(self, value: float) -> float:
        return (self.value - value) / self.room


def place_limits(
    limits: Mapping[str, float],
    catalogue: Catalogue,
    baseline: Baseline,
    regimes: Collection[Baseline],
) -> list[Limit]:
    """Set each limit against `baseline`, which is one of `regimes`.

    A limit is an upper one unless every regime starts above it. A limit on a signed feature,
    such as the mean force, is mirrored for the direction that has the other sign.
    """
    placed = []
    for feature, given in limits.items():
        index = catalogue.index[feature]
        if not baseline.known[index]:
            continue
        signs = {np.sign(it.yardstick[index]) for it in regimes}
        sign = float(np.sign(baseline.yardstick[index]))
        level = abs(given) if len(signs) > 1 else given * sign
        falling = all(it.centre[index] * np.sign(it.yardstick[index]) > level for it in regimes)
        side = -1 if falling else 1
        distance = side * (level - baseline.centre[index] * sign)
        # A regime that starts at or past the limit has no room, but health still needs a scale.
        room = side * sign * max(distance, baseline.spread[index])
        remark = None
        if falling:
            remark = f"the limit on {feature} is under its baseline, so it is a lower limit"
        elif catalogue.is_size(feature) and level > _FAR * abs(baseline.yardstick[index]):
            remark = f"the limit on {feature} is over {_FAR} times its baseline; check its unit"
        placed.append(Limit(feature, index, level * sign, float(room), remark))
    return placed
