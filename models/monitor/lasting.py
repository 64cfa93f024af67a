"""Holds a small departure back until it has lasted in time, as a gust or a shower does not."""

import math

import msgspec

from wearwatch.models.arrays import Array, Indices
from wearwatch.models.capture import DAY
from wearwatch.models.normal.band import OUT
from wearwatch.models.settings import AlarmSettings

# The default wait for one channel. Each is another chance of a false alarm, so every tenfold
# adds half as much again.
_HOURS = 12.0
# An asset has not shown what a day brings until it has run for one. After that, the wait is at
# most this share of its time.
_YOUNG = 0.1
# A statistic's timer runs while it is out, up to this many waits, and otherwise runs back this many
# times as fast.
_LONGEST, _BACK = 3.0, 2.0
# To count at once, a departure must also be this many times the largest that has come and gone
# within the wait. However large those were, it need never be more than twice a critical one.
_BEYOND, _SUREST = 1.5, 2.0


def wait_for(alarm: AlarmSettings, channels: int, clock: float) -> float:
    """Seconds that a small departure must last, on an asset that has been watched for `clock`."""
    hours = _HOURS * (1 + math.log10(channels) / 2) if alarm.hours is None else alarm.hours
    return min(hours * 3600, _YOUNG * max(clock - DAY, 0.0))


class Timer(msgspec.Struct, array_like=True):
    seconds: float
    farthest: float = 0.0
    lasted: bool = False


class Timers(msgspec.Struct, array_like=True):
    """For how long each of one check's statistics has been out. They go by their places."""

    running: dict[int, Timer] = msgspec.field(default_factory=dict)
    spikes: dict[int, float] = msgspec.field(default_factory=dict)
    """The farthest that each has gone and come back from within the wait."""

    def run(self, spreads: Array, passed: float, wait: float, alarm: AlarmSettings) -> bool:
        """Returns whether any is out by a fault that has lasted, or that is too large to wait."""
        out, counts = (spreads >= OUT * alarm.faulty).nonzero()[0].tolist(), False
        for place in self.running.keys() - out:
            timer = self.running[place]
            timer.seconds -= _BACK * passed
            if timer.seconds <= 0:
                del self.running[place]
                known = self.spikes.get(place, alarm.critical / _BEYOND)
                if not timer.lasted and timer.farthest > known:
                    self.spikes[place] = timer.farthest
        for place in out:
            # Nothing says that it was out during the pause before it was first seen to be.
            timer, size = self.running.setdefault(place, Timer(-passed)), float(spreads[place])
            timer.seconds = min(timer.seconds + passed, _LONGEST * wait)
            timer.farthest = max(timer.farthest, size)
            lasted = timer.seconds >= wait and size >= alarm.faulty
            spike = min(_BEYOND * self.spikes.get(place, 0.0), _SUREST * alarm.critical)
            timer.lasted |= lasted
            counts |= lasted or size >= max(alarm.critical, spike)
        return counts

    def follow(self, features: Indices) -> None:
        """To other places. `features` says where each was before."""
        places = {before: now for now, before in enumerate(features.tolist())}
        self.running = {places[it]: each for it, each in self.running.items() if it in places}
        self.spikes = {places[it]: each for it, each in self.spikes.items() if it in places}

    @property
    def longest(self) -> float:
        return max((it.seconds for it in self.running.values()), default=0.0)

    def hold(self, wait: float) -> bool:
        """Whether an alarm should stand, for a fault that has been there most of the time."""
        return any(it.lasted and it.seconds >= wait for it in self.running.values())
