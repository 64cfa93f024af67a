"""Follows stored assessments, so that an alarm which came and went has its record too."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import Any

from sqlalchemy import ColumnElement, exists, func, select, tuple_, union

from wearwatch.agent.centre.alarms.book import Book, Spell, Subject
from wearwatch.agent.centre.alarms.life import LEVELS, Alarm, Sighting
from wearwatch.agent.centre.alarms.sightings import TROUBLES, of_assessment
from wearwatch.agent.centre.historian.dates import moment, redated, seconds_of
from wearwatch.agent.centre.historian.tables import (
    NEWEST_FIRST,
    alarms,
    assessments,
    meta,
    of_asset,
    read_assessment,
)
from wearwatch.models.assessment import ALARMS

# One round takes at most so many, which is far more than are stored in that time.
_ROWS = 50_000

_OWN = assessments.c
_GIST = select(_OWN.id, _OWN.era, _OWN.seq, _OWN.time, _OWN.state, _OWN.fault)


def follow_new(book: Book) -> bool:
    """The rows since the last call, on whichever centre. Returns whether that was all."""
    connection = book.connection
    noted: int = connection.execute(select(meta.c.followed)).scalar_one()
    newest = connection.scalar(select(func.max(_OWN.id))) or 0
    if noted == newest:
        return True
    # SQLite counts from 1 again once a table has been pruned to nothing.
    after = noted if noted < newest else 0
    upto, standing = min(after + _ROWS, newest), book.standing()
    found: dict[Subject, list[Any]] = defaultdict(list)
    new, key = _OWN.id.between(after + 1, upto), (_OWN.agent, _OWN.asset)
    # A late recovery may show that an alarm which has cleared came twice.
    spanned = exists().where(of_asset(alarms, *key), alarms.c.ended > _OWN.time)
    bears = _OWN.state.in_(ALARMS) | (_OWN.changed & spanned.correlate(assessments))
    troubled = select(*key).where(new, bears).correlate(None)
    watched = union(troubled, select(alarms.c.agent, alarms.c.asset).where(alarms.c.standing))
    # As one text, or the database would go through each of those assets' whole history.
    names = select(_joined(*watched.subquery().c))
    query = _GIST.add_columns(*key).where(new, _joined(*key).in_(names))
    for row in connection.execute(query).all():
        found[row[-2:]].append(row)
    for subject, rows in found.items():
        if not _change_nothing(rows, standing.get(subject)):
            course = _Course(book, subject)
            earlier = _GIST.where(course.own, _OWN.id <= after).order_by(*NEWEST_FIRST)
            course.follow(rows, connection.execute(earlier.limit(1)).first(), after)
    connection.execute(meta.update().values(followed=upto))
    return upto == newest


def follow_all(book: Book) -> None:
    """Every asset's whole history."""
    connection = book.connection
    troubled = select(_OWN.agent, _OWN.asset).where(_OWN.state.in_(ALARMS)).distinct()
    for agent, asset in connection.execute(troubled).all():
        course = _Course(book, (agent, asset))
        course.follow(connection.execute(_GIST.where(course.own)).all(), None, 0)
    newest = select(func.coalesce(func.max(_OWN.id), 0)).scalar_subquery()
    connection.execute(meta.update().values(followed=newest))


def _change_nothing(rows: Sequence[Any], standing: Alarm | None) -> bool:
    if not standing:
        return False
    same = standing.latest.state, standing.latest.fault
    return all(
        (it.state, it.fault) == same and seconds_of(it.time) >= standing.began for it in rows
    )


class _Course:
    def __init__(self, book: Book, subject: Subject) -> None:
        self.own: ColumnElement[bool] = of_asset(assessments, *subject)
        self._book, self._subject = book, subject

    def follow(self, rows: Sequence[Any], last: Any, followed: int) -> None:
        """`last` is the latest of those that were followed before, whose ids reach `followed`."""
        book, subject, gist = self._book, self._subject, None
        rows = sorted(rows, key=_place)
        late = [it for it in rows if last and _place(it) < _place(last)]
        for row in rows[len(late) :]:
            if gist != (gist := (row.state, row.fault)):
                if row.state not in TROUBLES:
                    # Across a gap, it is only known to have stood until the row before.
                    end = last if last and last.seq + 1 < row.seq else row
                    book.clear(subject, seconds_of(end.time), f"It is {row.state}")
                # An asset that is only unknown is given its grace.
                elif row.state in ALARMS or any(it.standing for it in book.records(subject)):
                    book.see(subject, self._sighting(row))
            last = row
        for _, unbroken in groupby(enumerate(late), lambda it: (it[1].era, it[1].seq - it[0])):
            self._recall([row for _, row in unbroken], followed)

    def _recall(self, late: Sequence[Any], followed: int) -> None:
        """An unbroken stretch of rows, which lies before one that was followed."""
        place, connection = tuple_(_OWN.era, _OWN.seq), self._book.connection
        below = _GIST.where(self.own, place < _place(late[0])).order_by(*NEWEST_FIRST)
        above = _GIST.where(self.own, place > _place(late[-1]), _OWN.id <= followed)
        before: Any = connection.execute(below.limit(1)).first()
        rows = [*late, *connection.execute(above.order_by(_OWN.era, _OWN.seq).limit(1))]
        new = _new_spells([_level(it) for it in (before, *rows)])
        for at, (last, row) in enumerate(pairwise((before, *rows))):
            # Of rows in one state, the two ends say all.
            inner = 0 < at < len(late) - 1 and last.state == row.state == late[at + 1].state
            if at in new or (at < len(late) and row.state in ALARMS and not inner):
                same = _level(last) >= _level(row) and _place(last) == (row.era, row.seq - 1)
                spell: Spell = "new" if at in new else "same" if same else "unsure"
                self._book.recall(self._subject, self._sighting(row), spell, self._recovered)

    def _sighting(self, row: Any) -> Sighting:
        query = select(_OWN.message).where(_OWN.id == row.id)
        message = self._book.connection.execute(query).scalar_one()
        return of_assessment(redated(read_assessment(message), seconds_of(row.time)))

    def _recovered(self, first: float, last: float) -> bool:
        between = _OWN.time.between(moment(first), moment(last))
        query = select(_OWN.id).where(self.own, between, _OWN.state.not_in(TROUBLES))
        return self._book.connection.scalar(query.limit(1)) is not None


def _level(row: Any) -> int:
    return LEVELS[row.state] if row and row.state in ALARMS else 0


def _new_spells(levels: Sequence[int]) -> set[int]:
    """Where it rises, counted from the second, but for the rise that the two ends had shown."""
    new = set()
    for level in (LEVELS[it] for it in ALARMS):
        rises = [at for at, (low, high) in enumerate(pairwise(levels)) if low < level <= high]
        new.update(rises[:-1] if levels[0] < level <= levels[-1] else rises)
    return new


def _joined(agent: ColumnElement[str], asset: ColumnElement[str]) -> ColumnElement[str]:
    return agent + "/" + asset


def _place(row: Any) -> tuple[int, int]:
    return row.era, row.seq
