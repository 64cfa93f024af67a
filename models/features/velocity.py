"""The velocity of vibration: which channels can give one, and its zones by ISO 20816."""

from bisect import bisect_right
from collections.abc import Mapping

from wearwatch.models.assessment import Zone
from wearwatch.models.errors import SettingError
from wearwatch.models.features.vibration import VELOCITY, acceleration
from wearwatch.models.settings import AssetSettings

_ZONES: tuple[Zone, ...] = ("A", "B", "C", "D")
_CURE = "give the channel's unit as g or m/s², or set vibration.unit if it has none"


def zone_of(velocity: float, settings: AssetSettings) -> Zone | None:
    edges = settings.vibration.zones
    return _ZONES[bisect_right(edges, velocity)] if edges else None


def check_units(settings: AssetSettings, units: Mapping[str, str]) -> list[str]:
    """`units` are by channel. Returns a remark for each that has no velocity and needs none."""
    given = settings.vibration.unit
    if not settings.vibrates:
        for key, value in (
            ("vibration.zones", settings.vibration.zones),
            ("bearing.rpm", settings.bearing.rpm),
        ):
            if value:
                raise SettingError(key, "needs vibration in windows; use the bearing profile")
        return []
    if given and not acceleration(given):
        raise SettingError("vibration.unit", f"{given!r} is no acceleration; use g or m/s²")
    for channel, unit in units.items():
        if given and acceleration(unit) not in (None, acceleration(given)):
            raise SettingError(
                "vibration.unit", f"channel {channel!r} is in {unit}, not {given}; remove this"
            )
    unusable = {
        channel: f"channel {channel!r} " + (f"is in {unit!r}" if unit else "has no unit")
        for channel, unit in units.items()
        if not acceleration(unit or given or "")
    }
    for channel, problem in unusable.items():
        asking = [
            it for it in ("limits", "idle") if f"{channel}.{VELOCITY}" in getattr(settings, it)
        ]
        if settings.vibration.zones:
            asking.append("vibration.zones")
        if asking:
            raise SettingError(asking[0], f"{problem}, so its velocity is unknown; {_CURE}")
    return [
        f"{problem}, not g or m/s², so it has no velocity"
        for channel, problem in unusable.items()
        if units[channel]
    ]
