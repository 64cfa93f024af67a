"""What the catalogue needs to know of a feature, and of a family of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

from wearwatch.models.arrays import Array
from wearwatch.models.capture import Capture

# The least spread of a level, as for the standard deviation.
_LEAST = 0.015


@dataclass(frozen=True)
class Kind:
    yardstick: str | None
    """The feature of the same channel whose baseline a change is a fraction of. None: absolute."""
    least: float
    """The smallest spread worth believing, in yardsticks. A quiet bench must not make a hair
    trigger; shape statistics get more room because they move further for the same wear."""
    signed: bool = False
    """It changes sign when the channel does."""
    optional: bool = False
    """A capture may not allow it to be measured, and it is then exactly 0."""
    watched: bool = True
    """Training may choose it."""
    meaning: str = ""
    """The settings that it depends on. When they change, its baseline is learned again."""
    as_read: bool = False
    """No covariate's effect is taken out of it: it is a place, a frequency, or judged by itself."""
    late: bool = False
    """The first release did not measure it, so a stored life or state is whole without it."""


def level(
    name: str,
    meaning: str = "",
    *,
    watched: bool = False,
    late: bool = False,
    as_read: bool = False,
) -> dict[str, Kind]:
    """One that is positive, and that a capture may not allow to be measured."""
    return {name: Kind(name, _LEAST, False, True, watched, meaning, as_read, late)}


class Family(Protocol):
    """Features that settings add to each channel."""

    @property
    def kinds(self) -> Mapping[str, Kind]: ...

    def extract(self, samples: Array, capture: Capture) -> Array:
        """Channels x samples in, channels x kinds out."""
