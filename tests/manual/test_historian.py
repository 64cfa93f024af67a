"""The historian's page of the manual: its commands, its proxy and its tables."""

import base64
import html
import re
import shutil
import ssl
import subprocess
from http.client import HTTPSConnection
from urllib.parse import urljoin

import pytest
import trustme

from support import until
from support.fleet import fleet_at_work
from support.historian import Historian, post, query
from support.manual import PAGES, examples
from support.ports import free_port
from wearwatch.agent.centre.historian.tables import TABLES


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
    (statement,) = examples("historian.md", "sql")
    for database in (historian.database, postgres.url):
        assert [it[1] for it in until(lambda it=database: query(it, statement))] == [0]


def test_its_tables_are_the_real_ones():
    rows = re.findall(r"(?m)^\| `(\w+)` \| [^|]* \| (.*) \|$", PAGES["historian.md"].read_text())
    assert {name: set(re.findall(r"`(\w+)`", text)) for name, text in rows} == {
        name: set(it.c.keys()) - {"id", "received"}
        for name, it in TABLES.tables.items()
        if name not in ("wearwatch", "seats", "requests")
    }


@pytest.mark.manual
def test_its_proxy_asks_for_a_login_and_serves_the_page_under_a_path(
    historian, broker, stack, tmp_path
):
    if not (nginx := shutil.which("nginx", path="/usr/sbin:/usr/bin")):
        pytest.skip("nginx is not installed: apt-get install nginx-light")
    authority, port = trustme.CA(), free_port()
    issued = authority.issue_cert("127.0.0.1")
    issued.cert_chain_pems[0].write_to_path(tmp_path / "centre.pem")
    issued.private_key_pem.write_to_path(tmp_path / "centre.key")
    (tmp_path / "users").write_text("planner:{PLAIN}secret\n")
    server = examples("historian.md", "nginx")[0].replace("/etc/nginx", str(tmp_path))
    server = server.replace("443", f"127.0.0.1:{port}").replace("8080", str(historian.port))
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{it}_temp_path {tmp_path};" for it in kinds)
    (tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}\n"
        f"http {{ access_log off; {folders} {server} }}"
    )
    command = [nginx, "-e", "stderr", "-c", tmp_path / "nginx.conf"]
    stack.callback(stack.enter_context(subprocess.Popen(command)).terminate)
    until((tmp_path / "pid").exists)
    post(broker, *fleet_at_work())
    until(lambda: historian.count() == 8)

    def get(path, login=b"planner:secret"):
        authority.configure_trust(context := ssl.create_default_context())
        stack.callback((link := HTTPSConnection("127.0.0.1", port, context=context)).close)
        link.request("GET", path, headers={"Authorization": b"Basic " + base64.b64encode(login)})
        return (answer := link.getresponse()).status, answer.read().decode()

    assert get("/wearwatch/", b"planner:wrong")[0] == 401
    for page in ("/wearwatch/", "/wearwatch/assets/junction-9/points-9b"):
        links = re.findall(r'(?:href|src)="([^"]*)"', get(page)[1])
        found = {get(urljoin(page, html.unescape(it)))[0] for it in links}
        assert (len(links) > 9, found) == (True, {200})
