"""Turns remaining life into calendar dates. Nothing else in a monitor reads a timestamp."""

import msgspec

from wearwatch.models.assessment import Dates, Rul, format_time
from wearwatch.models.capture import DAY

# 1980. A recording that counts seconds from its own start stays under this.
_DATED = 315_532_800.0
# 2200. A clock that reads later is wrong, and a date that late says nothing.
_LATEST = 7_258_118_400.0
# Use is averaged over two whole weeks, so that weekends count as they come,
_RECENT = 14 * DAY
# or over this many captures if that is longer. Fewer give no rate.
_FEWEST = 10
# Less than a day has not shown the night, so it dates nothing over this many times as far off.
_REACH = 10.0
# A pause of a week, and this many times the usual, is a shutdown or a clock that has jumped.
_PAUSE, _PAUSE_TIMES = 7 * DAY, 10.0


class Mark(msgspec.Struct, frozen=True, array_like=True):
    time: float
    age: float
    captures: int


class Usage(msgspec.Struct):
    """How fast the asset has lately aged by the calendar."""

    marks: list[Mark] = msgspec.field(default_factory=list)
    """One a day at most."""
    now: Mark | None = None

    def note(self, time: float, age: float, *, doubtful: bool) -> None:
        if doubtful or not _DATED <= time < _LATEST:
            self.marks, self.now = [], None
            return
        if self._broken_by(time):
            self.marks, self.now = [], None
        self.now = now = Mark(time, age, self.now.captures + 1 if self.now else 0)
        marks = self.marks
        if not marks or time - marks[-1].time >= DAY:
            marks.append(now)
        while (
            len(marks) > 1
            and time - marks[1].time >= _RECENT
            and now.captures - marks[1].captures >= _FEWEST
        ):
            del marks[0]

    def dated(self, rul: Rul) -> Rul:
        if self.now is None or rul.p10 is None:
            return rul
        now, first = self.now, self.marks[0]
        span, used = now.time - first.time, now.age - first.age
        if now.captures - first.captures < _FEWEST or span <= 0 or used <= 0:
            return rul
        if span < DAY and rul.p10 > _REACH * used:
            return rul
        p10, p50, p90 = (
            None if left is None else _date(now.time + left * span / used)
            for left in (rul.p10, rul.p50, rul.p90)
        )
        return msgspec.structs.replace(rul, dates=Dates(p10=p10, p50=p50, p90=p90))

    def _broken_by(self, time: float) -> bool:
        if self.now is None:
            return False
        first, pause = self.marks[0], time - self.now.time
        steps = self.now.captures - first.captures
        unusual = pause * steps > _PAUSE_TIMES * (self.now.time - first.time)
        return pause < 0 or (pause > _PAUSE and unusual)


def _date(unix: float) -> str | None:
    return format_time(unix).partition("T")[0] if unix < _LATEST else None
