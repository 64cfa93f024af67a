"""Who may read the page, and who may act on it."""

import re
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest

from support import until
from support.agent import wearwatch
from support.fleet import message
from support.historian import Historian, post, query
from wearwatch.agent.centre.accounts import Accounts
from wearwatch.agent.centre.historian.database import Database

PASSWORD = "sleepers and ballast"
READS = (
    "/",
    "/work.csv",
    "/assets/a/p",
    "/assets/a/p/charts.json",
    "/alarms",
    "/alarms/1",
    "/report",
)
READS += ("/assets/a/p/values.csv", "/fleet", "/devices")
READS += ("/report.csv", "/events.csv")


class Visitor:
    """It keeps its cookie, and follows no redirect."""

    def __init__(self, centre, source="127.0.0.1", **headers):
        self.port, self.source, self.headers = centre.port, (source, 0), headers

    def ask(self, path, form=None):
        link = HTTPConnection("127.0.0.1", self.port, source_address=self.source)
        headers = self.headers | {"Content-Type": "application/x-www-form-urlencoded"}
        link.request("GET" if form is None else "POST", path, form and urlencode(form), headers)
        self.answer = answer = link.getresponse()
        self.text = answer.read().decode()
        link.close()
        if cookie := answer.headers["Set-Cookie"]:
            self.headers["Cookie"] = cookie.partition(";")[0]
        return answer.status

    def submit(self, page, path, **form):
        self.ask(page)
        token = re.search(r'name="csrf_token" value="(.*?)"', self.text)[1]
        return self.ask(path, form | {"csrf_token": token})

    def log_in(self, name, password=PASSWORD, onward=""):
        return self.submit("/login", f"/login?next={onward}", name=name, password=password)


@pytest.fixture
def centre(historian, broker):
    post(broker, message("a", "p", "faulty"))
    until(historian.alarms)
    return historian


@pytest.fixture
def accounts(centre, stack):
    stack.callback((database := Database(str(centre.database))).engine.dispose)
    accounts = Accounts(database)
    for role in ("operator", "viewer"):
        accounts.add(role, role, PASSWORD)
    return accounts


def test_with_no_users_an_action_needs_a_name_and_no_other_site_can_make_one(centre):
    assert centre.act("alarms/1/acknowledge") == (400, {"error": "Bad Request. Give your `name`."})
    visitor = Visitor(centre)
    forged = (
        "/alarms/1/acknowledge",
        "/acknowledge",
        "/maintenance/a",
        "/api/alarms/1/acknowledge",
    )
    assert [visitor.ask(it, {"name": "x"}) for it in forged] == [400, 400, 400, 415]
    assert centre.alarms()[0]["status"] == "new"
    assert visitor.submit("/alarms/1", "/alarms/1/acknowledge", name="Night shift") == 303
    code, record = centre.act("alarms/1/note", name="dispatch", note="A van is\non its way")
    assert (code, record["status"], record["owner"]) == (200, "acknowledged", "Night shift")
    assert [(it["who"], it["action"]) for it in record["journal"]] == [
        *(("", "raised"), ("Night shift", "acknowledged"), ("dispatch", "noted"))
    ]
    wrong = (
        ("alarms/2/note", {"note": "x"}),
        (f"alarms/{2**70}/note", {"note": "x"}),
        ("alarms/1/note", {"note": "x" * 1001}),
        ("alarms/1/note", {"text": "x"}),
        ("alarms/1/close", {}),
        ("alarms/1/command", {}),
        ("maintenance/a/q", {"hours": 1}),
        ("maintenance/a", {"hours": 1000}),
    )
    codes = [centre.act(path, name="x", **details)[0] for path, details in wrong]
    assert codes == [404, 404, 400, 400, 409, 409, 404, 409]
    asked = ("unseen=true", "unseen=false", "status=open", "stat=new")
    assert [len(centre.alarms(f"?{it}")) for it in asked[:2]] == [0, 1]
    assert {centre.get(f"/api/alarms?{it}").status for it in asked[2:]} == {400}
    assert centre.act("maintenance/a/p", name="x", hours=1)[1][0]["asset"] == "p"


