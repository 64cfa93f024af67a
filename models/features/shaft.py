"""A shaft's speed: as it is given, and as a capture shows it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from msgspec.structs import replace

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.errors import SettingError
from wearwatch.models.features.mains import MAINS
from wearwatch.models.features.prominence import Prominence
from wearwatch.models.settings import AssetSettings

# The true speed is looked for within this share of the one given, as a nameplate's or a drive's.
REACH = 0.07
# Frequencies within this share of each other are one line.
SAME = 0.005
# Only these lie under every bearing's own lines, which would pull the speed towards them.
HARMONICS = 2

# In dB. Noise stands this high in one line of a hundred.
_PEAK = 8.0
# A speed is the true one if its lines stand this many dB higher, in sum, than any other's.
_SURE = 12.0
# Noise alone gives a lead of less than this.
_TIE = 1.0
# A line at a multiple of the mains may be hum, and counts for this share.
_HUM = 0.25
# The grid keeps its frequency within this share.
_GRID = 0.002
_TRIED = np.linspace(1 - REACH, 1 + REACH, 281)


@dataclass(frozen=True)
class Speed:
    given: float
    """In turns a second, as is the next."""
    likeliest: float
    sure: bool = False
    votes: Array = field(default_factory=lambda: np.zeros(len(_TRIED)))
    """In dB, for each speed that was tried."""

    @property
    def turns(self) -> float:
        return self.likeliest if self.sure else self.given

    @property
    def doubt(self) -> float:
        """The share by which `turns` may be off."""
        return 0.0 if self.sure else REACH

    def prefers(self, hertz: Array, order: float, slip: float) -> Mask:
        """Whether each is as likely to be of that order as to be a harmonic of the shaft."""
        multiples = np.add.outer(np.floor(hertz / self.given), (0, 1)).clip(min=1)
        harmonic = self._support(hertz[:, None] / multiples, SAME).max(axis=1)
        return np.asarray(self._support(hertz / order, slip) + _TIE > harmonic)

    def _support(self, turns: Array, within: float) -> Array:
        near = np.abs(self.given * _TRIED / turns[..., None] - 1) <= within
        return np.asarray((self.votes * near).max(axis=-1))


def given_speed(settings: AssetSettings) -> float | str:
    """In rpm, or the slow channel that gives it, which may be named with its source. 0 if none."""
    given = settings.bearing.rpm or 0.0
    if not isinstance(given, str):
        return given
    for name in spellings(given):
        if name in settings.slow:
            return name
    raise SettingError("bearing.rpm", f"{given!r} is not in `slow`; add it there, or give a number")


def spellings(channel: str) -> tuple[str, str]:
    """With any source's name, and without."""
    return channel.lower(), channel.lower().partition(".")[2]


def paced(settings: AssetSettings) -> AssetSettings:
    """With the speed's channel among the regimes, unless its effect is taken out already."""
    speed = given_speed(settings) if settings.vibrates else 0.0
    if not isinstance(speed, str) or speed in settings.conditions:
        return settings
    return replace(settings, regimes=(*settings.regimes, speed))


def true_speed(spectra: Sequence[Prominence], given: float) -> Speed:
    """Each peak near a harmonic votes for a speed, and the higher it stands the more exactly."""
    found = [it.peaks(_PEAK, HARMONICS * given * _TRIED[-1])[1:] for it in spectra]
    hertz, heights = np.hstack(found)
    harmonics = np.maximum(np.rint(hertz / given), 1)
    errors = spectra[0].resolution * 10 ** (-heights / 20) / harmonics
    widths = np.hypot(errors, SAME / 2 * given)
    weights = (heights - _PEAK) / harmonics * np.where(is_hum(hertz, 1), _HUM, 1)
    tried = given * _TRIED
    votes = np.exp(-np.square((tried[:, None] - hertz / harmonics) / widths) / 2) @ weights
    best = int(votes.argmax())
    rivals = np.r_[True, votes[1:] > votes[:-1]] & np.r_[votes[:-1] >= votes[1:], True]
    rivals &= np.abs(_TRIED - _TRIED[best]) > 2 * SAME
    lead = votes[best] - votes[rivals].max(initial=0.0)
    if votes[best] < _TIE or best in (0, len(tried) - 1):
        return Speed(given, given, False, votes)
    return Speed(given, float(tried[best]), bool(lead >= _SURE), votes)


def is_multiple(hertz: Array, of: float, within: float) -> Mask:
    """`within` is a share of `of`."""
    nearest = (np.floor(hertz / of) * of, np.ceil(hertz / of) * of)
    return np.asarray(np.any([np.abs(hertz - it) <= within * it for it in nearest], axis=0))


def is_hum(hertz: Array, harmonic: int) -> Mask:
    """At a multiple of that harmonic of the mains."""
    return np.asarray(np.any([is_multiple(hertz, harmonic * it, _GRID) for it in MAINS], axis=0))
