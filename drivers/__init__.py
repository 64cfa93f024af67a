"""Sensors and recordings in, blocks of samples out."""

import importlib
from collections.abc import Mapping
from typing import Any

from wearwatch.drivers.errors import DriverError

# Each class has a `Settings` struct, and is built from an instance of it and the folder that
# relative paths start from. It is imported only when a config names it.
DRIVERS: Mapping[str, str] = {
    "serial": "serial:SerialDriver",
    "modbus": "modbus:ModbusDriver",
    "daqhats": "daqhats:DaqHatsDriver",
    "nidaqmx": "nidaqmx:NiDaqmxDriver",
    "iio": "iio:IioDriver",
    "opcua": "opcua:OpcUaDriver",
    "mqtt": "mqtt:MqttDriver",
    "replay": "replay:ReplayDriver",
    "simulator": "simulator:SimulatorDriver",
}
ENTRY_POINTS = "wearwatch.drivers"


def driver_names() -> list[str]:
    """Ours, and those that other installed packages offer."""
    from importlib.metadata import entry_points

    return list(dict.fromkeys([*DRIVERS, *sorted(entry_points(group=ENTRY_POINTS).names)]))


def driver_class(name: str) -> Any:
    """KeyError if there is none. No other package can replace one of ours."""
    if name in DRIVERS:
        module, attribute = DRIVERS[name].split(":")
        return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)

    from importlib.metadata import entry_points

    entry = entry_points(group=ENTRY_POINTS)[name]
    try:
        kind = entry.load()
    except ModuleNotFoundError as error:
        raise DriverError(f"{name!r} needs the Python module {error.name}; install it") from None
    except Exception as error:  # It is someone else's code, and may raise anything.
        raise DriverError(f"{name!r} does not load ({error!r}); tell its author") from None
    if not hasattr(kind, "Settings") or not hasattr(kind, "blocks"):
        raise DriverError(f"{entry.value} lacks `Settings` or `blocks`; tell its author")
    return kind
