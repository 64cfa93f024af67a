"""Which features of an asset can show harm, and by moving which way."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.quantities import quantity_of
from wearwatch.models.features.stroke import SIZES
from wearwatch.models.features.throw import EXCESS, LOCK, RIPPLE, TRAVEL
from wearwatch.models.normal.baseline import Baseline

WAYS = {"high": 1.0, "low": -1.0, "both": 0.0}
# A load has an inrush if it begins above its mean, and peaks at this many times its RMS. That peak
# follows the supply, which wanders by this share.
_INRUSH, _SUPPLY = 2.0, 0.025
# A channel repeats if its curve swings this many times as far as it scatters between strokes.
_REPEATS = 4.0
# One that does not, and is no load, has only a level, as a temperature or a vibration has. Its
# least spread is this share of that,
_LOOSE = 0.05
# and it is judged only if it stands this many spreads clear of zero, as a dead sensor does not.
_ALIVE = 2.0


@dataclass(frozen=True)
class Harm:
    judged: Mask
    way: Array
    """1 where a rise is harmful, -1 where a fall is, and 0 where both are."""
    least: Array
    """The smallest spread worth believing. It is 0 for a reading, whose zero is arbitrary."""
    inrushes: list[int]
    """The peaks that are a motor's own, whatever its load."""

    @classmethod
    def of(cls, baseline: Baseline, catalogue: Catalogue, given: Mapping[str, str]) -> "Harm":
        """`given` is high, low or both, by channel."""
        channels, suffixes = np.array(catalogue.pairs).T
        strokes, times = catalogue.mode == "stroke", suffixes == "duration"
        judged, way, least = catalogue.alarming.copy(), times * 1.0, catalogue.least.copy()
        inrushes, points = [], strokes and _is_points(baseline, catalogue)
        for channel, unit in catalogue.units.items():
            own, quantity = (channels == channel) & ~times, quantity_of(channel, unit)
            # Points are greased. Elsewhere a load that falls is backlash, or a belt gone.
            rises = quantity and (points or quantity != "load")
            way[own] = WAYS[given.get(channel, "high" if rises else "both")]
            if not strokes:
                way[own & catalogue.signed] = 0.0
                continue
            own &= ~catalogue.phased
            if way[own].any():
                judged[own] = np.isin(suffixes[own], SIZES)
            if quantity == "load" and has_inrush(baseline.centre, catalogue, channel):
                inrushes.append(catalogue.index[f"{channel}.peak"])
                least[own & np.isin(suffixes, ("peak", "p2p"))] = _SUPPLY
            if _repeats(baseline, own & catalogue.curve):
                # Its first point holds any inrush, which follows the supply.
                judged[np.flatnonzero(own & catalogue.curve)[1:]] = True
            elif quantity != "load":
                alive = baseline.centre > _ALIVE * baseline.spread
                judged[own], least[own] = (alive & (suffixes == "rms"))[own], _LOOSE
        # A further drive's curve slides about in the first one's time.
        judged &= ~catalogue.further | (suffixes == "rms")
        judged |= (catalogue.departing & catalogue.phased) | catalogue.own_times
        way[np.isin(suffixes, (EXCESS, RIPPLE))] = 1.0
        scale = np.where(baseline.known, baseline.yardstick, 1.0)
        return cls(judged & baseline.known, way * np.sign(scale), least * np.abs(scale), inrushes)


def _is_points(baseline: Baseline, catalogue: Catalogue) -> bool:
    """A stroke is taken for a point machine's, unless it has shown neither a lock nor an inrush."""
    locks, travels = (baseline.known[catalogue.of_each_channel(it)] for it in (LOCK, TRAVEL))
    inrushes = (
        has_inrush(baseline.centre, catalogue, it) for it in compress(catalogue.channels, travels)
    )
    return bool(locks.any() or not travels.any() or any(inrushes))


def has_inrush(usual: Array, catalogue: Catalogue, channel: str) -> bool:
    places = catalogue.columns([f"{channel}.{it}" for it in ("curve01", "mean", "peak", "rms")])
    first, mean, peak, rms = np.abs(usual[places])
    return bool(first > mean and peak > _INRUSH * rms)


def _repeats(baseline: Baseline, curve: Mask) -> bool:
    scatter = np.sqrt(np.mean(np.square(baseline.spread[curve])))
    return bool(baseline.centre[curve].std() >= _REPEATS * scatter)
