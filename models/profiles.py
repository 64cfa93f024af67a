"""Named sets of defaults, and how settings are layered over them."""

from collections.abc import Mapping
from typing import Any

from wearwatch.models.errors import SettingError, unknown

DEFAULT_PROFILE = "point-machine"

PROFILES: Mapping[str, Mapping[str, Any]] = {
    "point-machine": {"baseline": 40, "capture": {"mode": "stroke"}},
    "bearing": {"baseline": 100, "features": "vibration", "capture": {"mode": "window"}},
    "process": {"baseline": 400, "indicator": "cva", "capture": {"mode": "row"}},
}


def brought_by(stored: Mapping[str, Any]) -> Mapping[str, Any]:
    """A model's settings. One that names no indicator was trained before its profile named any."""
    return {"indicator": "fusion", **stored} if stored.get("profile") == "process" else stored


def layered(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Lay settings over their profile's defaults. Later layers win, key by key."""
    name = next((it["profile"] for it in reversed(layers) if "profile" in it), DEFAULT_PROFILE)
    if not isinstance(name, str) or name not in PROFILES:
        raise SettingError("profile", unknown("profile", str(name), PROFILES))
    merged: dict[str, Any] = {"profile": name}
    for layer in (PROFILES[name], *layers):
        for key, value in layer.items():
            both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
            merged[key] = {**merged[key], **value} if both_tables else value
    return merged
