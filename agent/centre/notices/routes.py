"""Who is sent what. A route goes by its name, since its URL may hold secrets anywhere."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from fnmatch import fnmatchcase
from logging.handlers import BufferingHandler
from typing import Any
from urllib.parse import unquote

from apprise import Apprise, NotifyFormat
from apprise.plugins.email import NotifyEmail

from wearwatch.agent.centre.alarms.life import Notice
from wearwatch.agent.centre.notices.wording import Message
from wearwatch.agent.centre.register import Entries, Entry
from wearwatch.agent.config.centre import RouteSettings
from wearwatch.agent.errors import AgentError

SEND_SECONDS = 25

_FACETS = {"places": "place", "types": "type", "owners": "owner", "criticalities": "criticality"}
_PIECES = re.compile(r"[^\s:/@?&=,]+")
_LONGEST_CAUSE, _MOST_WARNINGS = 200, 1000


class Route:
    def __init__(
        self, name: str, settings: RouteSettings, service: Any, every: Iterable[RouteSettings]
    ) -> None:
        self.name, self._settings, self._apprise = name, settings, Apprise(service)
        self._wanted = _wanted(settings)
        # Those that take all of a subject's notices, whatever the register says.
        self._whole = [it for it in every if not (it.states or it.escalated or _wanted(it))]

    def check(self, entries: Entries) -> None:
        """A word that is mistyped would keep notices from someone, and nobody would know."""
        for facet, words in self._wanted.items():
            known = entries.choices(facet)
            for word in words:
                if not any(_named(it, [word]) for it in known):
                    raise AgentError(
                        f"the route {self.name} takes the {facet} {word[:70]!r}, which no asset "
                        "has; check its spelling, and that the centre has its register"
                    )

    def takes(self, it: Notice, entries: Callable[[], Iterable[Entry]]) -> bool:
        """By all that the alarm has been, so that whoever heard of it hears of its end.

        `entries` gives its asset's, or those of all its device's assets.
        """
        own, wanted = self._settings, self._wanted
        # A machine that the register has yet to describe must still reach somebody.
        stray = not any(_covers(each, it) for each in self._whole)

        def is_wanted(entry: Entry) -> bool:
            said = ((getattr(entry, facet), words) for facet, words in wanted.items())
            return all(_named(text, words) if text else stray for text, words in said)

        return (
            _covers(own, it)
            and any(_fits(state, own.states) for state in it.been)
            and (it.escalated or not own.escalated)
            and (not wanted or any(map(is_wanted, entries())))
        )

    def send(self, it: Message) -> str | None:
        """Returns why it did not go."""
        with self._apprise.notify(
            it.body, it.title, it.kind, body_format=NotifyFormat.TEXT, timeout=SEND_SECONDS
        ) as result:
            if result:
                return None
            cause = next((it.message for it in result.logs()), "it gave no answer")
        return _without_secrets(cause, self._settings.url)


def open_routes(settings: Mapping[str, RouteSettings]) -> list[Route]:
    # Its own log may quote a URL.
    logging.getLogger("apprise").propagate = False
    return [
        Route(own, it, service, settings.values())
        for name, it in settings.items()
        for own, service in _recipients(name, it.url.strip())
    ]


def _recipients(name: str, url: str) -> Iterator[tuple[str, Any]]:
    """Each has a route, so that one who is refused has nothing sent to the rest again."""
    service = _service(name, url)
    if isinstance(service, NotifyEmail):
        copied = (service.cc | service.bcc) - {address for _, address in service.targets}
        service.targets += [(False, it) for it in sorted(copied)]
        service.cc, service.bcc = set(), set()
    if len(service) <= 1:
        yield name, service
        return
    lists = {
        key: it
        for key in ("targets", "channels")
        if isinstance(it := getattr(service, key, None), list)
    }
    if not (key := next((it for it in lists if len(lists[it]) == len(service)), None)):
        raise AgentError(f"the route {name} has several recipients; give each a route of its own")
    for number, target in enumerate(lists[key], 1):
        setattr(own := copy(service), key, [target])
        yield name if number == 1 else f"{name} (recipient {number})", own


def _service(name: str, url: str) -> Any:
    """Apprise drops a recipient that it cannot read, and only warns of it."""
    logger, heard = logging.getLogger("apprise"), BufferingHandler(_MOST_WARNINGS)
    logger.addHandler(heard)
    service = Apprise.instantiate(url)
    logger.removeHandler(heard)
    warnings = [it.getMessage() for it in heard.buffer if it.levelno == logging.WARNING]
    if service is None or warnings:
        cause = "".join(f" ({_without_secrets(it, url)})" for it in warnings[:1])
        raise AgentError(
            f"the URL of the route {name} is not one that Apprise takes{cause}; write it like "
            "mailtos://USER:PASSWORD@HOST?to=ADDRESS or json://HOST:PORT/PATH"
        )
    return service


def _without_secrets(text: str, url: str) -> str:
    """Any piece of a URL but its scheme and its keys may be one."""
    rest = re.sub(r"[?&][a-z]+=", " ", url.partition("://")[2])
    for it in sorted({*_PIECES.findall(rest), *_PIECES.findall(unquote(rest))}, key=len)[::-1]:
        text = re.sub(rf"(?i)(?<![^\W_]){re.escape(it)}(?![^\W_])", "…", text)
    return " ".join(text.split())[:_LONGEST_CAUSE].rstrip(".")


def _wanted(settings: RouteSettings) -> dict[str, Sequence[str]]:
    """Its words for each of the register's columns that it goes by."""
    return {facet: words for key, facet in _FACETS.items() if (words := getattr(settings, key))}


def _covers(settings: RouteSettings, it: Notice) -> bool:
    return _fits(it.agent, settings.agents) and _fits(it.asset, settings.assets)


def _named(text: str, words: Sequence[str]) -> bool:
    """In any letter case. A place's name may have brackets, so only * is a wildcard."""
    return _fits(text.casefold(), [re.sub(r"[?\[]", r"[\g<0>]", it.casefold()) for it in words])


def _fits(name: str, patterns: Sequence[str]) -> bool:
    return not patterns or any(name and fnmatchcase(name, it) for it in patterns)
