"""A library that one driver needs and the core does not.

It is imported when the source is opened, so a config can be checked on a machine without it.
"""

import importlib
import importlib.util
import sys
from dataclasses import dataclass
from typing import Any

from wearwatch.drivers.errors import DriverError


@dataclass(frozen=True)
class Library:
    module: str
    cure: str

    def warnings(self) -> list[str]:
        found = sys.modules.get(self.module) or importlib.util.find_spec(self.module)
        return [] if found else [f"{self.module} is not installed; {self.cure}"]

    def load(self, part: str = "") -> Any:
        try:
            return importlib.import_module(f"{self.module}.{part}" if part else self.module)
        except ImportError as error:
            raise DriverError(f"cannot import {error.name or self.module}; {self.cure}") from None
