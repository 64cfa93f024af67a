"""Starts and stops the historian and its page."""

import ipaddress
import logging
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.keeper import Keeper
from wearwatch.agent.centre.historian.pruning import Pruner
from wearwatch.agent.centre.historian.recorder import Recorder
from wearwatch.agent.centre.historian.seats import sole_user
from wearwatch.agent.centre.page.app import ANY_ADDRESS, make_app
from wearwatch.agent.centre.page.server import bound, served
from wearwatch.agent.config.access import Access
from wearwatch.agent.errors import AgentError
from wearwatch.agent.worker import Worker

_log = logging.getLogger(__name__)

_START_SECONDS, _STOP_SECONDS = 10.0, 3.0


@dataclass(frozen=True)
class Options:
    database: str
    listen: tuple[str, int]
    hosts: Sequence[str] = ()
    agents: Sequence[str] = ()
    keep_days: float | None = None
    stale_after: float = 300.0


@dataclass(frozen=True)
class Service:
    url: str
    workers: Sequence[Worker]

    def wait(self) -> None:
        """Until it is interrupted."""
        while not (crashed := [it.name for it in self.workers if it.crashed]):
            time.sleep(0.5)
        raise AgentError(f"{crashed[0]} stopped on a bug; please report the log above")


@contextmanager
def serving(access: Access, options: Options) -> Iterator[Service]:
    with ExitStack() as stack:
        listener = stack.enter_context(bound(*options.listen))
        database = Database(options.database)
        stack.callback(database.engine.dispose)
        stack.enter_context(sole_user(database))
        recorder = Recorder(access, database, options.agents, options.stale_after)
        workers: list[Worker] = [recorder]
        if database.shared:
            workers.append(Keeper(access, database))
        if options.keep_days:
            workers.append(Pruner(database, options.keep_days))
        stack.callback(_stop, workers)
        for worker in workers:
            worker.start()

        address, port = listener.getsockname()[:2]
        hosts = {"localhost", options.listen[0].lower(), *(it.lower() for it in options.hosts)}
        if not ipaddress.ip_address(address).is_loopback:
            hosts |= {ANY_ADDRESS, socket.gethostname().lower()}
            _log.warning(
                "the page has no logins, and anyone who can reach %s can read it; listen on "
                "127.0.0.1 behind a reverse proxy",
                address,
            )
        app = make_app(database, hosts, options.stale_after, lambda: recorder.trouble)
        # Whoever waits for the page may take it that nothing is missed from then on.
        recorder.tried.wait(_START_SECONDS)
        stack.enter_context(served(app, listener))
        yield Service(f"http://{f'[{address}]' if ':' in address else address}:{port}/", workers)


def _stop(workers: Sequence[Worker]) -> None:
    for worker in workers:
        worker.stop()
    deadline = time.monotonic() + _STOP_SECONDS
    for worker in workers:
        worker.join(deadline)
