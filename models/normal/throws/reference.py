"""One direction's usual throw, and what a later one shows beside it.

It is learned from the first throws and then never changes, so no fault can creep into it.
"""

import msgspec
import numpy as np

from wearwatch.models.arrays import (
    NORMAL_MAD,
    Array,
    SavedArray,
    as_stored,
    clipped,
    short_median,
    sliding,
)
from wearwatch.models.features.throw import POINTS, SHARES, Throw
from wearwatch.models.normal.throws.phases import Phases, find_phases

# It starts as the median of this many throws, which fixes its phases. It is the mean of this many.
_FIRST, _LEARNED = 5, 20
# A throw counts as at most this many spreads from it, and a spread as at least this share of it.
_CLIPPED, _NARROWEST = 3.0, 0.01
# A point may be this many from its place, so phases keep that far from their bounds.
_SLACK = 2
# A throw that is longer or shorter is so in travel alone, or all along, or something between.
_SHARED = np.linspace(0, 1, 5)[:, None]
# Travel keeps at least this share of a throw.
_LEAST_TRAVEL = 0.1
_PLACES = np.arange(POINTS) + 0.5
# The throws that are kept for a report: the last that was completed, and the last that failed.
COMPLETED, FAILED = "completed", "failed"


class SavedReference(msgspec.Struct, array_like=True):
    channels: tuple[str, ...]
    count: int
    phases: Phases
    first: SavedArray
    learned: SavedArray
    shown: dict[str, SavedArray]


