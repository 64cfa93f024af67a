"""A bearing's health with no failure on record: how far, and how widely, its spectrum has risen.

A sound bearing is not steady. It quietens as it runs in, single captures hold knocks, and its
grease can multiply the noise near the sensor's own resonance for most of a life. So only rises
count, they are judged as ratios, and shape statistics such as kurtosis are left out. Damage
shows first in one band or one line of the envelope. Near failure the impacts ring every band.
"""

import math

import numpy as np

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.assessment import CRITICAL_HEALTH, Grade
from wearwatch.models.features.vibration import FLOOR, LINE, VELOCITY_BAND
from wearwatch.models.indicators.departure import BEYOND_LIMIT, NOISE, Departure
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.stages import Context, Observation, Reading

# A level is a fault at this many times the top of its baseline's scatter: twice the energy.
_FAULTY = math.sqrt(2)
# To raise an alarm alone, it must be there in this share of the recent captures. Knocks can
# come in a bare majority of them by chance.
_NEARLY_ALL = 0.75
# It then holds the alarm until it has fallen half way back, in decibels.
HOLDS = 1 / math.sqrt(_FAULTY)
# Critical is the median band at twice its baseline, which is 6 dB,
_BROAD = 2.0
# or any one band at this many times, which is over 15 dB.
NARROW = 6.0
# What lies outside the bands shows only in the whole signal, and must go 12 dB to be a fault.
_OUTSIDE = 4.0
# A band under this share of the whole signal holds only the converter's noise.
_EMPTY = 0.01
_CRITICAL_WEAR = 1 - CRITICAL_HEALTH


class Vibration:
    """Health falls with the log of the rise. As for the departure, its 0 is a convention."""

    knows_failure = False

    def __init__(self, context: Context) -> None:
        catalogue = context.catalogue

        def places(suffixes: list[str]) -> Indices:
            """Channels x suffixes."""
            return np.array([catalogue.of_each_channel(it) for it in suffixes], dtype=np.intp).T

        self._bands = places(catalogue.bands)
        self._line, self._floor, self._std, self._mean, self._rms = (
            places([it]) for it in (LINE, FLOOR, "std", "mean", "rms")
        )
        # The shaft's and the blades' own lines lie in these bands, and swing with the load.
        self._slow = np.zeros(len(catalogue.names), dtype=np.bool_)
        self._slow[self._bands] = np.array(context.settings.vibration.bands[1:]) <= VELOCITY_BAND[1]
        self._alarm = context.settings.alarm
        self._departure = Departure(context)

    def read(self, seen: Observation) -> Reading:
        if not seen.baseline.known[self._bands].any():
            return self._departure.read(seen)
        now, lasting = (1 - float(it.max()) for it in seen.once(self._wears))
        if seen.grade == Grade.HEALTHY:
            rank = int((1 - _NEARLY_ALL) * (len(seen.recent) - 1))
            steady = np.sort(self._excess(seen.recent, seen), axis=0)[rank]
            faulty = Grade(int(steady.max() >= 1))
        else:
            faulty = Grade(int(seen.once(self._lasting_excess).max() >= HOLDS))
        return Reading(now, lasting, max(faulty, Grade.of_health(lasting)))

    def blame(self, seen: Observation, others: Array | float = 0.0) -> Array:
        if not seen.baseline.known[self._bands].any():
            return self._departure.blame(seen, others)
        excess, wear = seen.once(self._lasting_excess), seen.once(self._wears)[1]
        out = _CRITICAL_WEAR * np.log(np.maximum(_FAULTY * excess, 1)) / math.log(NARROW)
        wear = np.maximum(wear, np.where(excess >= HOLDS, out / _stretch(seen), 0))
        wear = np.maximum(wear, others)
        return wear if wear.max() > 0 else self._departure.blame(seen, others)

    def _wears(self, seen: Observation) -> list[Array]:
        return [self._wear(it, seen) for it in (seen.recent[-1], seen.lasting)]

    def _lasting_excess(self, seen: Observation) -> Array:
        return np.asarray(self._excess(seen.lasting[None], seen)[0])

    def _excess(self, values: Array, seen: Observation) -> Array:
        """Captures x features in and out: each level over the one at which it is a fault."""
        baseline = seen.baseline
        centre, bands, lines = baseline.centre, self._bands, self._line
        top = centre + self._alarm.faulty * baseline.spread
        fault = np.where(self._slow, doubled(baseline, self._alarm.faulty), _FAULTY * top)
        excess = np.zeros(values.shape)
        excess[:, bands] = values[:, bands] / np.maximum(fault[bands], _FAULTY * self._empty(seen))
        # A line counts only as far as it has outgrown the noise around it.
        floor = np.maximum(baseline.relative(values)[:, self._floor], 1)
        excess[:, lines] = values[:, lines] / (fault[lines] * floor)
        std, mean = self._std, self._mean
        excess[:, std] = values[:, std] / np.maximum(_OUTSIDE * centre[std], top[std])
        # Vibration has no mean. One that moves by the signal's whole size is a sensor come loose.
        room = centre[self._rms] + top[mean] - centre[mean]
        excess[:, mean] = np.abs(values[:, mean] - centre[mean]) / room
        return excess

    def _wear(self, values: Array, seen: Observation) -> Array:
        baseline, bands = seen.baseline, self._bands
        usual = np.maximum(baseline.centre[bands], self._empty(seen))
        usual = np.where(baseline.known[bands], usual, np.inf)
        ratios = values[bands] / usual
        # Noise costs no health. The allowance for it is gone by the time that a band has doubled.
        noise = NOISE * baseline.spread[bands] / usual * np.clip(_BROAD - ratios, 0, 1)
        rises = np.log(np.maximum(ratios - noise, 1))
        wear = np.zeros(len(values))
        if not rises.any():
            return wear
        # Bands that the sample rate does not reach have no rise, and sort last.
        ranked, measured = -np.sort(-rises, axis=1), baseline.known[bands].sum(axis=1)
        channels = np.arange(len(bands))
        middle = (ranked[channels, (measured - 1) // 2] + ranked[channels, measured // 2]) / 2
        highest = ranked[:, 0]
        reach = np.maximum(middle / math.log(_BROAD), highest / math.log(NARROW))
        # On a machine whose levels always scatter widely, a ratio alone is no evidence.
        spreads = (baseline.departure(values)[bands].max(axis=1) - NOISE).clip(min=0)
        reach = np.minimum(reach / _stretch(seen), spreads / (self._alarm.critical - NOISE))
        wear[bands] = rises * (_CRITICAL_WEAR * reach / np.where(highest > 0, highest, 1))[:, None]
        return wear

    def _empty(self, seen: Observation) -> Array:
        return _EMPTY * seen.baseline.centre[self._std]


def doubled(baseline: Baseline, faulty: float) -> Array:
    """Where a slow level is a fault: past the top of its scatter by as much as its baseline."""
    return np.asarray(2 * baseline.centre + faulty * baseline.spread)


def _stretch(seen: Observation) -> float:
    """A limit says how far this machine can go, and critical then lies beyond it."""
    yardstick = seen.baseline.yardstick
    ratios = [BEYOND_LIMIT * (1 + abs(it.room / yardstick[it.index])) for it in seen.limits]
    return math.log(min(ratios, default=_BROAD), _BROAD)


def has_levels(context: Context) -> bool:
    return context.settings.vibrates and context.settings.indicator != "departure"


def unmodelled(context: Context) -> Departure | Vibration:
    """What judges this asset when nothing is known of its failures."""
    return Vibration(context) if has_levels(context) else Departure(context)
