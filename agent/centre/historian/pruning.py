"""Removes the history that is older than is wanted. A wrong clock can only put that off."""

from itertools import takewhile
from statistics import median_low

from sqlalchemy import BigInteger, Connection, bindparam, case, func, select

from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.dates import EARLIEST, moment, seconds_of
from wearwatch.agent.centre.historian.tables import (
    HISTORIES,
    assessments,
    assets,
    of_bound_asset,
    statuses,
)

_ROWS = 2000
# The devices' time is that of the middle one of so many of their latest statuses.
_VOTES = 101


def agreed_time(database: Database, now: float) -> float:
    """The centre's own, or the devices' if that is earlier."""
    query = select(statuses.c.time).order_by(statuses.c.id.desc()).limit(_VOTES)
    with database.engine.connect() as connection:
        said = [it for it in map(seconds_of, connection.scalars(query)) if it >= EARLIEST]
    return min(median_low(said or [now]), now)


def prune(database: Database, before: float) -> int:
    """One bounded round, of what was received before then. Returns how many rows went."""
    count = 0
    with database.engine.connect() as connection:
        for table in HISTORIES:
            oldest = select(table.c.id, table.c.received < moment(before)).order_by(table.c.id)
            with database.writing(connection):
                # In the order of arrival, so a row that a wrong clock made old waits for its turn.
                rows = connection.execute(oldest.limit(_ROWS)).all()
                if old := list(takewhile(lambda it: it[1], rows)):
                    if table is assessments:
                        _excuse(connection, old[-1][0])
                    connection.execute(table.delete().where(table.c.id <= old[-1][0]))
                    count += len(old)
    return count


def _excuse(connection: Connection, last_id: int) -> None:
    """What is pruned is no gap, and is not asked for again."""
    columns, top = assessments.c, bindparam("top", type_=BigInteger)
    key = columns.agent.label("of"), columns.asset.label("name"), columns.era.label("then")
    query = select(*key, func.max(columns.seq).label("top")).where(columns.id <= last_id)
    tops = list(map(dict, connection.execute(query.group_by(*key)).mappings()))
    own = of_bound_asset(assets), assets.c.era == bindparam("then")
    settled = case((assets.c.settled < top, top), else_=assets.c.settled)
    update = assets.update().where(*own, assets.c.excused < top)
    connection.execute(update.values(excused=top, settled=settled), tops)
