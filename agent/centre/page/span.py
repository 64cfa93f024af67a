"""The stretch of time that an asset's page is asked to show."""

from dataclasses import dataclass
from datetime import datetime
from urllib.parse import urlencode

from flask import abort, request

from wearwatch.agent.centre.historian.dates import AHEAD, seconds_of
from wearwatch.agent.centre.page.site import number
from wearwatch.agent.messages.faults import DAY

NAMED = {7: "Week", 31: "Month", 366: "Year", 36_600: "All"}


@dataclass(frozen=True)
class Span:
    first: float
    last: float
    days: int | None
    """Back from now, unless it is between dates."""
    query: str
    """It asks for the same again."""

    @classmethod
    def asked(cls, now: float) -> "Span":
        """By `days`, or by `from` and `to` in either order. A day with no time counts whole."""
        given = {it: text for it in ("from", "to") if (text := request.args.get(it, "").strip())}
        if not given:
            days = number("days", max(NAMED), max(NAMED))
            return cls(max(now - days * DAY, 0), now + AHEAD, days, f"days={days}")
        start, end = given.get("from", ""), given.get("to", "")
        if start and end:
            start, end = sorted((start, end), key=_seconds)
        first = _seconds(start) if start else 0
        last = _seconds(end) + (DAY - 0.001) * (":" not in end) if end else now + AHEAD
        first, last = (min(max(it, 0), now + AHEAD) for it in (first, last))
        return cls(first, last, None, urlencode(given))


def _seconds(text: str) -> float:
    try:
        return seconds_of(datetime.fromisoformat(text.replace("Z", "+00:00")))
    except (ValueError, OverflowError):
        abort(400, "Give `from` and `to` as 2030-01-31 or 2030-01-31T06:00Z.")
