"""Finds the numbers that an asset's record lacks, and settles those that its device has lost."""

from dataclasses import dataclass
from itertools import pairwise

from sqlalchemy import Connection, bindparam, select

from wearwatch.agent.centre.historian.dates import moment
from wearwatch.agent.centre.historian.tables import assessments, assets, of_bound_asset
from wearwatch.agent.messages.repeats import Found, Span

# One look goes through at most so many rows, which is a few answers' worth.
_ROWS = 1000
# For this long, what is missing may still be on its way, to this centre or another.
_PATIENCE = 2.0

_TIP = select(assets.c.era, assets.c.seq, assets.c.settled, assets.c.excused).where(
    of_bound_asset(assets)
)
_ABOVE = (
    select(
        assessments.c.seq,
        assessments.c.run,
        assessments.c.received.between(bindparam("lately"), bindparam("soon")),
    )
    .where(of_bound_asset(assessments), assessments.c.era == bindparam("era"))
    .where(assessments.c.seq >= bindparam("settled"))
    .order_by(assessments.c.seq)
    .limit(_ROWS)
)
_SETTLE = assets.update().where(of_bound_asset(assets))


@dataclass(frozen=True)
class Gaps:
    """Of one asset's latest era, within a transaction that writes."""

    connection: Connection
    agent: str
    asset: str

    def review(self, now: float, answer: Found | None = None) -> list[Span]:
        """Settles all up to the first gap that may yet be filled. Returns the first to ask for."""
        own = {"of": self.agent, "name": self.asset}
        if not (tip := self.connection.execute(_TIP, own).first()):
            return []
        era, top, settled, excused = tip
        if answer and settled == excused < answer.earlier < top:
            settled = excused = answer.earlier
        near = {"lately": moment(now - _PATIENCE), "soon": moment(now + _PATIENCE)}
        rows = self.connection.execute(_ABOVE, own | near | {"era": era, "settled": settled}).all()
        reached = rows[-1][0] if rows else top
        gaps = [
            (first, seq - 1, fresh, first == before + 1 and earlier not in (None, run))
            for (before, earlier, _), (seq, run, fresh) in pairwise([(settled, None, 0), *rows])
            if seq > before + 1 and (first := _first_open(before + 1, answer)) < seq
        ]
        settled = gaps[0][0] - 1 if gaps else reached
        if (settled, excused) != tip[2:]:
            self.connection.execute(_SETTLE, own | {"settled": settled, "excused": excused})
        # Between two runs, the number before the gap shows whether they are of one card.
        return [(first - across, last) for first, last, fresh, across in gaps if not fresh]


def _first_open(seq: int, answer: Found | None) -> int:
    """From that number on, the first that the device has not said to be gone."""
    for first, last in answer.covered if answer else ():
        if first <= seq <= last:
            return last + 1
    return seq
