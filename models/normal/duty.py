"""How long a machine runs and rests, how often it starts, and whether that is as it used to be."""

import math

import msgspec

from wearwatch.models.capture import DAY

# Work has a weekly round. Until it has been watched through one, no stop is too long.
WEEK = 7 * DAY
# Nothing is judged until this many runs have been learned, and the hours of a whole day seen.
_KNOWN = 20
# The latest this many teach nothing yet, and are dropped if a fault follows.
_FRESH = 10
# A fault is at least this many times the record. For a stop, which may be a holiday, it is more.
_RECORD, _STOP_RECORD = 2.0, 2.5
# It has ended after this many runs in a row within the record.
_CALM = 3
# The time from one start to the next is a mean of this many.
_STARTS = 8
# A row stands for at most this many times as long as the one before. The rest was not seen.
_PAUSE = 3.0


class Habit(msgspec.Struct, omit_defaults=True):
    """Of a size that each run has."""

    count: int = 0
    mean_log: float = 0.0
    record: float = 0.0
    fresh: list[float] = msgspec.field(default_factory=list)
    odd: float = 0.0
    """The last that was far past the record, while that stands."""
    calm: int = 0

    def judge(self, size: float) -> None:
        """An irregular machine may go as many times past its record as that is past its mean."""
        if self.count >= _KNOWN and size > self.record * max(
            _RECORD, self.record / math.exp(self.mean_log)
        ):
            self.odd, self.calm, self.fresh = size, 0, []

    def learn(self, size: float) -> None:
        if self.odd:
            self.calm = self.calm + 1 if size <= self.record else 0
            self.odd *= self.calm < _CALM
        elif size:
            self.fresh.append(size)
        if len(self.fresh) > _FRESH:
            proved, self.count = self.fresh.pop(0), self.count + 1
            self.mean_log += (math.log(proved) - self.mean_log) / self.count
            self.record = max(self.record, proved)

    def accept(self) -> None:
        self.record, self.odd = max(self.record, self.odd), 0.0


class Duty(msgspec.Struct, array_like=True):
    """Times are in seconds."""

    running: bool = True
    ran: int = 0
    """The rows of its latest run, once it has been seen to start."""
    watched: float = 0.0
    interval: float = 0.0
    spell: float = 0.0
    """Of this run or this stop."""
    runs: Habit = msgspec.field(default_factory=Habit)
    rates: Habit = msgspec.field(default_factory=Habit)
    """Starts a second."""
    started: list[float] = msgspec.field(default_factory=list)
    longest_stop: float = 0.0

    def take(self, interval: float, *, running: bool) -> None:
        passed, self.interval = min(interval, _PAUSE * self.interval), interval
        self.watched, self.spell = self.watched + passed, self.spell + passed
        if self.running and self.watched > DAY:
            self.runs.judge(self.spell)
        if running == self.running:
            self.ran += running and self.ran > 0
            return
        if running:
            self._start()
        else:
            self.runs.learn(self.spell)
        self.running, self.spell = running, 0.0

    def _start(self) -> None:
        if not self.overdue:
            self.longest_stop = max(self.longest_stop, self.spell)
        self.ran, self.started = 1, [*self.started[-_STARTS:], self.watched]
        if len(self.started) > _STARTS and (took := self.watched - self.started[0]):
            if self.watched > DAY:
                self.rates.judge(_STARTS / took)
            self.rates.learn(_STARTS / took)

    @property
    def overdue(self) -> bool:
        """Whether it has been stopped for far longer than ever before."""
        counted = min(self.spell, self.watched - WEEK)
        known = self.runs.count >= _KNOWN and not self.running
        return known and counted > _STOP_RECORD * self.longest_stop

    def accept(self) -> None:
        self.runs.accept()
        self.rates.accept()
        if self.overdue:
            self.longest_stop = self.spell
