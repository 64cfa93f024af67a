"""Connects to PostgreSQL, so that how its server or role is set up changes no result."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from sqlalchemy import Engine, create_engine

from wearwatch.agent.errors import AgentError

# There is no psycopg for a 32-bit system, where SQLite must still work.
if TYPE_CHECKING:
    import psycopg

_SECONDS = 10
# Unless the URL says otherwise. A server that has vanished is given up on within half a minute,
# and of several hosts, it takes the one that can be written.
_DEFAULTS = {
    "connect_timeout": _SECONDS,
    "keepalives_idle": _SECONDS,
    "tcp_user_timeout": 2000 * _SECONDS,
    "target_session_attrs": "read-write",
}
_SECRETS = ("password", "sslpassword")
_SETTINGS = "SET DateStyle = ISO; SET TimeZone = 'UTC'"
# SQL_ASCII keeps whatever bytes it is given.
_ENCODINGS = ("UTF8", "SQL_ASCII")


def has_password(given: str) -> bool:
    return "://" in given and any(map(_parsed(given).get, _SECRETS))


def open_postgres(url: str) -> tuple[str, Engine]:
    """With a name for it that holds no secret."""
    parts = _parsed(url)
    name = "postgresql://" + "".join(
        form.format(parts[key])
        for key, form in (("user", "{}@"), ("host", "{}"), ("port", ":{}"), ("dbname", "/{}"))
        if parts.get(key)
    )
    return name, create_engine(
        "postgresql+psycopg://",
        creator=partial(_connect, name, _DEFAULTS | parts | {"client_encoding": "utf8"}),
        isolation_level="READ COMMITTED",
        pool_pre_ping=True,
        pool_size=10,
        hide_parameters=True,
    )


def cure_for(error: Exception) -> str | None:
    """Of a failure to make or change the tables."""
    # Insufficient privilege, and no schema to create in.
    if getattr(getattr(error, "orig", None), "sqlstate", None) in ("42501", "3F000"):
        return (
            "its role must own its tables, so have the database's owner run "
            "`CREATE SCHEMA AUTHORIZATION ROLE`, or `GRANT CREATE ON SCHEMA public TO ROLE`"
        )
    return None


def _parsed(url: str) -> dict[str, Any]:
    """By libpq itself. Its own complaint would quote the password."""
    from psycopg import Error, conninfo

    with suppress(Error, ValueError):
        if url.startswith(("postgresql://", "postgres://")):
            return conninfo.conninfo_to_dict(url)
    raise AgentError("--database must be a file, or postgresql://USER@HOST:PORT/NAME")


def _connect(name: str, parts: dict[str, Any]) -> "psycopg.Connection[Any]":
    import psycopg

    connection = psycopg.connect(**parts)
    if (encoding := connection.info.parameter_status("server_encoding")) not in _ENCODINGS:
        connection.close()
        raise AgentError(
            f"{name}: its encoding, {encoding}, cannot hold every name; make a database with "
            "`createdb -E UTF8 -T template0 --locale C`, and copy any tables with pg_dump"
        )
    connection.execute(_SETTINGS)
    connection.commit()
    return connection
