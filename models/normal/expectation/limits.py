"""How far a measure must go to be a fault: twice as far as it ever went on the sound machine."""

import numpy as np

from wearwatch.models.arrays import Array, Mask
from wearwatch.models.normal.expectation.estimates import Estimates, without_glitches
from wearwatch.models.normal.expectation.past import Stage
from wearwatch.models.normal.expectation.roles import Roles
from wearwatch.models.settings import AlarmSettings

# A fault is this many times the sound machine's record.
RECORD = 2.0
# A limit stands for the default `alarm.faulty`, so that the alarm settings scale it.
SPREADS_AT_LIMIT = AlarmSettings().faulty
# The record, on that scale.
SOUND = SPREADS_AT_LIMIT / RECORD
# A record that rests on few spans may be low by chance. It is widened by this over their count.
_FEW = 2.0
# A level that only creeps one way earns no greater record than this share of itself. Otherwise
# steady wear would never show.
CREEP = 0.04
# A level that wanders has not shown its range, so a change under this share of it is no fault.
_WANDER = 0.01
# One that drifted through the baseline's parts may go on by this many of its standard deviations.
# That shrinks as the square of the independent looks at it, once there are two for each part.
_PARTS, _UNSEEN = 4, 16.0
# Nor is a change of temperature under these degrees a fault, as the weather soon brings one.
_DEGREES = 3.0
# A lone thermometer may move by this many degrees from night to day. The allowance builds up over
# this share of a day. Once a whole day has been taught, it shrinks as the square of the days.
_DAY_AND_NIGHT, _MORNING = 12.0, 1 / 8
_TINY = float(np.finfo(np.float32).tiny)


def grain_of(channels: Array, day: float) -> Array:
    """From a baseline's rows: each one's noise, the step that it is rounded to, the rows that make
    one independent look at it, and those that make a `day`."""
    clean = without_glitches(channels)
    noise = np.diff(clean, axis=0).std(axis=0) / np.sqrt(2)
    gaps = np.diff(np.sort(channels, axis=0), axis=0)
    step = np.where(gaps > 0, gaps, gaps.max(axis=0)).min(axis=0)
    means = [it.mean(axis=0) for it in np.array_split(clean, _PARTS)]
    look = len(clean) / _PARTS * np.var(means, axis=0) / np.maximum(clean.var(axis=0), _TINY)
    return np.array((noise, step, look, np.full_like(look, day)))


def least_of(taught: Stage, grain: Array, fit: Estimates, roles: Roles, warmed: Mask) -> Array:
    """The smallest change of each channel that can be a fault, whatever its record."""
    noise, step, look, day = grain
    # What is all noise does not wander at all. A constant is taken to.
    wanders = 1 - np.square(noise / np.maximum(np.maximum(fit.scatter, noise), _TINY))
    unseen = _UNSEEN * fit.scatter * np.square(np.minimum(2 * _PARTS * look / taught.count, 1))
    days = taught.count / np.maximum(day, 1)
    each = (
        _WANDER * np.square(wanders) * fit.level,
        np.minimum(unseen, RECORD * CREEP * fit.level),
        _DEGREES * roles.temperatures(warmed),
        _DAY_AND_NIGHT * roles.lone * np.minimum(days / _MORNING, np.maximum(days, 1) ** -2),
        RECORD * step,
    )
    return np.asarray(np.max(each, axis=0) + _TINY)


def limits_of(taught: Stage, lengths: list[int], least: Array) -> Array:
    """Laid out as the record is. A longer span has none until it has been taught more than once."""
    rows = np.array(lengths)[:, None, None]
    # Averaging takes noise down only as the root of the rows.
    record = np.maximum(taught.record, taught.record[0] * np.sqrt(rows[0] / rows))
    limits = np.maximum(RECORD * record * widening(taught, rows), least)
    return np.where((taught.count > rows) | (rows == rows[0]), limits, np.inf)


def gross_of(fit: Estimates, shifts: Array, least: Array) -> Array:
    """A limit for the regression alone, so that one episode with no alarm does not blind it.

    Its spread is the channel's standard deviation, in which no common mode lies far out.
    """
    shifted = np.abs(shifts).max(axis=0, initial=0)[: len(least)] / 2
    each = (SPREADS_AT_LIMIT * np.hypot(fit.scatter, shifted), _WANDER * fit.level, least)
    return np.asarray(np.max(each, axis=0))


def widening(taught: Stage, rows: Array | int) -> Array:
    """Of a limit for a span of so many rows. The first span taught only sets the record."""
    return np.asarray(1 + _FEW / np.maximum(taught.count / rows - 1, 1))
