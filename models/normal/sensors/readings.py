"""Finds a slow channel that has stuck, meets a rail, has lost its gain, or shows only noise."""

import math

import msgspec

from wearwatch.models.assessment import NOISE, WEAK
from wearwatch.models.normal.sensors.waveforms import DEAD, FALLEN, WHOLE

# A channel's habits are believed once it has moved this often. So many rows also make a mean.
_KNOWN = 40
# It has stuck once it has repeated a reading this many times as often as it ever did.
_LONGER = 4
# A step is this many times its usual move from row to row. A move of this many is plainly out of
# the ordinary.
_SUDDEN, _PLAIN = 3.0, 8.0
# Roughness, the mean square of the moves over twice the variance, is 1 for noise. Under the first
# of these a channel follows something, and over the second it no longer does.
_SMOOTH, _ROUGH = 0.4, 0.8
# It must also have swung this often. One that only warmed up, or took a step, follows nothing.
_SWINGS = 4


class Reading(msgspec.Struct, array_like=True):
    """What one channel has lately done, and what it did while it was learned."""

    last: float = math.nan
    repeats: int = 0
    top: float = -math.inf
    """A reading that has repeated, and has not been passed since."""
    tops: int = 0
    longest: int = 1
    """The most repeats that it has come back from."""
    lowest: float = math.inf
    """In size. It is 0 for one that has had both signs, so no step of that one is a lost gain."""
    ends: tuple[float, float] = (math.inf, -math.inf)
    """Its least and its greatest."""
    rests: tuple[float, ...] = ()
    """Where it may stay, as a valve that is shut: an end that it has stayed at and come back from,
    or a zero that it came to in an ordinary move."""
    moves: int = 0
    rows: int = 0
    """Those behind the next three."""
    usual_roughness: float = 0.0
    """A mean of ratios, so that one excursion does not make noise pass for a signal."""
    usual_jitter: float = 0.0
    usual_variance: float = 0.0
    mean: float = 0.0
    jitter: float = 0.0
    """The mean square of its moves from row to row."""
    variance: float = 0.0
    gain: float = 1.0
    """The share that a step left of it, while it is down."""
    down: int = 0
    down_jitter: float = 0.0
    """The rows since that step, and their jitter."""
    rough: int = 0
    """The rows for which it has been only noise."""
    swings: int = 0
    """How often it has gone smoothly from one side of its mean to the other, up to a few."""

    def take(self, value: float, *, learning: bool) -> None:
        if math.isnan(self.last):
            self.last = self.mean = value
            return
        move, self.last, before = value - self.last, value, self.last
        if self.gain < 1 or abs(value) < self.lowest:
            self._follow_gain(before, value)
        self._count_repeats(before, value)
        self.moves += move != 0
        share = 1 / min(self.moves + 1, _KNOWN)
        self.mean += share * (value - self.mean)
        self.jitter += share * (move * move - self.jitter)
        self.variance += share * ((value - self.mean) ** 2 - self.variance)
        if learning and not self.fault:
            self.rows += 1
            roughness = self.jitter / max(2 * self.variance, self.jitter) if self.jitter else 1.0
            self.usual_roughness += (roughness - self.usual_roughness) / self.rows
            self.usual_jitter += (move * move - self.usual_jitter) / self.rows
            self.usual_variance += (self.variance - self.usual_variance) / self.rows
        if self.swings < _SWINGS and self.jitter < 2 * _SMOOTH * self.variance:
            self.swings += (value - self.mean) * (-1) ** self.swings > math.sqrt(self.variance)
        lost = self.jitter > 2 * (_SMOOTH if self.rough else _ROUGH) * self.variance
        faded = self.variance < (1 if self.rough else DEAD) * self.usual_variance
        self.rough = self.rough + 1 if lost and faded and self.follows else 0
        if self.gain == 1 and (
            abs(value) < self.lowest or not self.ends[0] <= value <= self.ends[1]
        ):
            least, most = self.ends = min(self.ends[0], value), max(self.ends[1], value)
            self.lowest = min(self.lowest, abs(value)) if least * most > 0 else 0.0

    @property
    def follows(self) -> bool:
        """Whether it used to move with the machine, and not only with its own noise."""
        return self.moves >= _KNOWN and self.usual_roughness < _SMOOTH and self.swings >= _SWINGS

    @property
    def fault(self) -> tuple[str, int] | None:
        """Its quality, and for how many rows it has been so."""
        if self.repeats >= self._most and self.last not in self.rests:
            return "flat", self.repeats
        if self.gain < 1:
            return (NOISE if self.gain < DEAD else WEAK), self.down
        if (
            self.tops >= self._most
            and self.last == self.top < self.ends[1]
            and self.top not in self.rests
        ):
            return "clipped", self.tops
        # The means take some lengths of their own to show that.
        return (NOISE, self.rough + 3 * _KNOWN) if self.rough else None

    @property
    def _most(self) -> float:
        return _LONGER * (self.longest + 1) if self.moves >= _KNOWN else math.inf

    def take_for_real(self) -> None:
        """Its step was the machine's doing."""
        self.gain, self.lowest = 1.0, min(self.lowest, abs(self.last))

    def _follow_gain(self, before: float, value: float) -> None:
        square, size = (value - before) ** 2, abs(value)
        sudden = square > _SUDDEN**2 * self.usual_jitter
        if self.gain == 1:
            if sudden and self.moves >= _KNOWN and size < FALLEN * self.lowest:
                self.gain, self.down, self.down_jitter = size / abs(before), 0, 0.0
            return
        gain, self.down = self.gain, self.down + 1
        self.down_jitter += (square - self.down_jitter) / self.down
        # A lower gain shrinks a channel's scatter as much as its level. A real fall need not.
        scatters = self.down_jitter > ((1 + gain) / 2) ** 2 * self.usual_jitter
        back = size >= WHOLE * self.lowest and (gain < DEAD or abs(before) < WHOLE**2 * size)
        if back or (gain >= DEAD and _KNOWN <= self.down <= 2 * _KNOWN and scatters):
            self.take_for_real()

    def _count_repeats(self, before: float, value: float) -> None:
        move = value != before
        if move and 0 < self.repeats < self._most:
            self.longest = max(self.longest, self.repeats)
            if self.repeats >= _LONGER:
                self.rests = tuple(it for it in self.ends if it in (before, *self.rests))
        if move and not value and before**2 <= _PLAIN**2 * self.usual_jitter:
            self.rests = (*(it for it in self.rests if it), 0.0)
        self.repeats = 0 if move else self.repeats + 1
        if value > self.top > -math.inf:
            self.longest = max(self.longest, self.tops) if self.tops < self._most else self.longest
            self.top, self.tops = -math.inf, 0
        if value == self.top or (self.repeats and not self.tops):
            self.top, self.tops = value, self.tops + 1


