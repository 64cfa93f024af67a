"""What a channel measures, going by its unit or, where it has none, by its name."""

import re
from collections.abc import Mapping
from typing import Literal, TypeAlias

Quantity: TypeAlias = Literal["temperature", "load", "vibration"]

LOADS = ("force", "current", "power", "torque")

_ELECTRIC = ("a", "ma", "ka", "w", "kw", "mw")
_UNITS: dict[Quantity, tuple[str, ...]] = {
    "temperature": ("°c", "degc", "c", "k", "°f", "degf", "f"),
    "load": (*_ELECTRIC, "n", "kn", "lbf", "nm", "n·m", "knm"),
    "vibration": ("g", "m/s²", "m/s2", "m/s^2", "mm/s", "mm/sec", "in/s", "in/sec", "ips"),
}
# A pressure may be named after where it is taken, such as an attemperator. A press is a machine.
_PRESSURE = r"press(ure|\d*$)"
_NAMES: dict[Quantity, str] = {
    "temperature": f"^(?!.*{_PRESSURE}).*temp",
    "load": "|".join(LOADS),
    "vibration": "vibration",
}
_FLUID = r"m?bar[ag]?|[hkm]?pa|psi[ag]?|(m3|m³|l)/(s|min|h)|gpm"
_OTHERS = "flow|level|volt|humid|freq|position"
_OUTDOORS = {"ambient", "outdoor", "outside", "weather", "wind"}
_OF_THE_AIR = {"air", "temp", "temperature", "humidity", "speed", "direction", "avg", "mean"}
_CONDITIONS = (
    "(?<![a-z])(ambient|outdoor|outside|weather|wind|load|power|speed|rpm|setpoint)(?![a-z])"
)


def quantity_of(name: str, unit: str) -> Quantity | None:
    if unit:
        unit = unit.lower().replace("/s rms", "/s")
        return next((it for it, units in _UNITS.items() if unit in units), None)
    return next((it for it, words in _NAMES.items() if re.search(words, name)), None)


def is_unnamed(name: str, unit: str) -> bool:
    """Whether neither its unit nor its name says what it measures."""
    named = re.search(f"{_PRESSURE}|{_OTHERS}", name) or is_condition(name, unit)
    return not (unit or named or quantity_of(name, unit) or is_shaking(name, unit))


def is_shaking(name: str, unit: str) -> bool:
    """Whether a reading is a level of vibration."""
    named = not unit and (is_named_velocity(name) or "accel" in name)
    return named or quantity_of(name, unit) == "vibration"


def is_fluid(name: str, unit: str) -> bool:
    """Whether it is a pressure or a flow."""
    return bool(re.search(f"{_PRESSURE}|flow", name) or re.fullmatch(_FLUID, unit.lower()))


def is_speed(name: str, unit: str) -> bool:
    """Whether it is a shaft's."""
    named = not unit and not _words(name).isdisjoint(("rpm", "speed")) and not is_weather(name)
    return named or unit.lower() in ("rpm", "1/min", "r/min")


def is_weather(name: str) -> bool:
    """All of its name must say so, or `outside_bearing` would."""
    return bool(_words(name) & _OUTDOORS) and _words(name) <= _OUTDOORS | _OF_THE_AIR


def is_setpoint(name: str) -> bool:
    return bool(re.search("set_?point", name))


def _words(name: str) -> set[str]:
    return set(re.findall("[a-z]+", name))


def is_electric(name: str, unit: str) -> bool:
    """Whether it is a motor's current or power."""
    return is_current(name, unit) or (unit.lower() in _ELECTRIC if unit else "power" in name)


def is_current(name: str, unit: str) -> bool:
    if unit:
        return unit.lower() in ("a", "ma", "ka")
    return bool(re.search("current|^i_?l?[abcuvwrst123]$", name))


def is_voltage(name: str, unit: str) -> bool:
    return unit.lower() in ("v", "kv") if unit else "volt" in name


def is_named_velocity(name: str) -> bool:
    """Whether a reading with no unit sounds like a vibration transmitter's."""
    return bool(re.search("^velocity|vibration", name))


def may_be_power(channel: str, units: Mapping[str, str]) -> bool:
    """With a voltage among the channels, a motor's load is its power if it is AC."""
    electric = is_electric(channel, units.get(channel, ""))
    return electric and any(is_voltage(*it) for it in units.items())


def is_condition(name: str, unit: str) -> bool:
    """Whether it sounds like what a machine is put through, and not like how it responds."""
    return bool(re.search(_CONDITIONS, name)) or unit.lower() == "rpm"
