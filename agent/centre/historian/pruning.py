"""Removes the history that is older than is wanted. A wrong clock can only put that off."""

import logging
import time
from itertools import takewhile
from statistics import median_low

from sqlalchemy import BigInteger, Connection, Table, bindparam, case, func, select
from sqlalchemy.exc import SQLAlchemyError

from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.dates import EARLIEST, moment, seconds_of
from wearwatch.agent.centre.historian.tables import (
    HISTORIES,
    assessments,
    assets,
    of_bound_asset,
    statuses,
)
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.worker import Worker

_log = logging.getLogger(__name__)

# A round removes at most so many rows of a table. The recorder has its turn between rounds.
_ROWS, _BUSY_SECONDS, _IDLE_SECONDS = 2000, 0.05, 5.0
# The devices' time is that of the middle one of so many of their latest statuses.
_VOTES = 101


class Pruner(Worker):
    def __init__(self, database: Database, days: float) -> None:
        super().__init__("the pruner")
        self._database, self._seconds = database, days * DAY

    def work(self) -> None:
        while not self.stopping:
            pruned = False
            try:
                with self._database.engine.connect() as connection:
                    before = max(self._agreed_time(connection) - self._seconds, 0)
                    for table in HISTORIES:
                        with self._database.writing(connection):
                            pruned |= _prune(connection, table, before)
            except SQLAlchemyError as error:
                _log.warning("pruning must wait: %s", cause_of(error))
            self.rest(_BUSY_SECONDS if pruned else _IDLE_SECONDS)

    def _agreed_time(self, connection: Connection) -> float:
        """The centre's own, or the devices' if that is earlier."""
        query = select(statuses.c.time).order_by(statuses.c.id.desc()).limit(_VOTES)
        with connection.begin():
            said = [it for it in map(seconds_of, connection.scalars(query)) if it >= EARLIEST]
        now = time.time()
        agreed = min(median_low(said or [now]), now)
        if now - agreed > self._seconds:
            _log.warning(
                "history is kept past --keep-days, as the devices' latest time is far behind this "
                "machine's; check both clocks"
            )
        return agreed


def _prune(connection: Connection, table: Table, before: float) -> bool:
    """Some of what was received before then. Returns whether there was any."""
    oldest = select(table.c.id, table.c.received < moment(before)).order_by(table.c.id)
    rows = connection.execute(oldest.limit(_ROWS)).all()
    # In the order of arrival, so a row that a wrong clock made old waits for its turn.
    if old := list(takewhile(lambda it: it[1], rows)):
        if table is assessments:
            _excuse(connection, old[-1][0])
        connection.execute(table.delete().where(table.c.id <= old[-1][0]))
    return bool(old)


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
