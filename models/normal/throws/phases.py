"""Finds the inrush, unlocking, travel and locking on a machine's own curve.

Whatever the make, the load changes sharply where the blades take over from the lock, and again
where they hand back to it, and travel is the steadier stretch between. So each bound is the low end
of the innermost steep edge on its side. A stroke whose steepest edge is in the middle is doing
something else, and has no phases.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearwatch.models.arrays import Array, noise_level
from wearwatch.models.features.throw import POINTS

# An inrush peaks within this many points, at this many times the median load. It has ended once
# the load falls by under this share of that in a point.
_EARLY, _INRUSH, _SETTLED = 8, 1.4, 0.02
# Neither unlocking nor locking takes more than this many points.
_OUTER = 35
# An edge is the change over this many points. It is at least this share of the median load, this
# many times the curve's noise, and this share of the steepest on its side.
_SPAN, _LEAST, _NOISES, _STEEP = 4, 0.04, 6.0, 0.35
# It goes on for as long as it is this share as steep.
_FOOT = 0.25
# The motor's switching on and off takes this many points. No phase is shorter than this many.
_SWITCHING, _SHORTEST = 2, 3


class Phases(NamedTuple):
    """The points at which the inrush, unlocking and travel end."""

    inrush: int
    unlock: int
    travel: int

    @classmethod
    def given(cls, shares: Sequence[float]) -> "Phases":
        return cls(*(round(it * POINTS) for it in shares))

    @property
    def locks(self) -> bool:
        """Otherwise all but the inrush is travel."""
        return self.travel < POINTS


def find_phases(curve: Array) -> Phases:
    level = float(np.median(curve))
    inrush = _inrush(curve, level)
    least = max(_LEAST * level, _NOISES * noise_level(curve))
    # Locking is looked at from the end, so that it is like unlocking.
    first = max(inrush, _SWITCHING)
    sides = curve[first:_OUTER], curve[::-1][_SWITCHING:_OUTER]
    steepest = max(_edges(it).max(initial=0) for it in sides)
    if steepest < max(least, _edges(curve[_OUTER:-_OUTER]).max()):
        return Phases(inrush, inrush, POINTS)
    unlocking, locking = (_bound(it, least) for it in sides)
    # What locks one way unlocks the other, so the one that does not show takes about as long.
    unlock = first + unlocking if unlocking else _SWITCHING + locking
    lock = _SWITCHING + locking if locking else unlock
    return Phases(inrush, max(unlock, inrush + _SHORTEST), POINTS - max(lock, _SHORTEST))


def _inrush(curve: Array, level: float) -> int:
    peak = int(curve[:_EARLY].argmax())
    falling = np.diff(curve[peak:_OUTER]) < -_SETTLED * level
    end = peak + 1 + int(falling[1:].argmin())
    # A hump that takes as long to rise as to fall is the lock's.
    return end if curve[peak] >= _INRUSH * level and end >= 2 * peak and falling[:2].any() else 0


def _edges(curve: Array) -> Array:
    return np.abs(curve[_SPAN:] - curve[:-_SPAN])


def _bound(side: Array, least: float) -> int:
    """The low end of its last steep edge, or 0."""
    edges = _edges(side)
    steep = np.flatnonzero(edges >= max(least, _STEEP * edges.max(initial=0)))
    if not len(steep):
        return 0
    start = int(steep[-1])
    rises = side[start + _SPAN] > side[start]
    step, place = (-1, start) if rises else (1, start + _SPAN)
    while 0 <= place + step < len(side) and (
        side[place] - side[place + step] > _FOOT * edges[start] / _SPAN
    ):
        place += step
    return place
