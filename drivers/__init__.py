"""Sensors and recordings in, blocks of samples out."""

import importlib
from collections.abc import Mapping
from typing import Any

# Each class has a `Settings` struct, and is built from an instance of it and the folder that
# relative paths start from. It is imported only when a config names it.
DRIVERS: Mapping[str, str] = {
    "serial": "serial:SerialDriver",
    "replay": "replay:ReplayDriver",
    "simulator": "simulator:SimulatorDriver",
}


def driver_class(name: str) -> Any:
    module, attribute = DRIVERS[name].split(":")
    return getattr(importlib.import_module(f"{__name__}.{module}"), attribute)
