"""What tells a stroke's direction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from wearwatch.models.errors import SettingError, unknown
from wearwatch.models.settings import AssetSettings

# Directions by a sign, and those that are told only from each other.
SIGNED, INFERRED = ("positive", "negative"), ("first", "second")
# The channel that tells it by default, where there is no force.
DIRECTION = "direction"
NONE = "none"

# A contact is closed above this, whether it reads 0 and 1, -1 and 1, or 0 and 24 V.
_CLOSED = 0.5


@dataclass(frozen=True)
class Direction:
    waveform: str | None = None
    """A channel, by the sign of its mean."""
    contact: str | None = None
    """A slow channel."""
    inferred: tuple[str, ...] = ()
    """The two that a stroke is sorted into where nothing tells."""
    unsigned: str | None = None
    """A channel whose sign is taken out, since it does not go by the direction that is used."""

    @classmethod
    def of(cls, settings: AssetSettings, channels: Sequence[str]) -> "Direction":
        name = settings.direction
        if name == NONE or settings.capture.mode != "stroke":
            return cls()
        known = (*channels, *settings.slow)
        name = name or ("force" if "force" in channels else DIRECTION * (DIRECTION in known))
        if not name:
            return cls(inferred=INFERRED)
        if name not in known:
            raise SettingError("direction", unknown("channel", name, known))
        return (
            cls(waveform=name, inferred=SIGNED)
            if name in channels
            else cls(contact=name, inferred=SIGNED)
        )

    def kept_as(
        self, meaning: Mapping[str, str], settings: AssetSettings, channels: Sequence[str]
    ) -> "Direction":
        """A force that is fitted later gives way to what the baseline was learned by."""
        if settings.direction or self.waveform != "force":
            return self
        others = self.of(settings, [it for it in channels if it != self.waveform])
        kept = others.meaning == meaning.get("direction")
        return replace(others, unsigned=self.waveform) if kept else self

    @property
    def meaning(self) -> str:
        return self.waveform or self.contact or ("alternation" if self.inferred else NONE)

    def told(self, mean: float | None, slow: Mapping[str, float]) -> str:
        """`mean` is the waveform's. Empty if nothing tells."""
        if mean is not None:
            return SIGNED[bool(mean <= 0)]
        reading = slow.get(self.contact or "")
        return "" if reading is None else SIGNED[bool(reading < _CLOSED)]


def name_directions(names: Sequence[str]) -> dict[str, str]:
    """The user's name for each, if there are any."""
    return {
        key: name for keys in (SIGNED, INFERRED) for key, name in zip(keys, names, strict=False)
    }
