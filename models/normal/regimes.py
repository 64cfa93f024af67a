"""Sorts captures into regimes by speed or load, finding the regimes as they come."""

import math
from collections.abc import Collection, Sequence

import msgspec

from wearwatch.models.features.measurement import Level

# Each has a baseline and a history, which every commit writes.
MOST_REGIMES = 12
# With no tolerance given, a regime reaches this share of the channel's highest level each way.
_TOLERANCE = 0.05
# A level counts once it has been read this often, so that a glitch sets no tolerance.
_REAL = 3
# The regime that a machine is in reaches this many times as far, so noise at its edge moves none.
_HYSTERESIS = 1.5
# Regimes within this share of the tolerance are equally near, and the more used one is taken.
_NEAR = 0.5
# A regime is given up after this many baselines' worth of captures elsewhere,
_BASELINES_AWAY = 10
# and this many times the longest absence that it has come back from, such as a weekend's.
_ABSENCES = 3
# Stands between the direction and the speed or load in a regime's key.
_AT = " at "


def regime_key(direction: str, point: str) -> str:
    return f"{direction}{_AT}{point}"


def direction_of(regime: str) -> str:
    return regime.partition(_AT)[0]


def operating_point(regime: str) -> str:
    """The part of a regime's key that names its speed or load."""
    return regime.partition(_AT)[2]


class Regime(msgspec.Struct, array_like=True):
    centre: list[float]
    visits: int = 0
    away: int = 0
    """Captures since the last visit."""
    longest_away: int = 0

    def patience(self, baseline: int) -> int:
        return max(_BASELINES_AWAY * baseline, _ABSENCES * self.longest_away)


class Regimes(msgspec.Struct):
    known: dict[str, Regime] = msgspec.field(default_factory=dict)
    """By name, which gives the readings that it was first seen at."""
    current: str = ""

    def find(self, point: Sequence[Level]) -> str | None:
        tolerances = self._tolerances(point)

        def distance(name: str) -> float:
            offsets = zip(point, self.known[name].centre, tolerances, strict=True)
            farthest = max(abs(it.reading - centre) / room for it, centre, room in offsets)
            return max(farthest / (_HYSTERESIS if name == self.current else 1), _NEAR)

        name = min(self.known, key=lambda it: (distance(it), -self.known[it].visits), default=None)
        return name if name is not None and distance(name) <= 1 else None

    def at_rest(self, point: Sequence[Level]) -> bool:
        pairs = zip(point, self._tolerances(point), strict=True)
        return any(abs(it.reading) <= room for it, room in pairs)

    def spare(self, learned: Collection[str], baseline: int) -> str | None:
        """The regime to forget for a new one: barely seen, or else long given up."""
        known = self.known
        if unlearned := [it for it in known if it not in learned]:
            return min(unlearned, key=lambda it: (known[it].visits, -known[it].away))
        left = [name for name, it in known.items() if it.away >= it.patience(baseline)]
        return max(left, key=lambda it: known[it].away, default=None)

    def open(self, point: Sequence[Level]) -> str:
        name = ", ".join(f"{it.channel} {it.reading:.6g}" for it in point)
        self.known.setdefault(name, Regime([it.reading for it in point]))
        return name

    def visit(self, name: str | None, point: Sequence[Level], *, settling: bool) -> None:
        """While a regime is `settling`, its centre is the mean of its readings."""
        for other in self.known.values():
            other.away += 1
        if name is None:
            return
        regime, self.current = self.known[name], name
        regime.visits += 1
        regime.longest_away, regime.away = max(regime.longest_away, regime.away - 1), 0
        if settling:
            pairs = zip(point, regime.centre, strict=True)
            regime.centre = [old + (it.reading - old) / regime.visits for it, old in pairs]

    def _tolerances(self, point: Sequence[Level]) -> list[float]:
        real = [it.centre for it in self.known.values() if it.visits >= _REAL]
        highest = (
            max(map(abs, it)) for it in zip([it.reading for it in point], *real, strict=True)
        )
        return [
            it.tolerance or _TOLERANCE * top or math.inf
            for it, top in zip(point, highest, strict=True)
        ]
