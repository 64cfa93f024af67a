"""Turns the assessments that arrive into each one once, as JSON or CSV."""

import csv
import io
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import msgspec

from wearwatch.agent.centre.fleet import MOST_ENTRIES
from wearwatch.agent.terminal.text import printable
from wearwatch.drivers.encoding import as_text
from wearwatch.models.assessment import Assessment, parse_time

COLUMNS = (
    *("time", "agent", "asset", "seq", "life", "state", "health", "quality"),
    *("rul_p10", "rul_p50", "rul_p90", "rul_unit", "reason", "value", "baseline", "model", "flags"),
)
_GAPS_KEPT, _RUNS_KEPT, _LONGEST_RUN = 20, 8, 64


@dataclass
class _Place:
    seq: int
    time: float
    began: float
    """The time of seq 1, if that was seen."""
    gaps: list[range] = field(default_factory=list)

    def note_gaps(self, *gaps: range) -> None:
        self.gaps = [*self.gaps, *filter(None, gaps)][-_GAPS_KEPT:]


class Sequencer:
    """Follows each asset's `seq` from the first that it sees, in each of its latest runs."""

    def __init__(self, report: Callable[[str], None]) -> None:
        self._report = report
        self._places: dict[tuple[str, str], dict[str, _Place]] = {}

    def is_new(self, it: Assessment) -> bool:
        name, time = f"{it.agent}/{it.asset}", parse_time(it.time)
        if len(self._places) < MOST_ENTRIES:
            self._places.setdefault((it.agent, it.asset), {})
        runs, run = self._places.get((it.agent, it.asset), {}), (it.run or "")[:_LONGEST_RUN]
        if run not in runs:
            last = max((place.seq for place in list(runs.values())[-1:]), default=it.seq - 1)
            if it.seq <= last:
                self._report(f"{name}: seq has started again, at {it.seq} after {last}")
            runs[run] = _Place(min(last, it.seq - 1), time, time if it.seq == 1 else math.nan)
            if len(runs) > _RUNS_KEPT:
                del runs[next(iter(runs))]
        place = runs[run]
        if gap := next((gap for gap in place.gaps if it.seq in gap), None):
            place.gaps.remove(gap)
            place.note_gaps(range(gap.start, it.seq), range(it.seq + 1, gap.stop))
            self._report(f"{name}: seq {it.seq} has come late")
            return True
        if it.seq > place.seq + 1:
            place.note_gaps(range(place.seq + 1, it.seq))
            upto = f" to {it.seq - 1}" if it.seq > place.seq + 2 else ""
            self._report(f"{name}: gap: seq {place.seq + 1}{upto} did not come")
        elif it.seq <= place.seq:
            # An agent from before there were runs counts from 1 again on a new card. But a repeat
            # is no newer than what it follows.
            anew = it.seq == 1 and time != place.began
            if run or it.seq == place.seq or (time <= place.time and not anew):
                return False
            place.gaps, place.time, place.began = [], time, time
            self._report(f"{name}: seq has started again, at {it.seq} after {place.seq}")
        place.seq, place.time = it.seq, max(time, place.time)
        return True


def json_line(it: Assessment) -> str:
    """In ASCII, so that it holds no control code."""
    return json.dumps(msgspec.to_builtins(it), separators=(",", ":"))


def csv_line(it: Assessment) -> str:
    rul = (it.rul.p10, it.rul.p50, it.rul.p90, it.rul.unit) if it.rul else (None,) * 4
    reason = next(((r.feature, r.value, r.baseline) for r in it.reasons), (None,) * 3)
    identity = (it.time, it.agent, it.asset, it.seq, it.life)
    return csv_row(
        (*identity, it.state, it.health, it.quality, *rul, *reason, it.model, " ".join(it.flags))
    )


def csv_row(cells: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(
        as_text(printable(it)) if isinstance(it, str) else it for it in cells
    )
    return line.getvalue()
