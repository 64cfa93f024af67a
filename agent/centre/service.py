"""Starts and stops the historian, its alarms and notices, and its page."""

import ipaddress
import logging
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from wearwatch.agent.centre.accounts import Accounts
from wearwatch.agent.centre.alarms.annunciator import Annunciator
from wearwatch.agent.centre.alarms.remedy import Signer
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.historian.keeper import Keeper
from wearwatch.agent.centre.historian.pruning import Pruner
from wearwatch.agent.centre.historian.recorder import Recorder
from wearwatch.agent.centre.historian.seats import sole_user
from wearwatch.agent.centre.notices.courier import Courier
from wearwatch.agent.centre.notices.routes import open_routes
from wearwatch.agent.centre.page.app import ANY_ADDRESS, make_app
from wearwatch.agent.centre.page.server import bound, served
from wearwatch.agent.centre.page.site import Site
from wearwatch.agent.centre.register import Register
from wearwatch.agent.config.access import Access
from wearwatch.agent.config.centre import CentreConfig, CentreSettings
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
    config: CentreConfig = field(default_factory=CentreConfig)
    sign: Callable[[bytes], bytes] | None = None


@dataclass(frozen=True)
class Service:
    url: str
    workers: Sequence[Worker]
    database: Database

    def wait(self) -> None:
        """Until it is interrupted."""
        while not (crashed := [it.name for it in self.workers if it.crashed]):
            time.sleep(0.5)
        raise AgentError(f"{crashed[0]} stopped on a bug; please report the log above")


@contextmanager
def serving(access: Access, options: Options) -> Iterator[Service]:
    settings, routes = options.config.centre, open_routes(options.config.notify)
    listed = Path(settings.register) if settings.register else None
    register = Register(listed, settings.criticalities, [it.check for it in routes])
    with ExitStack() as stack:
        listener = stack.enter_context(bound(*options.listen))
        database = Database(options.database)
        stack.callback(database.engine.dispose)
        stack.enter_context(sole_user(database))
        address, port = listener.getsockname()[:2]
        ip, own = ipaddress.ip_address(address), socket.gethostname().lower()
        host = own if ip.is_unspecified else f"[{ip}]" if ip.version == 6 else ip
        url = (settings.url or f"http://{host}:{port}").removesuffix("/") + "/"
        hosts = {"localhost", options.listen[0], urlsplit(url).hostname or "", *options.hosts}
        if not ip.is_loopback:
            hosts |= {ANY_ADDRESS, own}
            _check_logins(database, settings, address)

        recorder = Recorder(access, database, options.agents, options.stale_after)
        annunciator = Annunciator(database, settings, options.stale_after, lambda: recorder.trouble)
        workers: list[Worker] = [recorder, annunciator]
        with database.blamed():
            annunciator.adopt(time.time())
            workers += [Courier(database, it, url, register) for it in routes]
        if database.shared:
            workers.append(Keeper(access, database))
        if options.keep_days:
            workers.append(Pruner(database, options.keep_days))
        stack.callback(_stop, workers)
        for worker in workers:
            worker.start()

        site = Site(
            database=database,
            settings=settings,
            hosts={it.lower() for it in hosts},
            on_loopback=ip.is_loopback,
            stale_after=options.stale_after,
            trouble=lambda: recorder.trouble,
            has_routes=bool(routes),
            signer=Signer(access, options.sign) if options.sign else None,
            register=register,
        )
        # Whoever waits for the page may take it that nothing is missed from then on.
        recorder.tried.wait(_START_SECONDS)
        stack.enter_context(served(make_app(site), listener))
        yield Service(url, workers, database)


def _check_logins(database: Database, settings: CentreSettings, address: str) -> None:
    with database.blamed():
        if not (settings.user_header or Accounts(database).everyone()):
            raise AgentError(
                f"the page has no logins, so anyone who can reach {address} could close alarms; "
                "add one with `wearwatch user add NAME`, or listen on 127.0.0.1"
            )
    _log.warning(
        "the page has no TLS, so logins cross the network to %s unencrypted; listen on 127.0.0.1 "
        "behind a reverse proxy",
        address,
    )


def _stop(workers: Sequence[Worker]) -> None:
    for worker in workers:
        worker.stop()
    deadline = time.monotonic() + _STOP_SECONDS
    for worker in workers:
        worker.join(deadline)
