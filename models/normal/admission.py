"""Sets a measurement against what is known of the asset, before anything is learned or judged."""

import math
from itertools import compress

import numpy as np
from msgspec.structs import replace

from wearwatch.models.assessment import GOOD, NO_REGIME
from wearwatch.models.features.measurement import Measurement, swing_of
from wearwatch.models.normal.activity import is_quiet
from wearwatch.models.normal.duty import WEEK
from wearwatch.models.normal.learning import Normal
from wearwatch.models.normal.regimes import MOST_REGIMES, operating_point, regime_key

# A feature that is positive by nature keeps some of its value, for those who take its logarithm.
_MOST_EXPLAINED = 0.999


def admitted(measurement: Measurement, normal: Normal) -> Measurement:
    """With its final quality and regime, a throw's phases, and its covariates' effect taken out.

    Regimes and effects go on learning here, so call it once for each capture, in order.
    """
    normal.clock += float(measurement.interval)
    normal.captures += 1
    measurement = replace(measurement, clock=normal.clock, number=normal.captures)
    if normal.catalogue.mode == "row":
        measurement = _against_rows(measurement, normal)
        if measurement.point and measurement.quality == GOOD:
            measurement = _placed(measurement, normal)
    elif measurement.quality == GOOD:
        measurement = _against_activity(measurement, normal)
        if measurement.quality == GOOD and normal.catalogue.mode == "stroke":
            measurement = normal.sensors.without_noise(measurement, normal.firsts())
        if measurement.quality == GOOD:
            measurement = normal.throws.directed(measurement, learned=bool(normal.learned))
        if measurement.point and measurement.quality in (GOOD, "idle"):
            measurement = _placed(measurement, normal)
    if measurement.quality == GOOD:
        measurement = _without_broken(measurement, normal)
    if measurement.quality == GOOD:
        measurement = _with_evidence(normal.throws.compared(measurement), normal)
    if measurement.quality != "idle":
        normal.activity.unusable = (normal.activity.unusable + 1) * (measurement.quality != GOOD)
        measurement = normal.sensors.counted(measurement)
    if measurement.quality != GOOD or measurement.failed:
        return measurement
    return _corrected(measurement, normal)


def _without_broken(measurement: Measurement, normal: Normal) -> Measurement:
    if normal.catalogue.mode == "row":
        return normal.sensors.without_broken(measurement, normal.firsts)
    if (usual := normal.first(measurement.regime)) is None:
        return measurement
    baseline = normal.learned.get(measurement.regime)
    return normal.sensors.without_weak(measurement, usual, baseline.spread if baseline else None)


def _with_evidence(measurement: Measurement, normal: Normal) -> Measurement:
    """A capture whose every channel reads low shows something only if it is high all the same."""
    least, catalogue = measurement.at_least, normal.catalogue
    if least is None or len(measurement.untrusted) < len(catalogue.channels):
        return measurement
    sizes, baseline = catalogue.of_each_channel("rms"), normal.learned.get(measurement.regime)
    high = baseline is not None and (least[sizes] > baseline.usual[sizes]).any()
    shows = high or measurement.failed or measurement.quality != GOOD
    return measurement if shows else measurement.spoiled()


def _against_activity(measurement: Measurement, normal: Normal) -> Measurement:
    activity, catalogue = normal.activity, normal.catalogue
    normal.sensors.watch(lively := activity.lively)
    flat = compress(catalogue.channels, lively & (measurement.swing == 0))
    measurement = measurement.without(dict.fromkeys(flat, "flat"), catalogue)
    quality = measurement.quality
    quality = activity.judge_waveform(measurement.swing) if quality == GOOD else quality
    return measurement if quality == measurement.quality else replace(measurement, quality=quality)


