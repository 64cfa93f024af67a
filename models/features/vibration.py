"""What a vibration analyst reads off an accelerometer: bands, velocity, and the envelope."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture
from wearwatch.models.errors import SettingError
from wearwatch.models.features.bearing import comb_level, fault_orders, shaft_speed
from wearwatch.models.features.kind import Kind
from wearwatch.models.features.spectrum import Spectrum, envelope_spectrum, spectrum
from wearwatch.models.settings import AssetSettings

BAND, VELOCITY = "band_", "velocity"
LINE, LINE_HZ, FLOOR = "envelope_line", "envelope_hz", "envelope_floor"

# In Hz, as ISO 20816 has it.
_VELOCITY_BAND = (10.0, 1000.0)
_GRAVITY = 9.80665
_METRES_A_SECOND_SQUARED = {
    "g": _GRAVITY,
    "mg": 1e-3 * _GRAVITY,
    **dict.fromkeys(("m/s2", "ms-2", "m/s/s", "m/sec2"), 1.0),
    "mm/s2": 1e-3,
}
_SPELLING = str.maketrans({"²": "2", "⁻": "-", "^": None, "*": None, "·": None, " ": None})
# Impacts ring a housing above the shaft's and gears' own lines, and under the sensor's resonance.
_RINGING = (2000.0, 8000.0)
# At a low rate that band starts at this share of the rate: the upper half of the spectrum.
_SLOW_RINGING = 0.25
# In Hz. Fault frequencies of all but the fastest and slowest bearings lie between these.
_IMPACTS = (20.0, 1000.0)
# The least spread of a level, as for the standard deviation.
_LEAST = 0.015


def acceleration(unit: str) -> float | None:
    """One `unit` in m/s², or None if it is not a unit of acceleration."""
    return _METRES_A_SECOND_SQUARED.get(unit.lower().translate(_SPELLING))


class VibrationFeatures:
    """Levels are RMS values in the channel's own unit, except velocity, which is in mm/s."""

    def __init__(self, settings: AssetSettings, units: Sequence[str]) -> None:
        vibration = self._vibration = settings.vibration
        self._bearing = settings.bearing
        for key, right, wanted in (
            ("bands", len(vibration.bands) > 1, "at least two edges in Hz"),
            ("envelope", len(vibration.envelope) in (0, 2), "two edges in Hz"),
            ("zones", len(vibration.zones) in (0, 3), "three velocities, where B, C and D begin"),
        ):
            if not right:
                raise SettingError(f"vibration.{key}", f"must be a list of {wanted}")
            if any(low >= high for low, high in pairwise(getattr(vibration, key))):
                raise SettingError(f"vibration.{key}", "must rise from each number to the next")
        self._orders = fault_orders(settings)
        self._speed = shaft_speed(settings)
        self._to_millimetres = np.array(
            [1000 * (acceleration(it or vibration.unit or "") or 0.0) for it in units]
        )

        def level(name: str, meaning: object = "", *, watched: bool = False) -> dict[str, Kind]:
            return {name: Kind(name, _LEAST, optional=True, watched=watched, meaning=f"{meaning}")}

        # A model must carry over to an asset with no unit or geometry, so training sees neither.
        self.kinds = level(VELOCITY, vibration.unit or "")
        for low, high in pairwise(vibration.bands):
            self.kinds |= level(f"{BAND}{low}_{high}", watched=True)
        band = vibration.envelope or ""
        self.kinds |= level("envelope", band, watched=True) | level(LINE, band, watched=True)
        self.kinds |= level(LINE_HZ, band) | level(FLOOR, band)
        for part, order in self._orders.items():
            self.kinds |= level(part, f"{order:.4g} {self._bearing.rpm} {self._bearing.slip}{band}")

    def extract(self, samples: Array, capture: Capture) -> Array:
        whole = spectrum(samples, capture.rate)
        columns = [whole.integrated_rms(*_VELOCITY_BAND) * self._to_millimetres]
        columns += [whole.rms(*band) for band in pairwise(self._vibration.bands)]
        ringing = (min(_RINGING[0], _SLOW_RINGING * capture.rate), _RINGING[1])
        envelope = envelope_spectrum(samples, capture.rate, *(self._vibration.envelope or ringing))
        if envelope:
            columns += _summary(envelope)
            rpm = self._speed
            turns = abs(capture.slow.get(rpm, 0.0) if isinstance(rpm, str) else rpm) / 60
            slip = self._bearing.slip
            columns += [comb_level(envelope, it * turns, slip) for it in self._orders.values()]
        values = np.zeros((len(samples), len(self.kinds)))
        values[:, : len(columns)] = np.transpose(columns)
        # The spectrum of a channel that does not move is only rounding error.
        values[np.ptp(samples, axis=1) == 0] = 0
        return values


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
