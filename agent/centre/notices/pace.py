"""When a route's notices go, and whether singly or as a digest. It has no clock."""

from collections.abc import Sequence

# So many that wait together are a flood.
_FLOOD = 6
# Notices gather until none has come for the first number of seconds, or the oldest has waited for
# the second. A few wait just long enough to show that they are no flood.
_GATHER, _GATHER_FLOOD = (1.5, 3.0), (3.0, 40.0)
# A route may send so many messages at once, and after those one in this long.
_BURST, _MESSAGE_SECONDS = 20, 60.0


def to_send(times: Sequence[float], paid_until: float, now: float) -> int:
    """How many of the notices that were queued at those times go now, in one message."""
    allowed = _BURST - (_paid(paid_until, now) - now) / _MESSAGE_SECONDS
    flood = len(times) >= _FLOOD or len(times) > allowed
    lull, longest = _GATHER_FLOOD if flood else _GATHER
    # By its size, so that a clock which is set back holds nothing up.
    if allowed < 1 or (abs(now - times[-1]) < lull and abs(now - times[0]) < longest):
        return 0
    return len(times) if flood else 1


def pay(paid_until: float, now: float) -> float:
    """For one message."""
    return _paid(paid_until, now) + _MESSAGE_SECONDS


def _paid(until: float, now: float) -> float:
    return until if now < until <= now + _BURST * _MESSAGE_SECONDS else now
