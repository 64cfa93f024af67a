"""A monitor's saved state: its format, and what other settings or another model leave valid."""

from collections.abc import Collection, Mapping

import msgspec

from wearwatch.models.assessment import Unit
from wearwatch.models.errors import ModelError
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.direction import Direction
from wearwatch.models.monitor.acute import Acute
from wearwatch.models.monitor.dates import Usage
from wearwatch.models.monitor.doubts import Sight
from wearwatch.models.monitor.relearning import Relearning
from wearwatch.models.monitor.track import SavedTrack
from wearwatch.models.monitor.tracks import Absences
from wearwatch.models.monitor.upgrade import upgraded
from wearwatch.models.monitor.verdict import Verdict
from wearwatch.models.normal.learning import SavedNormal
from wearwatch.models.settings import AssetSettings

# What each added: 2, the features that settings add and an indicator's memory; 3, findings and each
# check's memory; 4, bands, timers and the covariates' regression; 5, reference throws and the last
# failed one; 6, what was found while learning and the history behind `critical_in`; 7, an alarm
# that outlived its baseline; 8, what is known of the sensors and the gaps, and a reference for each
# drive; 9, what is expected of slow channels, and when the machine runs.
STATE_VERSION = 9

_CONDITIONS = ("covariates", "regimes")


class _Versioned(msgspec.Struct):
    version: int


class Saved(_Versioned):
    age: float
    channels: dict[str, str]
    """Each with its unit."""
    meaning: dict[str, str]
    """The settings that give the features their meaning."""
    model: str | None
    limits: dict[str, float]
    baselines: SavedNormal
    tracks: dict[str, SavedTrack]
    sudden: Acute
    added: dict[str, str] = msgspec.field(default_factory=dict)
    """The features that settings added to each channel. Format 1 had none."""
    usage: Usage = msgspec.field(default_factory=Usage)
    absences: Absences = msgspec.field(default_factory=Absences)
    directions: dict[str, str] = msgspec.field(default_factory=dict)
    """The user's name for each, for a report."""
    surveys: dict[str, Verdict] = msgspec.field(default_factory=dict)
    relearning: Relearning | None = None
    sight: Sight = msgspec.field(default_factory=Sight)
    changed: list[str] = msgspec.field(default_factory=list)
    """The features to which an upgrade has given a new meaning."""

    @classmethod
    def decode(cls, raw: bytes, settings: AssetSettings) -> "Saved":
        """A damaged one raises msgspec's DecodeError."""
        version = msgspec.msgpack.decode(raw, type=_Versioned).version
        if version > STATE_VERSION:
            raise ModelError(f"its saved state is from a newer wearwatch (format {version})")
        if version < STATE_VERSION:
            try:
                raw = upgraded(raw, version, settings)
            except (AttributeError, LookupError, TypeError, ValueError) as error:
                raise msgspec.DecodeError(repr(error)) from None
        return msgspec.msgpack.decode(raw, type=cls)

    def changes(self, meaning: Mapping[str, str], units: Mapping[str, str]) -> list[str]:
        """The settings and channels that differ today. Any of them voids the whole state."""
        keys = dict.fromkeys((*meaning, *(it for it in _CONDITIONS if it in self.meaning)))
        changed = [it for it in keys if self.meaning.get(it) != meaning.get(it)]
        # A channel is added beside the others only where they have a baseline to keep.
        keeps = self.baselines.learned and self.channels.keys() & units
        for name, unit in units.items():
            # Naming a unit that was left blank changes no reading.
            rescaled = unit and self.channels.get(name, "") not in ("", unit)
            if rescaled or not (keeps or name in self.channels):
                changed.append(f"channel {name}")
        return changed

    def suits_memories(self, catalogue: Catalogue) -> bool:
        """Whether it has today's features in today's order. No memory holds a late one."""
        late = catalogue.late_suffixes
        then, now = (
            [it for it in added.items() if it[0] not in late]
            for added in (self.added, catalogue.added)
        )
        return (tuple(self.channels), then) == (catalogue.channels, now)

    def news(
        self,
        settings: AssetSettings,
        limits: Collection[str],
        model: str | None,
        catalogue: Catalogue,
    ) -> list[str]:
        """A sentence for each thing that it lacks, and that can be learned beside its baseline."""
        trends = [f"the limit on {it}" for it in limits if it not in self.limits]
        if model not in (None, self.model):
            trends.append("the model")
        notes = []
        if any(it.verdict.judged for it in self.tracks.values()):
            notes = [f"{it} is new, so its trend starts now; the baseline is kept" for it in trends]
        # An upgrade brings the late features, which the user did not ask for and need not wait for.
        added = catalogue.added
        had = {it: added[it] for it in catalogue.late_suffixes} | self.added
        new = [it for it, meaning in added.items() if had.get(it) != meaning]
        new += [f"channel {it}" for it in catalogue.channels if it not in self.channels]
        if new and self.baselines.learned:
            notes.append(
                f"the baseline is kept, and the next {settings.baseline} healthy captures "
                f"add what is new to it: {', '.join(new)}"
            )
        return notes


def meaning_of(settings: AssetSettings, unit: Unit, direction: Direction) -> dict[str, str]:
    capture = settings.capture
    meaning = {"capture.mode": f"{capture.mode} in {unit}"}
    if capture.mode == "stroke":
        meaning["direction"] = direction.meaning
        meaning["capture.pre_roll"] = f"{capture.pre_roll:g}"
    elif capture.mode == "window":
        meaning["capture.seconds"] = f"{capture.seconds:g}"
    named = {key: ", ".join(getattr(settings, key)) for key in _CONDITIONS}
    return meaning | {key: names for key, names in named.items() if names}
