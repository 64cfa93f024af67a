import os
import shutil
from contextlib import ExitStack

import pytest

from support import SHARED
from support.agent import Agent
from support.broker import Mosquitto, Subscriber, find_mosquitto
from support.commands import Centre
from support.historian import Historian
from support.link import Link
from support.machines import trained_model
from support.postgres import Postgres, find_postgres
from support.receivers import Hook, Mailbox
from support.room import Room
from wearwatch.models.modelfile import write_model


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip in CI: {report.longrepr}"
    return report


@pytest.fixture
def data():
    if not SHARED.is_dir():
        pytest.skip(f"the real recordings are not at {SHARED}")
    return SHARED


@pytest.fixture
def stack():
    with ExitStack() as it:
        yield it


@pytest.fixture
def stopped_broker(tmp_path, stack):
    if not find_mosquitto():
        pytest.skip("mosquitto is not installed: apt-get install mosquitto")
    return stack.enter_context(Mosquitto(tmp_path / "broker"))


@pytest.fixture
def broker(stopped_broker):
    stopped_broker.start()
    return stopped_broker


@pytest.fixture
def default_broker(stopped_broker, tmp_path, stack):
    broker = stack.enter_context(Mosquitto(tmp_path / "default", installed=True))
    broker.start()
    return broker


@pytest.fixture
def subscriber(broker, stack):
    return stack.enter_context(Subscriber(broker.port))


@pytest.fixture
def link(broker, stack):
    return stack.enter_context(Link(broker.port))


@pytest.fixture
def agent(tmp_path, stack):
    return stack.enter_context(Agent(tmp_path))


@pytest.fixture
def centre(agent, broker, subscriber, tmp_path):
    return Centre(agent, broker, subscriber, tmp_path)


@pytest.fixture
def postgres(stack):
    if not find_postgres():
        pytest.skip("PostgreSQL is not installed: apt-get install postgresql")
    return stack.enter_context(Postgres()).start()


@pytest.fixture
def historian(request, broker, stack, tmp_path):
    """On SQLite, unless its parameter says otherwise."""
    shared = getattr(request, "param", None) == "postgres"
    database = request.getfixturevalue("postgres").url if shared else tmp_path / "centre.db"
    return stack.enter_context(Historian(broker, database)).start()


@pytest.fixture
def room(request, tmp_path, stack):
    """Likewise."""
    shared = getattr(request, "param", None) == "postgres"
    database = request.getfixturevalue("postgres").url if shared else tmp_path / "centre.db"
    return stack.enter_context(Room(database))


@pytest.fixture
def hook(stack):
    return stack.enter_context(Hook())


@pytest.fixture
def mailbox(stack):
    return stack.enter_context(Mailbox())


@pytest.fixture
def chromium():
    if not shutil.which("chromium"):
        pytest.skip("Chromium is not installed: apt-get install chromium")


@pytest.fixture
def model_file(tmp_path):
    write_model(trained_model(), tmp_path / "points.wwm")
    return tmp_path / "points.wwm"


@pytest.fixture
def prompt_fits(tmp_path_factory, monkeypatch):
    """The daily fit asks for the lowest priority, at which the other tests would starve it."""
    folder = tmp_path_factory.mktemp("site")
    (folder / "sitecustomize.py").write_text("import os\nos.nice = lambda _: 0\n")
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
