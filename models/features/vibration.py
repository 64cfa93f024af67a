"""What a vibration analyst reads off an accelerometer: bands, velocity, and the envelope."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture
from wearwatch.models.errors import SettingError
from wearwatch.models.features.kind import level
from wearwatch.models.features.quantities import is_electric, is_voltage
from wearwatch.models.features.rotation import Rotation
from wearwatch.models.features.spectrum import Spectrum, envelope_spectrum, ringing_band, spectrum
from wearwatch.models.settings import AssetSettings

BAND, VELOCITY = "band_", "velocity"
LINE, LINE_HZ, FLOOR = "envelope_line", "envelope_hz", "envelope_floor"

# In Hz, as ISO 20816-3 has it. For a shaft at 600 rpm or less the band starts at 2 Hz. The given
# speed may be 7 % high, and the taper spreads a line, so that holds a little above 600 too.
VELOCITY_BAND, _SLOW_START, SLOW_RPM = (10.0, 1000.0), 2.0, 660.0
# With no speed given, a line under the band counts once it has this many times the median power of
# the lines up to so many times the band's start.
_CLEAR, _FLOOR_REACH = 100.0, 3
# In Hz. Few shafts turn faster.
_FASTEST = 100.0
_GRAVITY = 9.80665
_METRES_A_SECOND_SQUARED = {
    "g": _GRAVITY,
    "mg": 1e-3 * _GRAVITY,
    **dict.fromkeys(("m/s2", "ms-2", "m/s/s", "m/sec2"), 1.0),
    "mm/s2": 1e-3,
}
_MILLIMETRES_A_SECOND = {"mm/s": 1.0, "mm/sec": 1.0, "in/s": 25.4, "in/sec": 25.4, "ips": 25.4}
_SPELLING = str.maketrans({"²": "2", "⁻": "-", "^": None, "*": None, "·": None, " ": None})
# In Hz. Fault frequencies of all but the fastest and slowest bearings lie between these.
_IMPACTS = (20.0, 1000.0)


def acceleration(unit: str) -> float | None:
    """One `unit` in m/s², or None if it is not a unit of acceleration."""
    return _METRES_A_SECOND_SQUARED.get(unit.lower().translate(_SPELLING))


def velocity(unit: str) -> float | None:
    """One `unit` in mm/s, or None if it is not a unit of a vibration's velocity."""
    return _MILLIMETRES_A_SECOND.get(unit.lower().translate(_SPELLING).removesuffix("rms"))


class VibrationFeatures:
    """Levels are RMS values in the channel's own unit, except velocity, which is in mm/s."""

    def __init__(self, settings: AssetSettings, units: Mapping[str, str]) -> None:
        vibration = self._vibration = settings.vibration
        for key, right, wanted in (
            ("bands", len(vibration.bands) > 1, "at least two edges in Hz"),
            ("envelope", len(vibration.envelope) in (0, 2), "two edges in Hz"),
        ):
            if not right:
                raise SettingError(f"vibration.{key}", f"must be a list of {wanted}")
            if any(low >= high for low, high in pairwise(getattr(vibration, key))):
                raise SettingError(f"vibration.{key}", "must rise from each number to the next")
        electric = np.array([is_electric(*it) or is_voltage(*it) for it in units.items()])
        self._rotation = Rotation(settings, ~electric)
        given = [it or vibration.unit or "" for it in units.values()]
        self._to_millimetres = np.array([1000 * (acceleration(it) or 0.0) for it in given])
        self._direct = np.array([velocity(it) or 0.0 for it in given])
        # A model must carry over to an asset with no unit or geometry, so training sees neither.
        self.kinds = level(VELOCITY, vibration.unit or "")
        for low, high in pairwise(vibration.bands):
            self.kinds |= level(f"{BAND}{low}_{high}", watched=True)
        band = f"{vibration.envelope or ''}"
        self.kinds |= level("envelope", band, watched=True) | level(LINE, band, watched=True)
        self.kinds |= level(LINE_HZ, band, as_read=True) | level(FLOOR, band)
        self.kinds |= self._rotation.kinds

    def extract(self, samples: Array, capture: Capture) -> Array:
        whole, (low, high) = spectrum(samples, capture.rate), VELOCITY_BAND
        low = _SLOW_START if 0 < (rpm := self._rotation.rpm(capture)) <= SLOW_RPM else low
        velocities = whole.integrated(self._to_millimetres, self._direct)
        columns = [velocities.rms(low, high + whole.resolution / 2)]
        if not rpm:
            columns[0] = np.hypot(columns[0], _slow_line(whole, velocities))
        columns += [whole.rms(*band) for band in pairwise(self._vibration.bands)]
        ringing = ringing_band(self._vibration.envelope, capture.rate)
        if envelope := envelope_spectrum(samples, capture.rate, *ringing):
            columns += _summary(envelope)
        found = dict(zip(self.kinds, columns, strict=False))
        found |= self._rotation.extract(samples, capture, velocities, envelope)
        values = np.column_stack([found.get(it, np.zeros(len(samples))) for it in self.kinds])
        # The spectrum of a channel that does not move is only rounding error.
        values[np.ptp(samples, axis=1) == 0] = 0
        # A velocity that never swings below zero is a transmitter's, which has taken the RMS.
        for row in self._direct.nonzero()[0]:
            if samples[row].min() >= 0:
                values[row, 0] = self._direct[row] * samples[row].mean()
        return values


def _slow_line(whole: Spectrum, velocities: Spectrum) -> Array:
    """The velocity of a clear line under the band, which may be a slow shaft's.

    It counts by as much as it outdoes the line of any faster shaft. The rest of what lies there is
    left out, as integration makes much of a sensor's drift and of a structure's sway.
    """
    lines, found = whole.lines(_SLOW_START, VELOCITY_BAND[0]), np.zeros(len(whole.power))
    if lines.stop == lines.start:
        return found
    floors = _CLEAR * np.median(whole.power[:, 1 : _FLOOR_REACH * lines.stop], axis=1)
    fastest = whole.lines(0, _FASTEST).stop
    for row, power in enumerate(whole.power):
        # The taper spreads a line over its neighbours, and one at the band's edge into it.
        peak = int(velocities.power[row, 1 : lines.stop + 1].argmax()) + 1
        floor = power[peak + 3 : fastest].max(initial=floors[row])
        if peak >= max(lines.start, 2) and power[peak] > floor:
            lobe = velocities.power[row, max(peak - 2, lines.start) : min(peak + 3, lines.stop)]
            found[row] = np.sqrt(lobe.sum() * (1 - floor / power[peak]))
    return found


def _summary(envelope: Spectrum) -> list[Array]:
    """Its RMS, its strongest line and that line's frequency, and the level of its median line."""
    overall = np.sqrt(envelope.power.sum(axis=1))
    lines = envelope.lines(*_IMPACTS)
    tones = envelope.tones[:, lines]
    if not tones.size:
        return [overall, *np.zeros((3, len(overall)))]
    middle = tones.shape[1] // 2
    floor = np.partition(tones, middle, axis=1)[:, middle]
    frequency = (lines.start + tones.argmax(axis=1)) * envelope.resolution
    return [overall, np.sqrt(tones.max(axis=1)), frequency, np.sqrt(floor)]
