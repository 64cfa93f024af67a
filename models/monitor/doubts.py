"""Says why an asset cannot be called healthy: it was not seen lately, through sensors that work."""

import math
from collections.abc import Mapping

import msgspec

from wearwatch.models.assessment import GOOD, NO_REGIME, NOISE, WEAK
from wearwatch.models.capture import DAY
from wearwatch.models.features.measurement import Measurement
from wearwatch.models.features.quantities import quantity_of
from wearwatch.models.features.words import time_span
from wearwatch.models.normal.learning import Normal
from wearwatch.models.settings import AssetSettings

_HOUR = 3600.0
# An asset may go unseen for this many times its longest gap,
_GAPS = 3.0
# and always for a long weekend or, until it has a baseline and so has shown its gaps, for a month.
_LEAST, _LEAST_AT_FIRST = 5 * DAY, 35 * DAY
# The longest gap is half forgotten in this time, so that one outage does not widen it for good.
_HALF_LIFE = 365 * DAY
# A sensor's trouble has lasted after this share of a baseline's captures, within these.
_LASTING, _CAPTURES = 0.25, (10, 100)
# A machine that stops cannot be told from a sensor that dies. So a first stop is believed only for
# this share of the captures before it.
_FIRST_STOP = 0.5
# A doubt names this many channels, which keeps a message short.
_NAMED = 2
_SEEING = {"stroke": "load", "window": "vibration"}
_TROUBLES = {
    "gap": "gives no reading",
    "flat": "is stuck",
    "clipped": "is past its sensor's range",
    NOISE: "shows only noise",
    WEAK: "has fallen all at once, as when a sensor loses its gain",
}
_CAUSES = {
    "gap": "samples are missing",
    "flat": "its readings do not move",
    NO_REGIME: "its direction, speed or load cannot be told",
}


class Sight(msgspec.Struct, array_like=True):
    """When the asset was last judged, and how long it is used to going without."""

    clock: float = 0.0
    longest: float = 0.0
    still: int = 0
    """Idle captures since."""
    restarts: bool = False
    """It has been seen to stop and run again."""
    absence: str = ""
    """Why nothing has been judged since, once that is a doubt."""
    captured: str = ""
    """When its last capture began."""
    unread: int = 0
    """Captures in a row that lacked a condition's reading, and had no baseline to go by."""
    in_alarm: bool = False


class Doubts:
    def __init__(self, settings: AssetSettings, normal: Normal) -> None:
        self.sight = Sight()
        self._settings, self._normal = settings, normal
        least, most = _CAPTURES
        self._lasting = min(max(int(_LASTING * settings.baseline), least), most)
        catalogue = normal.catalogue
        kinds = {name: quantity_of(name, unit) for name, unit in catalogue.units.items()}
        # Beside waveforms, a thermometer is there for the weather.
        self._needed = [it for it in kinds if catalogue.mode == "row" or kinds[it] != "temperature"]
        seeing = [it for it in kinds if kinds[it] and kinds[it] == _SEEING.get(catalogue.mode)]
        self._seeing = seeing or self._needed

    @property
    def patience(self) -> float:
        """The seconds for which it may go unseen."""
        if hours := self._settings.alarm.unseen_hours:
            return hours * _HOUR
        return max(_GAPS * self.sight.longest, _LEAST if self._normal.learned else _LEAST_AT_FIRST)

    @property
    def seconds_left(self) -> float:
        """From its last capture until its silence is a doubt."""
        return self.patience - (self._normal.clock - self.sight.clock)

    def note(self, measurement: Measurement) -> None:
        sight, normal, quality = self.sight, self._normal, measurement.quality
        if quality == GOOD:
            usable = measurement.has_conditions or measurement.regime in normal.learned
            sight.unread = 0 if usable else sight.unread + 1
            gap = measurement.clock - sight.clock
            sight.longest = max(sight.longest * 0.5 ** (gap / _HALF_LIFE), min(gap, self.patience))
            sight.restarts |= sight.still >= self._lasting
            sight.clock, sight.still, sight.absence = measurement.clock, 0, ""
            return
        sight.still += quality == "idle"
        if it := measurement.missed:
            sight.absence = (
                f"The {it.witness} shows throws, but the {it.trigger} has shown none for "
                f"{it.count} of them; check its sensor"
            )
        elif quality == "idle":
            if sight.still > self._believed() or self.seconds_left < 0:
                sight.absence = (
                    "It has been still for longer than it ever was; it is stopped, or its sensor "
                    "is dead"
                )
        elif normal.activity.unusable >= self._lasting or self.seconds_left < 0:
            broken = _troubles(measurement.untrusted)
            cause = broken or _CAUSES.get(quality, f"their quality is {quality}")
            sight.absence = f"Its captures cannot be judged: {cause}; check its sensors"

    def _believed(self) -> float:
        """The captures for which a stop is believed, short of its longest gaps."""
        normal, sight = self._normal, self.sight
        witnesses = normal.running.voices
        if sight.restarts or normal.duty.ran or self._settings.idle or witnesses > 1:
            return math.inf
        # The other slow channels may be running on, and failing, beside one that has died.
        return max(0 if witnesses else _FIRST_STOP * (normal.captures - sight.still), self._lasting)

    def note_state(self, *, in_alarm: bool) -> None:
        """An alarm may end for want of a channel that is left out, so that is a doubt at once."""
        if self.sight.in_alarm and not in_alarm:
            for outage in self._normal.sensors.outages.standing.values():
                outage.captures = max(outage.captures, self._lasting)
        self.sight.in_alarm = in_alarm

    def fall_silent(self, why: str = "") -> bool:
        """No capture has come in time, or none can. Returns whether that is news."""
        if self.sight.absence:
            return False
        what = "throw" if self._normal.catalogue.mode == "stroke" else "capture"
        self.sight.absence = why or (
            f"No {what} has come for over {time_span(self.patience)}; check the sensor, or whether "
            "the machine is out of use"
        )
        return True

    def said(self) -> str:
        """The doubt, or nothing."""
        if self.sight.absence:
            return self.sight.absence
        if self.sight.unread >= self._lasting:
            names = " or ".join(self._settings.conditions) or "its speed"
            return f"Its captures are neither learned nor judged, for want of a reading of {names}"
        normal, outages = self._normal, self._normal.sensors.outages
        if outages.standing and (
            lost := {
                name: it.quality
                for name, it in outages.standing.items()
                if name in outages.worked and name in self._needed
                if it.captures >= self._lasting
                or (it.captures > 1 and normal.clock - it.clock > self.patience)
            }
        ):
            return f"A fault may go unseen: {_troubles(lost)}; check the sensor"
        dead = self._seeing and not any(it in outages.worked for it in self._seeing)
        if (dead and normal.captures >= self._lasting) or (
            normal.learned and normal.sensors.have_never_moved(self._lasting)
        ):
            names = ", ".join(self._seeing[:_NAMED])
            return f"No channel that can see a fault is working; check {names}"
        return ""


def _troubles(qualities: Mapping[str, str]) -> str:
    told = [f"{it} {_TROUBLES[quality]}" for it, quality in qualities.items()]
    return ", and ".join(
        told[:_NAMED] + [f"{len(told) - _NAMED} more are out"] * (len(told) > _NAMED)
    )
