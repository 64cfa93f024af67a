"""What a user should know of an asset's baseline and operating conditions, in words."""

import math
from collections.abc import Iterator, Sequence

from wearwatch.models.assessment import GOOD, NO_REGIME
from wearwatch.models.features.bearing import PARTS
from wearwatch.models.features.measurement import Measurement, Meter
from wearwatch.models.monitor.tracks import Tracks
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.limits import Limit
from wearwatch.models.normal.regimes import MOST_REGIMES, operating_point
from wearwatch.models.settings import AssetSettings


def remarks_on(
    settings: AssetSettings,
    meter: Meter,
    normal: Normal,
    tracks: Tracks,
    latest: Measurement | None,
) -> list[str]:
    readings = []
    if latest and settings.conditions:
        track = tracks.by_regime.get(latest.regime)
        limits = track.limits if track and not tracks.in_alarm else ()
        readings = _on_readings(latest, normal, settings.conditions, limits)
    conditions = list(dict.fromkeys((*readings, *_on_absences(tracks))))
    if not normal.learned:
        return conditions
    still = [
        f"channel {name!r} never moved while the baseline was learned; check its sensor"
        for name in normal.still_channels
    ]
    fitted = sorted({it for track in tracks.by_regime.values() for it in track.remarks()})
    return [*still, *meter.remarks, *_on_unmeasured(settings, normal), *conditions, *fitted]


def _on_unmeasured(settings: AssetSettings, normal: Normal) -> list[str]:
    """Of the features that the user asked for."""
    catalogue, asked = normal.catalogue, set(settings.limits)
    suffixes = (*PARTS, "envelope") if settings.vibration.envelope else PARTS
    asked |= {f"{it}.{suffix}" for it in catalogue.channels for suffix in suffixes}
    unknown = [
        name
        for place, name in enumerate(catalogue.names)
        if name in asked and not all(it.known[place] for it in normal.learned.values())
    ]
    if not unknown:
        return []
    return [
        f"not judged, for want of a baseline: {', '.join(unknown)}; if that lasts, check the "
        "shaft's speed, the sample rate and capture.seconds"
    ]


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
