"""Finds the assets that stand apart from the others of their type.

Each is taken to be sound when it is fitted, so only its fellows can show that it never was.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from wearwatch.models.arrays import NORMAL_MAD
from wearwatch.models.assessment import Assessment

Name = tuple[str, str]
"""An agent and an asset."""

# With fewer, there is no telling which are the usual ones.
FEWEST = 5
# Spreads from the others' middle. A spread of few is itself unsure, so five must be twice as far.
_APART = 4.0
# However alike the others are, a smaller share of their level is not worth a visit.
_LEAST = 0.15


@dataclass(frozen=True)
class Difference:
    feature: str
    unit: str
    level: float
    middle: float
    """Of its type."""
    excess: float
    """How many times the least that stands apart."""


def levels_of(said: Iterable[Assessment]) -> dict[tuple[str, str], float]:
    """By feature and unit. A throw's two directions count alike, whichever is which."""
    found: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for it in said:
        for feature, read in it.values.items():
            size = abs(read.value) if it.direction else read.value
            found[feature, read.unit][it.direction or ""].append(size)
    return {key: sum(map(median, ways.values())) / len(ways) for key, ways in found.items()}


def odd_ones(
    levels: Mapping[Name, Mapping[tuple[str, str], float]],
) -> dict[Name, list[Difference]]:
    """Among assets of one type. The farthest comes first, and so does its farthest feature."""
    features: dict[tuple[str, str], dict[Name, float]] = defaultdict(dict)
    for name, own in levels.items():
        for key, level in own.items():
            features[key][name] = level
    found = [
        it
        for key, each in features.items()
        # One that few have is behind their findings, and those are no fair sample.
        if len(each) >= FEWEST and 2 * len(each) > len(levels)
        for it in _apart(*key, each)
    ]
    odd: dict[Name, list[Difference]] = {}
    for name, it in sorted(found, key=lambda it: -it[1].excess):
        odd.setdefault(name, []).append(it)
    return odd


def _apart(
    feature: str, unit: str, each: Mapping[Name, float]
) -> Iterator[tuple[Name, Difference]]:
    levels: Sequence[float] = list(each.values())
    middle = median(levels)
    spread = median(abs(it - middle) for it in levels) / NORMAL_MAD
    least = max(_APART * (1 + FEWEST / len(levels)) * spread, _LEAST * abs(middle))
    for name, level in each.items():
        if abs(level - middle) > least > 0:
            yield name, Difference(feature, unit, level, middle, abs(level - middle) / least)
