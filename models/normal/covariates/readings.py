"""What a covariate's readings show of themselves: a glitch, or a broken sensor."""

import math

import msgspec
import numpy as np

from wearwatch.models.arrays import Array

# A reading this many times a covariate's range beyond all others is a glitch,
_FAR = 1.5
# until it has come this often running. Fewer are no majority of the captures that raise an alarm.
_BELIEVED = 3
# A sensor is stuck once its run of equal readings is this unlikely, going by how often it repeats.
_UNLIKELY = 1e-6
# While a sensor is out, its quantity is taken to leave the known range by at most this many times.
_MOST_STRAY = 2.0
# With no range to go by, up to this share of a baseline's readings at each end may be glitches.
_RARE = 0.03


def without_glitches(readings: Array, expected: float) -> Array:
    """A baseline's readings, with the median for any that is far out. `expected` may be 0."""
    rare = 0.5 if expected else _RARE
    low = np.quantile(readings, rare, method="higher")
    high = np.quantile(readings, 1 - rare, method="lower")
    room = _FAR * max(float(high - low), expected) or np.inf
    return np.where(
        (readings < low - room) | (readings > high + room), np.median(readings), readings
    )


class Plausibility(msgspec.Struct, array_like=True):
    last: float = math.nan
    readings: int = 0
    repeats: int = 0
    """Readings that equalled the one before."""
    run: int = 0
    """How many of the latest did."""
    far: int = 0
    out: int = 0
    """Captures since the last reading that was believed."""

    @classmethod
    def of(cls, readings: Array) -> "Plausibility":
        return cls(float(readings[-1]), len(readings), int((np.diff(readings) == 0).sum()))

    def believes(self, reading: float, low: float, high: float, expected: float) -> bool:
        """Call it once for each capture. `low` and `high` bound the readings so far."""
        self.run = self.run + 1 if reading == self.last else 0
        self.last = reading
        repeating = (self.repeats + 1) / (self.readings + 2)
        far = max(low - reading, reading - high) > _FAR * max(float(high - low), expected) > 0
        self.far = self.far + 1 if far else 0
        # A code for "no sensor", such as -127, is far out and never moves.
        code = far and self.run > 0 and (expected > 0 or repeating < 0.5)
        stuck = code or repeating**self.run < _UNLIKELY
        if math.isnan(reading) or stuck or 0 < self.far < _BELIEVED:
            self.out += 1
            return False
        self.readings, self.repeats, self.out = self.readings + 1, self.repeats + (self.run > 0), 0
        return True

    @property
    def stray(self) -> float:
        """How many known ranges it may have gone since: as far as it did in as long before."""
        return min(math.sqrt(self.out / max(self.readings, 1)), _MOST_STRAY)
