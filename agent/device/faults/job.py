"""What the daemon hands to the process that fits."""

from msgspec import Struct

from wearwatch.agent.messages.faults import FaultReport
from wearwatch.agent.store.records import Tally

# Hundreds of times what a year of days takes on a PC, so that a slow and busy device has room.
FIT_SECONDS = 900


class Job(Struct, frozen=True):
    draft: FaultReport
    """All of the report that needs no fit."""
    day: int
    """The day to forecast."""
    days: list[Tally]
    """Those before it, oldest first. The draft's `today`, if it has one, is the last."""