class Reference:
    """A throw is held as one row: its seconds, and then each load's curve."""

    def __init__(self, channels: tuple[str, ...]) -> None:
        self.channels, self.count = channels, 0
        self.phases = Phases(0, 0, POINTS)
        self._first = np.empty((0, 1 + len(channels) * POINTS))
        # The usual row, and its spread.
        self._learned = np.ones((2, self._first.shape[1]))
        self._shown: dict[str, SavedArray] = {}
        self._place()

    @property
    def spreads(self) -> Array:
        """Of each load."""
        return self._learned[1, 1:].reshape(-1, POINTS)

    @property
    def scatter(self) -> float:
        """Of a throw's time, as a share of it."""
        return float(self._learned[1, 0] / self.seconds)

    def take(self, throw: Throw, *, teaches: bool) -> Array:
        """Loads x NAMES of a throw that was completed. It then learns from it, if it is young."""
        if not self.count:
            self._learn(throw, throw.curves)
            return self._features(throw, throw.curves, alone=True)
        if throw.phases:
            self._rest_on(Phases.given(throw.phases))
        found = self._features(throw, aligned := self._aligned(throw))
        if teaches and self.count < _LEARNED:
            self._learn(throw, aligned)
        return found

    def show(self, throw: Throw, kind: str) -> None:
        """Keep it for a report. Half precision is enough to draw, and spares the disk."""
        shares = np.append(throw.seconds / self.seconds, throw.curves / self._sizes)
        self._shown[kind] = SavedArray.of(clipped(shares, -1e4, 1e4).astype("<f2"))

    def shown(self, kind: str, load: int = 0) -> tuple[float, Array] | None:
        """Its seconds and that load's curve, if it has them."""
        if kind not in self._shown:
            return None
        shares = self._shown[kind].array().astype(np.float64)
        curve = shares[1 + load * POINTS :][:POINTS] * self._sizes[load]
        return (float(shares[0]) * self.seconds, curve) if len(curve) else None

    def _aligned(self, throw: Throw) -> Array:
        """With its phases where the reference has them."""
        phases, longer = self.phases, throw.seconds / self.seconds
        if not phases.locks:
            return throw.curves
        most = (1 - _LEAST_TRAVEL) * POINTS / (POINTS - phases.travel + phases.unlock)
        ends = np.minimum((1 + _SHARED * (longer - 1)) / longer, most)
        places = _PLACES + (ends - 1) * self._give
        tried = np.interp(places[:, phases.inrush :], _PLACES, throw.curves[0])
        tried -= tried.sum(axis=1, keepdims=True) / tried.shape[1]
        likeness = tried @ self.curves[0, phases.inrush :] / np.sqrt(_sums(tried, tried) + 1e-300)
        best = places[likeness.argmax()]
        return np.array([np.interp(best, _PLACES, it) for it in throw.curves])

    def _features(self, throw: Throw, curves: Array, *, alone: bool = False) -> Array:
        """One that is `alone` in the reference can show no excess over it."""
        (inrush, unlocked, end), travel = self.phases, curves[:, self._travel]
        unlock = lock = excess = at = np.zeros(len(curves))
        if self.phases.locks:
            unlock = curves[:, inrush : max(unlocked - _SLACK, inrush + 1)].max(axis=1)
            lock = curves[:, min(end + _SLACK, POINTS - 1) :].max(axis=1)
        # Friction raises the whole shape of travel. A catch is what stands above that.
        gains = np.maximum(_sums(travel, self._gauge), 0)[:, None]
        level, lifts = short_median(np.array((travel, travel - gains * self._usual)).T).T
        if not alone:
            above = travel - gains * self._highest
            excess = np.maximum(above.max(axis=1) - lifts, 1e-6 * level)
            at = SHARES[self._travel][above.argmax(axis=1)]
        return np.array((unlock, level, lock, excess, at, throw.ripples)).T

    def _learn(self, throw: Throw, aligned: Array) -> None:
        self.count += 1
        (usual, spread), phases = self._learned, self.phases
        if self.count <= _FIRST:
            first = np.vstack((self._first, as_stored(np.append(throw.seconds, throw.curves))))
            usual = short_median(first)
            spread = short_median(np.abs(first - usual)) / NORMAL_MAD
            self._first, phases = first[: len(first) % _FIRST], find_phases(usual[1 : 1 + POINTS])
        else:
            most = _CLIPPED * np.maximum(spread, _NARROWEST * np.abs(usual))
            moved = np.clip(np.append(throw.seconds, aligned) - usual, -most, most)
            usual = usual + moved / self.count
            spread = np.sqrt(
                np.square(spread) + (np.square(moved) - np.square(spread)) / self.count
            )
        self._learned = as_stored(np.array((usual, spread)))
        self.phases = Phases.given(throw.phases) if throw.phases else phases
        self._place()

    def _rest_on(self, phases: Phases) -> None:
        if phases != self.phases:
            self.phases = phases
            self._place()

    def _place(self) -> None:
        self.seconds = float(self._learned[0, 0])
        self.curves: Array = self._learned[0, 1:].reshape(-1, POINTS)
        sizes, (_, unlock, end) = self.curves.mean(axis=1, keepdims=True), self.phases
        self._sizes = np.where(sizes, sizes, 1.0)
        self._travel = slice(unlock + _SLACK, max(end - _SLACK, unlock + _SLACK + 1))
        # How far each point moves when unlocking and locking take twice their share.
        self._give = np.interp(_PLACES, (0, unlock, end, POINTS), (0, unlock, end - POINTS, 0))
        padded = np.pad(self.curves.T, ((_SLACK, _SLACK), (0, 0)), mode="edge")
        self._highest = sliding(padded, 2 * _SLACK + 1).max(axis=-1).T[:, self._travel]
        self._usual = self.curves[:, self._travel]
        shape = self._usual - self._usual.mean(axis=1, keepdims=True)
        self._gauge = shape / (_sums(shape, shape)[:, None] + 1e-300)

    def save(self) -> SavedReference:
        first, learned = (SavedArray.of(it.astype("<f4")) for it in (self._first, self._learned))
        return SavedReference(self.channels, self.count, self.phases, first, learned, self._shown)

    @classmethod
    def restore(cls, saved: SavedReference) -> "Reference":
        it = cls(saved.channels)
        it.count, it.phases, it._shown = saved.count, saved.phases, saved.shown
        it._first, it._learned = (as_stored(each.array()) for each in (saved.first, saved.learned))
        it._place()
        return it


def _sums(rows: Array, others: Array) -> Array:
    return np.asarray((rows * others).sum(axis=1))
