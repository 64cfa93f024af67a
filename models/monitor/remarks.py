"""What a user should know of an asset's baseline and operating conditions, in words."""

import json
import math
import shlex
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress

from wearwatch.models.assessment import CHANGED, GOOD, NO_REGIME
from wearwatch.models.features.bearing import PARTS
from wearwatch.models.features.catalogue import Catalogue
from wearwatch.models.features.measurement import Measurement, Meter
from wearwatch.models.features.quantities import is_condition, quantity_of
from wearwatch.models.features.shaft import given_speed
from wearwatch.models.monitor.tracks import Tracks
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.limits import Limit
from wearwatch.models.normal.regimes import MOST_REGIMES, operating_point
from wearwatch.models.settings import MOST_CONDITIONS, AssetSettings

# This many captures running that cannot be trusted are no accident.
_STALLED = 5


def remarks_on(
    meter: Meter,
    normal: Normal,
    tracks: Tracks,
    latest: Measurement | None,
) -> list[str]:
    settings, readings = meter.settings, []
    if latest and settings.conditions:
        track = tracks.by_regime.get(latest.regime)
        limits = track.limits if track and not tracks.speaking().in_alarm else ()
        readings = _on_readings(latest, normal, settings.conditions, limits)
    conditions = list(dict.fromkeys((*readings, *_on_absences(tracks))))
    conditions += _on_quality(latest, normal) if latest else ()
    conditions += _on_rotation(meter, latest) if latest and latest.quality == GOOD else ()
    if not normal.learned:
        return conditions
    still = [
        f"channel {name!r} hardly ever moved while the baseline was learned; check its sensor"
        for name in normal.still_channels
        if name != meter.direction.waveform or quantity_of(name, normal.catalogue.units[name])
    ]
    fitted = sorted({it for track in tracks.by_regime.values() for it in track.remarks()})
    unmeasured, learned = _on_unmeasured(settings, normal), _on_bands(normal, tracks)
    return [*still, *meter.remarks, *unmeasured, *conditions, *fitted, *learned]


def on_likely_conditions(
    settings: AssetSettings, catalogue: Catalogue, slow_units: Mapping[str, str]
) -> list[str]:
    """For an asset that names none. Beside waveforms, any slow temperature may be one."""
    rows = catalogue.mode == "row"
    units = {} if settings.conditions else catalogue.units if rows else slow_units
    names = [
        name
        for name, unit in units.items()
        if name not in settings.harmful and name not in settings.limited
        if is_condition(name, unit) or (not rows and quantity_of(name, unit) == "temperature")
    ][:MOST_CONDITIONS]
    if not names or (rows and len(names) == len(units)):
        return []
    listed = ", ".join(json.dumps(it, ensure_ascii=False) for it in names)
    return [
        f"weather or load may raise alarms, and {', '.join(names)} may tell of them; if so, set "
        f"covariates = [{listed}], or --set {shlex.quote('covariates=' + ','.join(names))}"
    ]


def _on_quality(latest: Measurement, normal: Normal) -> Iterator[str]:
    if latest.quality == NO_REGIME and latest.directions and not latest.regime:
        yield "throws are not judged, as their direction has no reading; check its sensor"
    for channel, quality in latest.untrusted.items() if latest.quality == GOOD else ():
        yield f"channel {channel!r} is left out, as its quality is {quality}; check its sensor"
    if normal.activity.unusable >= _STALLED and latest.quality not in (NO_REGIME, "idle"):
        what = "nothing is being judged" if normal.learned else "learning has stalled"
        sensors = ", ".join(latest.untrusted) or "the source"
        yield f"{what}, as its captures' quality is {latest.quality}; check {sensors}"


