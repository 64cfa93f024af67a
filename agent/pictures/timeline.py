"""Where a life's captures lie in time. One with a wrong clock costs no other its date."""

import numpy as np

from wearwatch.agent.pictures.trace import Trace
from wearwatch.agent.terminal.text import minute
from wearwatch.models.arrays import Array, sliding
from wearwatch.models.assessment import DOUBTFUL_TIME, Assessment, parse_time

# 1990. A time before it counts from the start of a recording.
_EARLIEST = 631_152_000
# Seconds. In a life this short, times to the minute would not tell its events apart.
_BRIEF = 600
# A time is set against so many on each side of it.
_AROUND = 10


def has_date(it: Assessment) -> bool:
    return DOUBTFUL_TIME not in it.flags and parse_time(it.time) >= _EARLIEST


def moment(it: Assessment, trace: Trace) -> str:
    if not has_date(it):
        return f"capture {it.seq:,}"
    first, last = (parse_time(end.assessment.time) for end in (trace.first, trace.last))
    return f"{it.time[:10]} {it.time[11:19]} UTC" if 0 < last - first < _BRIEF else minute(it.time)


def seconds_along(trace: Trace) -> Array | None:
    """A time for each point, in order. None unless most have a date that fits their neighbours'."""
    said = [it.assessment for it in trace.points]
    times = np.array([parse_time(it.time) for it in said if has_date(it)])
    if 2 * len(times) <= len(said):
        return None
    # A leap ahead must not leave all that follows behind it.
    around = sliding(np.pad(times, _AROUND, mode="edge"), 2 * _AROUND + 1)
    ahead = times > np.median(around, axis=-1) + _BRIEF
    fits = ~ahead & (times >= np.maximum.accumulate(np.where(ahead, 0, times)))
    if 2 * fits.sum() <= len(said) or not np.ptp(times[fits]):
        return None
    places = np.flatnonzero(list(map(has_date, said)))[fits]
    return np.asarray(np.interp(np.arange(len(said)), places, times[fits]))
