"""The historian's tables. docs/reference/historian.md describes them for those who query them."""

from typing import Any

import msgspec
from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    DateTime,
    Double,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    and_,
    bindparam,
    false,
    true,
)

from wearwatch.agent.messages.posts import Heard
from wearwatch.models.assessment import Assessment

VERSION = 4

# For a `message` that is stored, and so has been checked.
read_assessment = msgspec.json.Decoder(Assessment).decode
read_status = msgspec.json.Decoder(Heard).decode

TABLES = MetaData()


def _required(name: str, kind: Any = Text, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _count(name: str) -> Column[Any]:
    return _required(name, BigInteger, server_default="0")


def _id() -> Column[Any]:
    # In SQLite only an INTEGER numbers itself.
    return Column("id", BigInteger().with_variant(Integer, "sqlite"), primary_key=True)


def _history(name: str, key: tuple[str, ...], *columns: Column[Any]) -> Table:
    """A row for each message, which its `key` keeps from being there twice."""
    return Table(
        name,
        TABLES,
        _id(),
        _required("received", DateTime(timezone=True)),
        _required("agent"),
        _required("time", DateTime(timezone=True)),
        *columns,
        _required("message"),
        Index(f"{name}_once", *key, unique=True),
    )


assessments = _history(
    "assessments",
    ("agent", "asset", "era", "seq", "run"),
    _required("asset"),
    _count("era"),
    _required("run"),
    _required("seq", BigInteger),
    _required("life", BigInteger),
    _required("state"),
    Column("health", Double),
    _required("quality"),
    _required("fault"),
    _required("flags"),
    *(Column(f"rul_{it}", BigInteger) for it in ("p10", "p50", "p90")),
    Column("rul_unit", Text),
    # Few have it. It is false only if the row before has the same GIST, and it is no `accept`.
    _required("changed", Boolean, server_default=false()),
)
GIST = ("run", "life", "state", "fault", "flags")
CHANGED = assessments.c.changed == true()
Index(
    "assessments_changed",
    # With `changed` among its keys, SQLite prefers it to the others.
    *(assessments.c[it] for it in ("agent", "asset", "changed", "era", "seq")),
    sqlite_where=CHANGED,
    postgresql_where=CHANGED,
)
Index("assessments_in_time", assessments.c.agent, assessments.c.asset, assessments.c.time)
NEWEST_FIRST = assessments.c.era.desc(), assessments.c.seq.desc()

statuses = _history(
    "statuses",
    ("agent", "time", "run", "online"),
    _required("run"),
    _required("online", Boolean),
    Column("queued", BigInteger),
)
fault_reports = _history(
    "fault_reports",
    ("agent", "asset", "time", "life"),
    _required("asset"),
    _required("life", BigInteger),
    Column("day", Text),
    Column("faults", BigInteger),
    Column("expected_next", Double),
)
pictures = _history(
    "pictures",
    ("agent", "asset", "time", "life"),
    _required("asset"),
    _required("life", BigInteger),
)
HISTORIES = (assessments, fault_reports, pictures, statuses)

assets = Table(
    "assets",
    TABLES,
    _required("agent", primary_key=True),
    _required("asset", primary_key=True),
    _required("run"),
    _required("seq", BigInteger),
    _required("time", DateTime(timezone=True)),
    _required("state"),
    Column("health", Double),
    _required("message"),
    _count("era"),
    # Of that era, the numbers up to `settled` are stored, lost for good, or up to `excused`. Those
    # are from before the database's horizon, or have been pruned.
    _count("settled"),
    _count("excused"),
    # The highest number of that era that another run than the latest has used.
    _count("inherited"),
    _required("gist", server_default=""),
)
# The columns that an asset takes from its latest assessment.
LATEST = ("agent", "asset", "run", "seq", "time", "state", "health", "message", "era")
agents = Table(
    "agents",
    TABLES,
    _required("agent", primary_key=True),
    _required("online", Boolean),
    _required("heard", DateTime(timezone=True)),
    _required("message"),
)
meta = Table(
    "wearwatch",
    TABLES,
    _required("version", Integer),
    _required("id"),
    _required("malformed", BigInteger),
    Column("began", DateTime(timezone=True)),
    _count("sessions_lost"),
    Column("session_lost_at", DateTime(timezone=True)),
    # The last row of `assessments` that the alarms have followed. Null until they have begun to.
    Column("followed", BigInteger),
    # It signs the page's cookies and forms. No login can be made from it.
    Column("secret", Text),
)
# Each has a session on the broker.
seats = Table("seats", TABLES, _required("seat", Integer, primary_key=True, autoincrement=False))
# The agents that have been asked for repeats, and have not answered yet.
requests = Table(
    "requests",
    TABLES,
    _required("agent", primary_key=True),
    _required("tries", Integer),
    _required("due", DateTime(timezone=True)),
    Column("refusal", Text),
)

# A device's own record has an empty `asset`. The other columns are copies from `message`.
alarms = Table(
    "alarms",
    TABLES,
    _id(),
    *map(_required, ("agent", "asset", "state", "fault", "status", "owner", "outcome", "cause")),
    _required("standing", Boolean, index=True),
    _required("unseen", Boolean),
    _required("began", DateTime(timezone=True), index=True),
    *(Column(it, DateTime(timezone=True)) for it in ("ended", "raised", "acknowledged", "closed")),
    Column("due", DateTime(timezone=True), index=True),
    _required("message"),
    Index("alarms_of_asset", "agent", "asset"),
    Index("alarms_by_status", "status", "unseen"),
)
# These three are only ever added to, under the lock for writing, so their ids rise with time.
journal = Table(
    "journal",
    TABLES,
    _id(),
    _required("alarm", BigInteger, index=True),
    _required("time", DateTime(timezone=True)),
    *map(_required, ("who", "action", "text")),
)
notices = Table("notices", TABLES, _id(), _required("message"))
maintenance = Table(
    "maintenance",
    TABLES,
    _id(),
    *map(_required, ("agent", "asset", "who", "note")),
    _required("time", DateTime(timezone=True)),
    _required("until", DateTime(timezone=True), index=True),
    Index("maintenance_of_agent", "agent"),
)
# Each has sent the notices up to `sent`, and is left alone until it is `due`.
routes = Table(
    "routes",
    TABLES,
    _required("name", primary_key=True),
    _required("sent", BigInteger),
    _required("due", Double),
    _required("paid_until", Double),
    Column("trouble", Text),
)

users = Table(
    "users",
    TABLES,
    _required("name", primary_key=True),
    _required("role"),
    Column("password", Text),
)
# By their hashes. A browser's has an end, and one for the API has none.
tokens = Table(
    "tokens",
    TABLES,
    _required("digest", primary_key=True),
    _required("name"),
    Column("until", DateTime(timezone=True)),
)
# A view of each assessment's values.
READINGS = "readings"
# The format that first needed each name.
SINCE = {it.name: 3 for it in (alarms, journal, notices, maintenance, routes, users, tokens)}
SINCE[READINGS] = 4


def of_asset(table: Table, agent: object, asset: object) -> ColumnElement[bool]:
    return and_(table.c.agent == agent, table.c.asset == asset)


def of_bound_asset(table: Table) -> ColumnElement[bool]:
    """The one that the parameters `of` and `name` give."""
    return of_asset(table, bindparam("of"), bindparam("name"))
