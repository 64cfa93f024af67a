"""The historian's page of the manual: its commands and its tables."""

import re

import pytest

from support import until
from support.fleet import fleet_at_work, message
from support.historian import Historian, post, query
from support.manual import PAGES, examples
from support.ports import free_port
from wearwatch.agent.centre.historian.tables import TABLES
from wearwatch.models.assessment import Value


@pytest.mark.manual("historian.md")
def test_its_commands_fill_tables_that_its_query_reads(reader, broker, postgres, stack):
    reader.swaps = {
        "postgresql://centre@DBHOST/wearwatch": postgres.url,
        "8081": free_port(),
        "BROKER": f"127.0.0.1:{broker.port}",
    }
    log = reader.start("wearwatch centre").log
    until(lambda: "the page is at" in log.read_text())
    historian = stack.enter_context(Historian(broker, reader.folder / "centre.db")).start()
    post(broker, *fleet_at_work())
    statement, values = examples("historian.md", "sql")
    for database in (historian.database, postgres.url):
        assert [it[1] for it in until(lambda it=database: query(it, statement))] == [0]
    read = {"force.duration": Value(4.9, 4.2, "s"), "\0": Value(1.0, None, "")}
    post(broker, message("junction-14", "points-14a", seq=2, run="r", values=read, direction="up"))
    for database in (historian.database, postgres.url):
        (row,) = until(lambda it=database: [each for each in query(it, values) if each[1]])
        assert row[1:] == ("up", 4.9, 4.2)


def test_its_tables_are_the_real_ones():
    rows = re.findall(r"(?m)^\| `(\w+)` \| [^|]* \| (.*) \|$", PAGES["historian.md"].read_text())
    assert {name: set(re.findall(r"`(\w+)`", text)) for name, text in rows} == {
        name: set(it.c.keys()) - ({"id", "received"} if "received" in it.c else set())
        for name, it in TABLES.tables.items()
        if name not in ("wearwatch", "seats", "requests", "notices", "routes", "users", "tokens")
    }