def _against_rows(row: Measurement, normal: Normal) -> Measurement:
    """Whether the machine is stopped, or the logger frozen."""
    if row.quality not in (GOOD, "idle"):
        return row
    activity, minded, running = normal.activity, normal.sensors.minded, normal.running
    sizes = running.sizes(row)
    if row.quality == "idle" or running.is_stopped(sizes):
        normal.duty.take(row.interval, running=False)
        # A stop lowers many readings, but it excuses none that is too high.
        if row.quality == GOOD and minded.passed(row.values, normal.firsts()) - minded.falls:
            return row
        return replace(row, quality="idle")
    # A reading that has frozen past a limit counts for long enough to raise the alarm.
    if (quality := activity.judge_row(row.values)) != GOOD and not (
        activity.equal_rows <= minded.persistence and minded.passed(row.values, normal.firsts())
    ):
        return replace(row, quality=quality)
    # Later in life, a leap from a level that it has long kept is more likely a jam than a start.
    if running.follow(sizes, young=not normal.duty.ran and normal.clock < WEEK):
        normal.know_nothing()
    normal.duty.take(row.interval, running=True)
    return replace(row, ran=normal.duty.ran) if normal.duty.ran else row


def _placed(measurement: Measurement, normal: Normal) -> Measurement:
    """In the regime of its speed or load, which is opened if it is new and there is room."""
    regimes, point, idle = normal.regimes, measurement.point, measurement.quality == "idle"
    if unread := [it for it in point if math.isnan(it.reading)]:
        if idle:
            return measurement
        if regimes.current in regimes.known and all(it.holds for it in unread):
            return replace(measurement, regime=regime_key(measurement.regime, regimes.current))
        return replace(measurement, quality=NO_REGIME)
    name = regimes.find(point)
    if idle and _is_stopped(measurement, name, normal):
        return measurement
    learned = set(map(operating_point, normal.learned))
    full = name is None and len(regimes.known) >= MOST_REGIMES
    if full and (spare := regimes.spare(learned, normal.size)):
        normal.forget(spare)
    if name is None and len(regimes.known) < MOST_REGIMES:
        name = regimes.open(point)
    regimes.visit(name, point, settling=name not in learned)
    if name is None:
        return replace(measurement, quality=NO_REGIME)
    return replace(measurement, quality=GOOD, regime=regime_key(measurement.regime, name))


def _is_stopped(measurement: Measurement, name: str | None, normal: Normal) -> bool:
    """A slow regime is as quiet, beside a fast one, as a machine at rest."""
    usual = normal.usual(regime_key(measurement.regime, name)) if name else None
    if usual is None:
        return normal.regimes.at_rest(measurement.point)
    return is_quiet(measurement.swing, swing_of(usual, normal.catalogue))


def _corrected(measurement: Measurement, normal: Normal) -> Measurement:
    if measurement.regime not in normal.effects:
        return measurement
    baseline, catalogue = normal.learned[measurement.regime], normal.catalogue
    values, despiked = measurement.values, measurement.despiked
    offsets = np.where(baseline.known, catalogue.measured(values) - baseline.centre, np.nan)
    readings, judged = np.array(measurement.conditions), catalogue.departing & baseline.known
    expected = [it.place for it in measurement.point]
    explained = np.zeros(len(values))
    for own, effect in normal.effects_in(measurement.regime):
        taken = np.where(own, offsets, np.nan), readings, normal.clock, baseline.spread
        np.copyto(explained, effect.take(*taken, judged & own, expected), where=own)
    least = None if measurement.at_least is None else measurement.at_least - explained
    most = np.where(catalogue.positive, _MOST_EXPLAINED * values, np.inf)
    as_read = np.isnan(offsets) | catalogue.as_read
    explained = np.where(as_read, 0.0, np.minimum(explained, most))
    values, despiked = values - explained, despiked - explained
    guessed = any(normal.unread(measurement.regime))
    return replace(
        measurement,
        values=values,
        despiked=despiked,
        at_least=least,
        explained=explained,
        guessed=guessed,
    )
