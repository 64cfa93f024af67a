"""The dates that the historian goes by, since a device's clock may be wrong."""

from datetime import datetime, timezone
from typing import TypeVar

from msgspec import UnsetType
from msgspec.structs import replace

from wearwatch.agent.messages.faults import DAY
from wearwatch.models.assessment import (
    DOUBTFUL_TIME,
    Assessment,
    Dates,
    Rul,
    format_time,
    parse_time,
)

R = TypeVar("R", bound=Rul | UnsetType | None)

# 1 January 2001. A clock that has lost its time starts again from 1970 or 2000.
EARLIEST = 978_307_200
# No message arrives before it was made, but two sound clocks may differ by so many seconds.
AHEAD = 300


def moment(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, timezone.utc)


def seconds_of(stored: datetime) -> float:
    """SQLite keeps no zone."""
    return (stored if stored.tzinfo else stored.replace(tzinfo=timezone.utc)).timestamp()


def date_of(stamp: str, received: float, flags: tuple[str, ...] = ()) -> float:
    """The device's, unless that is doubtful."""
    said = parse_time(stamp)
    return said if EARLIEST <= said <= received + AHEAD and DOUBTFUL_TIME not in flags else received


def is_dated(it: Assessment, date: float) -> bool:
    """Whether that is its own date."""
    return abs(date - parse_time(it.time)) < 1


def redated(it: Assessment, date: float) -> Assessment:
    """As a clock that then read `date` would have made it."""
    if is_dated(it, date):
        return it
    shift = date - parse_time(it.time)

    def moved(earlier: str) -> str:
        return format_time(min(max(parse_time(earlier) + shift, 0), date))

    return replace(
        it,
        time=format_time(date),
        last_capture=it.last_capture and moved(it.last_capture),
        resets=it.resets and tuple(replace(each, time=moved(each.time)) for each in it.resets),
        flags=tuple(flag for flag in it.flags if flag != DOUBTFUL_TIME),
        rul=_shifted(it.rul, shift),
        critical_in=_shifted(it.critical_in, shift),
    )


def _shifted(forecast: R, seconds: float) -> R | Rul:
    if not isinstance(forecast, Rul) or not (dates := forecast.dates):
        return forecast
    try:
        p10, p50, p90 = (
            day and format_time(parse_time(f"{day}T00:00Z") + DAY * round(seconds / DAY))[:10]
            for day in (dates.p10, dates.p50, dates.p90)
        )
    except (ValueError, OverflowError):
        return replace(forecast, dates=None)
    return replace(forecast, dates=Dates(p10=p10, p50=p50, p90=p90))
