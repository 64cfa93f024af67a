"""Where one regime's features usually are today, and how far they scatter there.

The baseline is a snapshot. The band goes on learning while the asset is sound: its level follows
the asset, and its spread is the scatter about that level, which slow wear does not widen. Captures
are judged against the level on a leash from an anchor, which starts at the baseline. Weather,
greasing and the seasons stay within the leash. Wear does not, however slow it is.
"""

import math

import msgspec
import numpy as np

from wearwatch.models.arrays import (
    Array,
    Indices,
    Mask,
    SavedArray,
    as_stored,
    clipped,
    picked,
)
from wearwatch.models.capture import DAY
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.normal.baseline import Baseline
from wearwatch.models.normal.harm import Harm
from wearwatch.models.settings import AssetSettings

# A feature is out, though not yet at fault, from this share of `alarm.faulty`.
OUT = 0.6

# The leash grows as a random walk does, until it has its full length after this long.
_SEASON = 30 * DAY
# That is this many least spreads, which is 6 % of an RMS, or this many spreads if that is more.
_LEASH, _LEASH_SPREADS = 6.0, 2.0
# The level remembers a baseline's worth of captures. That is stretched until a day's swing is
# scatter, though never to more than this share of all captures, and cut short of wear's pace.
_SHORTEST, _LEVEL_SHARE, _LONGEST = 2 * DAY, 0.1, 7 * DAY
# A level this many spreads past its leash may be wearing, and then teaches nothing of the scatter.
_STRAINED = 0.25
# A capture counts as at most this many spreads from the level.
_CLIPPED = 3.0
# A normal distribution's standard deviation, over its mean absolute one.
_NORMAL = math.sqrt(math.pi / 2)
# A spread never falls under this share of the baseline's, as a coarse channel's would at rest.
_NARROWEST = 0.5
# An RMS or a time this far on the better side is no improvement, but a broken rod or a dead
# sensor. So is a reading this many spreads out.
_TOO_GOOD, _TOO_GOOD_SPREADS = 0.4, 20.0
# A step for the better is the new normal after this many times as long as a fault must last.
_SETTLED = 10


class Step(msgspec.Struct, array_like=True):
    """A step for the better that is not the normal yet."""

    mean: SavedArray
    captures: int
    began: float


class SavedBand(msgspec.Struct, array_like=True):
    learned: SavedArray
    count: int
    clock: float
    step: Step | None


