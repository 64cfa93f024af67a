"""Tells a throw that never got to its end from one that was only slow or quick."""

import math

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.assessment import INCOMPLETE, JAM
from wearwatch.models.features.throw import POINTS, SHARES, Failure, Throw
from wearwatch.models.normal.throws.reference import Reference

# The reference is believed after this many throws, and a time this many spreads from it is odd.
_KNOWN, _ODD = 3, 4.0
# A jam holds its load at the end. At these multiples of the usual time it is held at these
# multiples of the usual throw's heavier parts: the longer it overran, the less it needs.
_OVERRUNS, _HELD = (1.25, 2.25), (1.5, 0.9)
# An incomplete throw is like the start of the usual one, and a quick one like all of it. At these
# shares of the usual time, the start need only fit within these multiples of the whole's error.
_SHORTFALLS, _FITS = (0.4, 0.75, 0.93), (5.0, 1.2, 0.5)
# The supply and the cold change a throw's pace by this much.
_PACES = np.linspace(0.88, 1.12, 7)[:, None]
# The end of a throw is at least this share of the usual time.
_END = 0.1


def failure_of(throw: Throw, reference: Reference) -> Failure | None:
    longer = throw.seconds / reference.seconds
    if reference.count < _KNOWN or abs(longer - 1) < _ODD * reference.scatter:
        return None
    if _SHORTFALLS[-1] <= longer < _OVERRUNS[0]:
        return None
    curve, usual, inrush = throw.curves[0], reference.curves[0], reference.phases.inrush
    end = curve[-math.ceil(POINTS * min(max(longer - 1, _END) / longer, 1)) :]
    heavy = float(np.quantile(usual[inrush:], 0.9))
    if np.quantile(end, 0.25) >= (held := heavy * np.interp(longer, _OVERRUNS, _HELD)):
        free = np.flatnonzero(curve < min(held, np.median(end) * 0.9))
        reached = longer * int(free[-1] + 1) / POINTS if len(free) else 0.0
        return Failure(JAM, throw.seconds, reference.seconds, min(reached, 1.0))
    if longer > 1:
        return None
    running = slice(min(math.ceil(inrush / longer), POINTS // 2), None)
    starts = np.interp(SHARES * longer * _PACES, SHARES, usual)
    start, whole = (_error(curve[running], it[:, running]) for it in (starts, usual[None]))
    if start > np.interp(longer, _SHORTFALLS, _FITS) * whole:
        return None
    return Failure(INCOMPLETE, throw.seconds, reference.seconds, longer)


def _error(curve: Array, shapes: Array) -> float:
    """Of the shape that fits best once it is as high. It is never under 1 % of the curve."""
    gains = curve.mean() / np.maximum(shapes.mean(axis=1, keepdims=True), 1e-300)
    return float(np.abs(curve - gains * shapes).mean(axis=1).min() + 0.01 * abs(curve.mean()))