@pytest.mark.parametrize("historian", ["sqlite", "postgres"], indirect=True)
@pytest.mark.long
def test_a_viewer_reads_an_operator_acts_and_a_stranger_does_neither(centre, accounts):
    stranger, viewer, operator = (Visitor(centre) for _ in range(3))
    assert [stranger.ask(it) for it in READS] == [401 if ".csv" in it else 303 for it in READS]
    assert stranger.submit("/login", "/alarms/1/acknowledge", name="x") == 401
    assert {centre.get(f"/api/{it}").status for it in ("alarms", "assets/a/p/assessments")} == {401}
    assert (viewer.log_in("Viewer "), operator.log_in("operator", onward="//evil.example")) == (
        303,
        303,
    )
    assert operator.answer.headers["Location"].startswith("./")
    assert {"HttpOnly", "SameSite=Lax"} <= set(operator.answer.headers["Set-Cookie"].split("; "))
    assert {viewer.ask(it) for it in READS} == {200}
    assert viewer.submit("/", "/alarms/1/acknowledge") == 403
    assert operator.ask("/alarms/1/acknowledge", {"name": "x"}) == 400
    assert operator.submit("/", "/alarms/1/acknowledge", name="someone else") == 303

    centre.headers = {"Authorization": f"Bearer {(token := accounts.issue('viewer'))}"}
    assert (centre.alarms()[0]["owner"], centre.act("alarms/1/note", note="x")[0]) == (
        "operator",
        403,
    )
    kept = str([query(centre.database, f"SELECT * FROM {it}") for it in ("users", "tokens")])
    assert (PASSWORD in kept, token in kept) == (False, False)

    copied = Visitor(centre, **operator.headers)
    assert (copied.ask("/"), operator.submit("/", "/logout"), copied.ask("/")) == (200, 303, 303)
    accounts.remove("viewer")
    assert (viewer.ask("/"), centre.get("/api/alarms").status) == (303, 401)


def test_a_session_ends_at_its_time_and_a_new_password_ends_every_token(room):
    (accounts := Accounts(room.database)).add("van", "operator", PASSWORD)
    tokens = [accounts.issue("van", seconds) for seconds in (None, 60, -1)]
    assert [bool(accounts.holder(it)) for it in tokens] == [True, True, False]
    accounts.add("van", "operator", PASSWORD[::-1])
    assert not any(map(accounts.holder, tokens))


@pytest.mark.long
def test_guessing_is_slowed_alike_for_any_name_and_across_names(centre, accounts):
    visitor = Visitor(centre)
    for name in ("operator", "nobody\0"):
        assert [visitor.log_in(name, "a guess") for _ in range(6)] == [401] * 5 + [429]
    assert (visitor.log_in("operator"), Visitor(centre).log_in("viewer")) == (429, 303)
    assert 429 in [visitor.log_in(f"name-{it}", "a guess") for it in range(40)]


@pytest.mark.long
def test_a_proxys_header_counts_only_if_it_is_named_and_comes_from_the_proxy(centre, accounts):
    named = {"X-Remote-User": "Operator"}
    assert Visitor(centre, **named).ask("/") == 303
    centre.kill()
    centre.configure('[centre]\nuser_header = "X-Remote-User"').start()
    assert (Visitor(centre).ask("/"), Visitor(centre, "127.0.0.2", **named).ask("/")) == (303, 303)
    assert Visitor(centre, **{"X-Remote-User": "guest"}).submit("/", "/alarms/1/acknowledge") == 403
    assert Visitor(centre, **named).submit("/", "/alarms/1/acknowledge") == 303
    assert query(centre.database, "SELECT owner FROM alarms") == [("operator",)]


@pytest.mark.long
def test_it_listens_beyond_loopback_only_once_it_has_a_user(broker, stack, tmp_path):
    centre = stack.enter_context(Historian(broker, tmp_path / "c.db"))
    centre.words += ["--listen", f"0.0.0.0:{centre.port}"]
    result = wearwatch("centre", *centre.words, timeout=60)
    assert (result.returncode, "add one with `wearwatch user add" in result.stderr) == (1, True)

    def user(*words, **options):
        return wearwatch("user", *words, "--database", centre.database, **options)

    assert "must have 8 to" in user("add", "planner", input="short\n").stderr
    assert user("add", "Planner", input=f"{PASSWORD}\r\n").stdout == "planner is a viewer\n"
    user("add", "planner", "--role", "operator", "--no-password")
    assert user("add", "planner", input=PASSWORD).stdout == "planner is an operator\n"
    assert "is the last user" in user("remove", "planner").stderr
    centre.start()
    assert [centre.get("/login", Host=it).status for it in ("192.0.2.1", "evil.example")] == [
        200,
        400,
    ]
    assert (Visitor(centre).log_in("planner"), centre.get("/api/alarms").status) == (303, 401)