class Band:
    def __init__(self, baseline: Baseline, catalogue: Catalogue, settings: AssetSettings) -> None:
        self._catalogue, self._settings = catalogue, settings
        channels, suffixes = np.array(catalogue.pairs).T
        self._overall = np.isin(suffixes, ("rms", "duration"))
        # For each feature, the place of its channel's first: the RMS, or the reading.
        self._firsts = np.array([list(channels).index(it) for it in channels])
        # Its anchor, level and scatter, from the baseline's centre and in its spreads.
        self._learned = np.outer((0.0, 0.0, 1.0), np.ones(len(baseline.centre)))
        self.count, self._clock = settings.baseline, 0.0
        self._step: Step | None = None
        self.rest_on(baseline)

    def rest_on(self, baseline: Baseline) -> None:
        """Call it again when the baseline has gained features."""
        self._baseline = baseline
        harm = Harm.of(baseline, self._catalogue, self._settings.harmful)
        self.judged, self.least, self.way = harm.judged, harm.least, harm.way
        self.inrushes = harm.inrushes
        self._place()

    def offset(self, values: Array) -> Array:
        """From where they usually are, in spreads."""
        return np.asarray((values - self.usual) / self.spread)

    def departure(self, values: Array) -> Array:
        """How many spreads each is out, in a way that may be harmful."""
        offset = self.offset(values)
        harmless = self.is_better(offset)
        if self._catalogue.mode == "stroke":
            # A stroke that has eased is quicker in places, which moves its humps along its curve.
            eased = (-offset * self.way)[..., self._firsts] >= OUT * self._settings.alarm.faulty
            harmless |= self._catalogue.curve & eased
        return np.where(self.judged & ~harmless, np.abs(offset), 0.0)

    def is_better(self, offset: Array) -> Mask:
        """On the harmless side, and not too far there to be true."""
        gain = -offset * self.way
        return np.asarray((gain > 0.0) & (gain < self.too_good))

    def learn(
        self, rows: Array, lasting: Array, measured: Mask, clock: float, *, brief: bool
    ) -> None:
        """Take a sound asset's captures since the last call, and their median.

        If whatever is out is `brief`, it may yet prove to be a spike or a fault. It then counts
        as scatter, and is not followed. Otherwise it is followed, and is no scatter.
        """
        baseline, faulty = self._baseline, self._settings.alarm.faulty
        (_, level, scatter), teaches = self._learned, measured & self.judged
        spread, inside = self.spread / baseline.spread, self.departure(lasting) < OUT * faulty
        moved = clipped(baseline.departure(rows) - level, -_CLIPPED * spread, _CLIPPED * spread)
        leashed = self.departure(baseline.centre + level * baseline.spread) < _STRAINED
        self.count += len(rows)
        wider = (_NORMAL * np.abs(moved) - scatter).sum(axis=0) / self.count
        scatter += (teaches & leashed & (inside | brief)) * wider
        passed, captures = clock - self._clock, len(rows)
        share = max(captures / (_LEVEL_SHARE * self.count), passed / _SHORTEST)
        share = min(max(min(share, captures / self._settings.baseline), passed / _LONGEST), 1.0)
        follows = teaches & (inside | (not brief)) & (self._gain(lasting) < faulty)
        level += follows * share * (moved.sum(axis=0) / captures)
        self._learned, self._clock = as_stored(self._learned), clock
        self._place()

    def improves(self, lasting: Array, captures: int, clock: float, wait: float) -> bool:
        """Whether so many more captures show a step for the better, which has lasted `wait`."""
        faulty, step = self._settings.alarm.faulty, self._step
        gain = self._gain(lasting).max()
        if gain < faulty * (OUT if step else 1) or self.departure(lasting).max() >= faulty:
            self._step = None
            return False
        now = np.where(self.judged, self._baseline.departure(lasting), 0.0)
        step = step or Step(SavedArray.of(now), 0, clock)
        mean, count = step.mean.array(), step.captures + captures
        mean += (now - mean) * captures / count
        self._step = Step(SavedArray.of(mean), count, step.began)
        if count >= self._settings.baseline / 2 and clock - step.began >= _SETTLED * wait:
            self._adopt(mean)
        return clock - step.began >= wait

    def move_to(self, values: Array) -> None:
        """Take these as what is usual."""
        anchor, level, _ = self._learned
        anchor[:] = level[:] = np.where(self._baseline.known, self._baseline.departure(values), 0)
        self._learned, self._step = as_stored(self._learned), None
        self._place()

    def _adopt(self, mean: Array) -> None:
        """The anchor comes too where the step has gone far past it, and not merely back to it."""
        anchor, level, _ = self._learned
        gain = (anchor - mean) * self.way * self._baseline.spread / self.spread
        far = (gain >= self._settings.alarm.faulty) & self.judged
        level[:] = np.where(self.way, mean, level)
        anchor[:] = np.where(np.isin(self._firsts, self._firsts[far]), level, anchor)
        self._learned, self._step = as_stored(self._learned), None
        self._place()

    def _gain(self, values: Array) -> Array:
        """How many spreads better than the level each is."""
        better = (self._learned[1] - self._baseline.departure(values)) * self.way * self.judged
        return np.asarray(better * self._baseline.spread / self.spread)

    def _place(self) -> None:
        """Every change ends here, with a new `usual`, by which others tell that it has moved."""
        baseline = self._baseline
        anchor, level, scatter = self._learned * baseline.spread
        self.spread = np.maximum(np.maximum(scatter, _NARROWEST * baseline.spread), self.least)
        leash = np.maximum(_LEASH * self.least, _LEASH_SPREADS * self.spread)
        leash *= math.sqrt(min(self._clock / _SEASON, 1.0))
        # On its better side it is not followed, or the return from a good spell would be a fault.
        strayed = clipped(level - anchor, -leash * (self.way <= 0), leash * (self.way >= 0))
        self.anchor: Array = baseline.usual + anchor
        self.usual = baseline.centre + anchor + strayed
        rows = self._catalogue.mode == "row"
        farthest = _TOO_GOOD * np.abs(self.usual) / self.spread
        self.too_good = np.where(self._overall, farthest, _TOO_GOOD_SPREADS if rows else np.inf)

    def save(self) -> SavedBand:
        learned = SavedArray.of(self._learned.astype("<f4"))
        return SavedBand(learned, self.count, self._clock, self._step)

    def restore(self, saved: SavedBand, features: Indices) -> None:
        self._learned = picked(saved.learned.array(), features, self._learned)
        self.count, self._clock, self._step = saved.count, saved.clock, saved.step
        if self._step:
            self._step.mean = SavedArray.of(picked(self._step.mean.array(), features, 0.0))
        self._place()
