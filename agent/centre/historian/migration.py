"""Brings a database of an earlier format to today's, within the caller's transaction."""

import logging
import secrets
import time
from itertools import groupby

from sqlalchemy import Connection, exists, func, inspect, or_, select
from sqlalchemy.schema import CreateColumn

from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.dates import AHEAD, EARLIEST, moment
from wearwatch.agent.centre.historian.readings import create_view
from wearwatch.agent.centre.historian.tables import assessments, assets, meta, of_asset
from wearwatch.models.assessment import ACCEPTED, DOUBTFUL_TIME

_log = logging.getLogger(__name__)


def migrate(connection: Connection, version: int) -> None:
    _log.info("upgrading the database, which takes some seconds for each million assessments")
    tables.TABLES.create_all(connection)
    for table in tables.TABLES.tables.values():
        present = {it["name"] for it in inspect(connection).get_columns(table.name)}
        for column in (it for it in table.c if it.name not in present):
            words = CreateColumn(column).compile(connection)
            connection.exec_driver_sql(f"ALTER TABLE {table.name} ADD COLUMN {words}")
    if version == 1:
        _put_in_order(connection)
    _mark_changes(connection)
    for index in assessments.indexes:
        index.create(connection, checkfirst=True)
    create_view(connection)
    secret = func.coalesce(meta.c.secret, secrets.token_hex())
    connection.execute(meta.update().values(version=tables.VERSION, secret=secret))


def _mark_changes(connection: Connection) -> None:
    row, before = assessments.c, assessments.alias().c
    same = (before[it] == row[it] for it in ("agent", "asset", "era", *tables.GIST))
    goes_on = exists().where(*same, before.seq == row.seq - 1)
    connection.execute(
        assessments.update().where(~goes_on | row.flags.contains(ACCEPTED)).values(changed=True)
    )


def _put_in_order(connection: Connection) -> None:
    _date_by_arrival(connection)
    _find_eras(connection)
    (once,) = (it for it in assessments.indexes if it.unique)
    once.drop(connection)
    once.create(connection)
    for agent, asset in connection.execute(select(assets.c.agent, assets.c.asset)).all():
        _find_latest(connection, agent, asset)
    if connection.dialect.name == "sqlite":
        connection.execute(tables.seats.insert(), {"seat": 0})
    first = connection.scalar(select(assessments.c.received).order_by(assessments.c.id).limit(1))
    began = first or moment(time.time())
    connection.execute(meta.update().values(began=began))


def _date_by_arrival(connection: Connection) -> None:
    columns = assessments.c
    ahead = func.extract("epoch", columns.time) - func.extract("epoch", columns.received) > AHEAD
    doubtful = or_(columns.flags.contains(DOUBTFUL_TIME), columns.time < moment(EARLIEST), ahead)
    connection.execute(assessments.update().where(doubtful).values(time=columns.received))


def _find_eras(connection: Connection) -> None:
    """A run begins one if another has used its numbers, or if it is the present one and lower."""
    statuses = connection.execute(select(tables.agents.c.agent, tables.agents.c.message))
    present = {agent: tables.read_status(it).run for agent, it in statuses}
    columns = assessments.c
    key = columns.agent, columns.asset, columns.run
    query = select(*key, func.min(columns.seq), func.max(columns.seq)).group_by(*key)
    query = query.order_by(*key[:2], func.min(columns.received), func.min(columns.time))
    for (agent, asset), runs in groupby(connection.execute(query).all(), lambda it: it[:2]):
        era, top = 0, -1
        spans: list[tuple[int, int]] = []
        # A card's latest is sent ahead of the backlog of its earlier runs.
        for *_, run, first, last in sorted(runs, key=lambda it: it.run == present.get(agent)):
            clashes = (first <= high and low <= last for low, high in spans)
            if first <= top and (run == present.get(agent) or any(clashes)):
                era, top, spans = era + 1, -1, []
            spans.append((first, last))
            top = max(top, last)
            if era:
                own = of_asset(assessments, agent, asset), columns.run == run
                rows = assessments.update().where(*own, columns.seq.between(first, last))
                connection.execute(rows.values(era=era))


def _find_latest(connection: Connection, agent: str, asset: str) -> None:
    """Its gaps are then asked for, but nothing from before its first row, which may be pruned."""
    columns, own = assessments.c, of_asset(assessments, agent, asset)
    query = select(*(columns[it] for it in tables.LATEST)).where(own)
    query = query.order_by(*tables.NEWEST_FIRST).limit(1)
    update = assets.update().where(of_asset(assets, agent, asset))
    if latest := connection.execute(query).mappings().first():
        others = func.max(columns.seq).filter(columns.run != latest["run"])
        marks = select(func.min(columns.seq) - 1, func.coalesce(others, 0))
        excused, used = connection.execute(marks.where(own, columns.era == latest["era"])).one()
        update = update.values(**latest, settled=excused, excused=excused, inherited=used)
        connection.execute(update)
    else:
        connection.execute(update.values(settled=assets.c.seq, excused=assets.c.seq))