def _on_rotation(meter: Meter, latest: Measurement) -> Iterator[str]:
    catalogue, speed = meter.catalogue, given_speed(meter.settings)
    if isinstance(speed, str) and speed not in meter.settings.conditions:
        yield (
            f"its baseline is for one speed, so a change of {speed} may raise an alarm; run "
            "`wearwatch reset` to have each speed learned"
        )
    turning = latest.slow.get(speed) if isinstance(speed, str) else speed
    parts = (it for it in PARTS if turning and it in catalogue.added)
    places = (place for it in parts for place in catalogue.of_each_channel(it))
    if names := ", ".join(catalogue.names[it] for it in places if latest.values[it] == 0):
        yield f"out of reach: {names}; check the shaft's speed, the sample rate and capture.seconds"


def _on_bands(normal: Normal, tracks: Tracks) -> Iterator[str]:
    speaking = tracks.speaking()
    if speaking.suspect:
        points = ", ".join(filter(None, map(operating_point, tracks.absences.suspect)))
        yield (
            f"its baseline{f' at {points}' * bool(points)} was learned while it had a fault, so it "
            "is not that of a sound machine; run `wearwatch reset` after the repair"
        )
    if CHANGED in speaking.flags:
        yield "it no longer looks like the same machine; if it was replaced, run `wearwatch reset`"
    scored = [it.scores for it in normal.expectations.values() if it.scores]
    if scored and (names := ", ".join(compress(normal.catalogue.names, ~scored[0].roles.judged))):
        yield f"taken for conditions, and not judged: {names}; set `harmful` for any that should be"
    warmed = (compress(normal.catalogue.names, it.warmed) for it in scored)
    if names := ", ".join(dict.fromkeys(chain(*warmed))):
        yield (
            f"taken for temperatures, so that only a rise is a fault: {names}; set `harmful` for "
            "any that is not"
        )


def _on_unmeasured(settings: AssetSettings, normal: Normal) -> list[str]:
    """Of the features that the user asked for."""
    catalogue, asked = normal.catalogue, set(settings.limited)
    asked |= {f"{it}.envelope" for it in catalogue.channels if settings.vibration.envelope}
    unknown = [
        name
        for place, name in enumerate(catalogue.names)
        if name in asked and not all(it.known[place] for it in normal.learned.values())
    ]
    if not unknown:
        return []
    cure = "check the shaft's speed, the sample rate and capture.seconds"
    if catalogue.mode == "stroke":
        cure = "check that the channel is a load, and set `phases`"
    return [f"not judged, for want of a baseline: {', '.join(unknown)}; if that lasts, {cure}"]


def _on_readings(
    latest: Measurement, normal: Normal, conditions: Sequence[str], limits: Sequence[Limit]
) -> list[str]:
    if latest.quality not in (GOOD, NO_REGIME):
        return []
    learned = latest.regime in normal.learned
    unread = normal.unread(latest.regime) or map(math.isnan, latest.conditions)
    if out := [name for name, it in zip(conditions, unread, strict=True) if it]:
        so = "only gross faults show" if learned else "captures are not learned or judged"
        return [f"no usable reading of {', '.join(out)}, so {so}; check its sensor"]
    if latest.quality == NO_REGIME:
        return [
            f"it runs in over {MOST_REGIMES} regimes, and the rest are not judged; raise "
            "tolerance, or name the channel under covariates instead"
        ]
    if latest.point and normal.learned and not learned:
        return [f"a new regime is being learned: {operating_point(latest.regime)}"]
    measured = latest.as_measured
    return [
        f"{it.feature} is past its limit as measured, but not once the effect of "
        f"{', '.join(conditions)} is taken out"
        for it in limits
        if it.health(measured[it.index]) <= 0 < it.health(latest.values[it.index])
    ]


def _on_absences(tracks: Tracks) -> Iterator[str]:
    for regime, track in tracks.by_regime.items():
        if track.verdict.grade and tracks.is_away(regime):
            then = "that stands; run it there again, or reset it after maintenance"
            if tracks.has_lapsed(regime):
                then = "it has long been healthy elsewhere, so that is set aside"
            state, point = track.verdict.grade.state, operating_point(regime)
            yield f"it was {state} when it last ran at {point}; {then}"