class Readings(msgspec.Struct):
    channels: dict[str, Reading] = msgspec.field(default_factory=dict)
    broken: list[str] = msgspec.field(default_factory=list)

    def resume(self, row: dict[str, float]) -> None:
        """At a start. What has fallen during the stop, as by cooling, has not lost its gain."""
        for name, it in self.channels.items():
            if it.gain == 1 and abs(row.get(name, math.nan)) < it.lowest:
                it.lowest = abs(row[name])

    def faults(
        self, row: dict[str, float], learn_from: int, minded: frozenset[str]
    ) -> dict[str, tuple[str, int]]:
        """Take a row, and give each broken channel's `fault`.

        A fall in one that is `minded`, or a change that the others share, is the machine's.
        """
        found = {}
        for name, value in row.items():
            it = self.channels.get(name) or self.channels.setdefault(name, Reading())
            if not math.isnan(value):
                it.take(value, learning=it.rows < learn_from)
                odd = max(it.repeats, it.tops) > it.longest or it.gain < 1 or it.rough
                if odd and (fault := it.fault):
                    found[name] = fault
        if fresh := [it for it in found if it not in self.broken]:
            known = {it: each for it, each in self.channels.items() if it not in self.broken}
            shared = [it for it in fresh if not _alone(it, found[it][0], known)]
            for name in {*shared, *(it for it in fresh if it in minded and known[it].gain < 1)}:
                known[name].take_for_real()
                del found[name]
        self.broken = list(found)
        return found


def _alone(name: str, quality: str, channels: dict[str, Reading]) -> bool:
    """Whether the others went on as before. A machine that stops stills many, or zeroes two."""
    own = channels[name]
    others = [it for other, it in channels.items() if other != name and it.moves >= _KNOWN]
    if own.gain < 1:
        return not any(
            (it.last - it.mean) ** 2 > _PLAIN**2 * max(it.usual_variance, it.usual_jitter)
            or it.gain < 1
            for it in others
        )
    if quality == NOISE:
        moving = [it.variance > it.usual_variance / 2 for it in others if it.follows]
        return 2 * sum(moving) > len(moving)
    stilled = sum(it.repeats > it.longest and 2 * it.repeats >= own.repeats for it in others)
    return not stilled or (own.last != 0 and 2 * stilled < len(others))
