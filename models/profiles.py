"""Named sets of checks and defaults, and how settings are layered over them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import msgspec

from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.settings import AssetSettings, Mode

DEFAULT_PROFILE = "point-machine"


@dataclass(frozen=True)
class Profile:
    mode: Mode
    defaults: Mapping[str, Any]
    checks: Sequence[str]
    """As `module:name` under `checks`. The indicator is last, as it weighs the others' blame."""


PROFILES: Mapping[str, Profile] = {
    "point-machine": Profile(
        "stroke",
        {"baseline": 40},
        [
            "failed_throw:FailedThrow",
            "early:Early",
            "limits:Limits",
            "phases:Phases",
            "indicator:Indicated",
        ],
    ),
    "bearing": Profile(
        "window",
        {"baseline": 100, "features": "vibration"},
        [
            "limits:Limits",
            "zones:Zones",
            "bearing:Bearing",
            "shaft:Shaft",
            "currents:Currents",
            "levels:Levels",
            "indicator:Indicated",
        ],
    ),
    "process": Profile(
        "row",
        {"baseline": 400, "indicator": "residuals"},
        ["limits:Limits", "zones:Zones", "duty:Worked", "indicator:Indicated"],
    ),
}


def checks_for(settings: AssetSettings) -> Sequence[str]:
    """Its profile's, unless it is set to be cut into the captures of another."""
    profiles = (PROFILES[settings.profile], *PROFILES.values())
    return next(it.checks for it in profiles if it.mode == settings.capture.mode)


def with_indicator_of(stored: Mapping[str, Any], settings: AssetSettings) -> AssetSettings:
    """Training may have put another in the place of the profile's."""
    return msgspec.structs.replace(settings, indicator=stored.get("indicator", settings.indicator))


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Lay settings over their profile's defaults. Later layers win, key by key."""
    name = next((it["profile"] for it in reversed(layers) if "profile" in it), DEFAULT_PROFILE)
    if not isinstance(name, str) or name not in PROFILES:
        raise SettingError("profile", unknown("profile", str(name), PROFILES))
    profile = PROFILES[name]
    defaults = {"profile": name, **profile.defaults, "capture": {"mode": profile.mode}}
    return merged(defaults, *layers)


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """The same with no defaults, so that it still shows what was chosen."""
    result: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
            result[key] = {**result[key], **value} if both_tables else value
    return result
