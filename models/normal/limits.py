"""The user's limits, as health: 1 at the baseline, 0 at the limit."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.quantities import is_electric, is_named_velocity, quantity_of
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.settings import AssetSettings

# A limit this many times its baseline was probably given in another unit.
_FAR = 100
# Wear may move these either way, whatever it does to their channel's size.
_SHAPES = ("skewness", "kurtosis", "crest", "excess_at", "rpm")


@dataclass(frozen=True)
class Bound:
    """One limit, as the user gave it."""

    name: str
    """Its feature's, unless it is one of `lower_limits`."""
    feature: str
    index: int
    value: float
    side: int
    """1 for an upper limit, -1 for a lower one, and 0 where the baseline must tell."""
    mirrored: bool
    """It is on the size of a load that has one sign in a push and the other in a pull."""

    def facing(self, value: float) -> float:
        """With that value's sign, if it is mirrored."""
        return math.copysign(self.value, value) if self.mirrored else self.value

    def is_passed_by(self, value: float) -> bool:
        now, most = (abs(it) if self.mirrored else it for it in (value, self.value))
        return self.side * (now - most) > 0


@dataclass(frozen=True)
class Limit:
    """One limit, as one regime meets it."""

    name: str
    feature: str
    index: int
    value: float
    room: float
    """From the baseline to the limit, with its sign."""
    remark: str | None
    """What the user may not have meant by it."""

    def health(self, value: float) -> float:
        return (self.value - value) / self.room


def bounds_of(settings: AssetSettings, catalogue: Catalogue) -> list[Bound]:
    def bound(name: str, feature: str, value: float, side: int) -> Bound:
        index = catalogue.index[feature]
        mirrored = catalogue.mode == "stroke" and bool(catalogue.signed[index])
        return Bound(name, feature, index, value, side, mirrored)

    return [
        *(
            bound(it, it, value, _harmful_side(it, settings, catalogue))
            for it, value in settings.limits.items()
        ),
        *(bound(f"{it}, from below", it, value, -1) for it, value in settings.lower_limits.items()),
    ]


def _harmful_side(feature: str, settings: AssetSettings, catalogue: Catalogue) -> int:
    channel, suffix = catalogue.pairs[catalogue.index[feature]]
    unit = catalogue.units[channel]
    if feature in settings.lower_limits or suffix == "duration":
        return 1
    if suffix in _SHAPES and not (settings.vibrates and suffix in ("kurtosis", "crest")):
        return 0
    if channel in settings.harmful:
        return int(settings.harmful[channel] == "high")
    if (quantity := quantity_of(channel, unit)) == "load":
        return int(catalogue.mode == "stroke")
    shakes = settings.vibrates and not is_electric(channel, unit) and suffix != "mean"
    return int(bool(quantity or shakes or (not unit and is_named_velocity(channel))))


def place_limits(
    bounds: Sequence[Bound], catalogue: Catalogue, baseline: Baseline, regimes: Collection[Baseline]
) -> list[Limit]:
    """Set each against `baseline`, which is one of `regimes`.

    One whose side is open is an upper limit unless every regime starts above it. A limit on a
    signed feature, such as the mean force, is mirrored for the direction that has the other sign.
    """
    placed = []
    for bound in (it for it in bounds if baseline.known[it.index]):
        index, feature, side, remark = bound.index, bound.feature, bound.side, None
        sign = 1.0 if side and not bound.mirrored else float(np.sign(baseline.yardstick[index]))
        signs = {np.sign(it.yardstick[index]) for it in regimes}
        both_ways = bound.mirrored if side else len(signs) > 1
        level = abs(bound.value) if both_ways else bound.value * sign
        starts = (it.centre[index] * np.sign(it.yardstick[index]) for it in regimes)
        if not side and all(it > level for it in starts):
            side = -1
            remark = f"the limit on {feature} is under its baseline, so it is a lower limit"
        elif catalogue.is_size(feature) and level > _FAR * abs(baseline.yardstick[index]):
            remark = f"the limit on {feature} is over {_FAR} times its baseline; check its unit"
        side = side or 1
        distance = side * (level - baseline.centre[index] * sign)
        # A regime that starts at or past the limit has no room, but health still needs a scale.
        room = side * sign * max(distance, baseline.spread[index])
        placed.append(Limit(bound.name, feature, index, level * sign, float(room), remark))
    return placed
