"""The frequencies at which a rolling bearing's parts strike a defect, and the level at each."""

import math

import numpy as np

from wearwatch.models.arrays import Array
from wearwatch.models.errors import SettingError
from wearwatch.models.features.knocks import FEWEST_IMPACTS, HARMONICS
from wearwatch.models.features.spectrum import Spectrum
from wearwatch.models.settings import AssetSettings, BearingSettings

PARTS = ("outer_race", "inner_race", "ball", "cage")

_GEOMETRY = ("balls", "ball_diameter", "pitch_diameter")


def fault_orders(settings: AssetSettings) -> dict[str, float]:
    """Impacts a turn of the shaft, by part. One that is given overrides the geometry's."""
    bearing = settings.bearing
    orders = _from_geometry(bearing)
    orders |= {part: order for part in PARTS if (order := getattr(bearing, part))}
    if orders and bearing.rpm is None:
        raise SettingError("bearing.rpm", "is missing; give the shaft's speed, or a slow channel")
    return {part: orders[part] for part in PARTS if part in orders}


def _from_geometry(bearing: BearingSettings) -> dict[str, float]:
    """For a turning inner race and a fixed outer one."""
    balls, ball, pitch = bearing.balls, bearing.ball_diameter, bearing.pitch_diameter
    if balls is None or ball is None or pitch is None:
        missing = [it for it in _GEOMETRY if getattr(bearing, it) is None]
        if len(missing) < len(_GEOMETRY):
            raise SettingError(f"bearing.{missing[0]}", "is missing from the geometry; add it")
        return {}
    if ball >= pitch:
        raise SettingError("bearing.ball_diameter", "must be less than pitch_diameter, in its unit")
    ratio = ball / pitch * math.cos(math.radians(bearing.contact_angle))
    return {
        "outer_race": balls * (1 - ratio) / 2,
        "inner_race": balls * (1 + ratio) / 2,
        # Twice the spin frequency, since a defect on a ball meets both races in each turn.
        "ball": pitch / ball * (1 - ratio * ratio),
        "cage": (1 - ratio) / 2,
    }


def comb_level(envelope: Spectrum, frequency: float, slip: float) -> Array:
    """Each channel's RMS in the strongest comb within `slip` of `frequency`; 0 if out of reach."""
    channels, count = envelope.power.shape
    line = frequency / envelope.resolution
    harmonics = HARMONICS[HARMONICS * line * (1 + slip) < count - 1, None]
    if line < FEWEST_IMPACTS or not len(harmonics):
        return np.zeros(channels)
    # Steps so fine that the highest harmonic visits every line.
    steps = 2 * math.ceil(slip * line * len(harmonics)) + 1
    combs = np.rint(harmonics * line * np.linspace(1 - slip, 1 + slip, steps)).astype(np.intp)
    tones = envelope.tones[:, combs]
    # No harmonic counts for more than its fundamental: one part's third is often another's second.
    return np.asarray(np.sqrt(np.minimum(tones, tones[:, :1]).sum(axis=1).max(axis=1)))
