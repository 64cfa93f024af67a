"""Tells a throw's direction with no sensor for it: points go to and fro.

That alone would swap the directions for good at one missed throw, so the curve's shape has a say
too. Each direction's shape is what both have in common, which follows the weather and wear, plus or
minus a lasting difference. A fault makes a throw unlike both, and alternation then decides.
"""

import math

import msgspec
import numpy as np

from wearwatch.models.arrays import Array, SavedArray, short_median

# The share of throws that are taken to follow a missed one.
_MISSED = 0.02
# A shape leaves out the inrush, and is the means of this many points.
_SKIPPED, _POOLED = 10, 3
# The common shape remembers this many throws, and the difference this many.
_MEMORIES = np.array([[8], [40]])
# Shapes count as this many independent looks, once they have been seen in this many throws.
_LOOKS, _KNOWN = 7.0, 8
# Shapes within this share of each other are the same.
_ALIKE = 0.002


class Alternation(msgspec.Struct, array_like=True):
    count: int = 0
    belief: float = 0.0
    """That the last throw went the first way."""
    shapes: SavedArray | None = None

    @property
    def knows(self) -> bool:
        return self.count >= _KNOWN

    def take(self, curve: Array | None, told: bool | None = None) -> bool:
        """Whether this throw went the first way. One that failed has no `curve` to go by."""
        belief = (1 - self.belief) * (1 - _MISSED) + self.belief * _MISSED
        if curve is not None:
            pooled = curve[_SKIPPED:].reshape(-1, _POOLED).sum(axis=1)
            shape = np.clip(pooled / (abs(short_median(pooled)) or 1.0), -1e6, 1e6)
            shapes = self.shapes.array() if self.shapes else np.zeros((2, len(shape)))
            errors = shape - shapes[0] - np.outer((1, -1), shapes[1])
            first, second = np.abs(errors).mean(axis=1) + _ALIKE
            odds = math.pow(second / first, _LOOKS * min(self.count / _KNOWN, 1) * (self.count > 1))
            belief = belief * odds / (belief * odds + 1 - belief)
        self.belief = float(belief if told is None else told)
        forth = self.belief >= 0.5
        if curve is not None:
            self.count += 1
            error, gains = errors[1 - forth], np.array([[1], [(2 * forth - 1) * (self.count > 1)]])
            shapes = shapes + gains * error / np.minimum(self.count, _MEMORIES)
            self.shapes = SavedArray.of(shapes.astype("<f4"))
        return forth
