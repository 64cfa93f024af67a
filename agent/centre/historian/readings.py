"""The view that has a row for each measured value. Being a view, it costs no time to store."""

from sqlalchemy import Connection

from wearwatch.agent.centre.historian.tables import READINGS

# PostgreSQL reads no JSON that has a NUL in it.
_JSON = r"replace(a.message, '\u0000', '\u0020')::json"
# The message's values, one of its own fields, and a field of a value.
_DIALECTS = {
    "sqlite": (
        "json_each(a.message, '$.values')",
        "json_extract(a.message, '$.{}')",
        "json_extract(v.value, '$.{}')",
    ),
    "postgresql": (f"json_each({_JSON} -> 'values')", f"{_JSON} ->> '{{}}'", "v.value ->> '{}'"),
}
# By the column's name. `limit` is a word of SQL's own.
_NUMBERS = {
    "value": "value",
    "usual": "usual",
    "upper_limit": "limit",
    "lower_limit": "lower_limit",
}


def create_view(connection: Connection) -> None:
    each, outer, inner = _DIALECTS[connection.dialect.name]
    columns = [
        "a.agent, a.asset, a.era, a.seq, a.life, a.time, a.state, a.quality",
        f"{outer.format('direction')} AS direction",
        f"v.key AS feature, {inner.format('unit')} AS unit",
        *(f"CAST({inner.format(it)} AS double precision) AS {to}" for to, it in _NUMBERS.items()),
    ]
    connection.exec_driver_sql(
        f"CREATE VIEW {READINGS} AS SELECT {', '.join(columns)} FROM assessments a, {each} v"
    )
