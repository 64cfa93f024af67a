"""Who is sent what. A route goes by its name, since its URL may hold secrets anywhere."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import unquote

from apprise import Apprise, NotifyFormat

from wearwatch.agent.centre.alarms.life import Notice
from wearwatch.agent.centre.notices.wording import Message
from wearwatch.agent.config.centre import RouteSettings
from wearwatch.agent.errors import AgentError

SEND_SECONDS = 25

_PIECES = re.compile(r"[^\s:/@?&=,]+")
_LONGEST_CAUSE = 200


class Route:
    def __init__(self, name: str, settings: RouteSettings, service: Any) -> None:
        self.name, self._settings, self._apprise = name, settings, Apprise(service)

    def takes(self, it: Notice) -> bool:
        """By the alarm's worst, so that whoever heard of it hears of its end."""
        own = self._settings
        return (
            _fits(it.agent, own.agents)
            and _fits(it.asset, own.assets)
            and _fits(it.worst, own.states)
            and (it.escalated or not own.escalated)
        )

    def send(self, it: Message) -> str | None:
        """Returns why it did not go."""
        with self._apprise.notify(
            it.body, it.title, it.kind, body_format=NotifyFormat.TEXT, timeout=SEND_SECONDS
        ) as result:
            if result:
                return None
            cause = next((it.message for it in result.logs()), "it gave no answer")
        rest = self._settings.url.partition("://")[2]
        pieces = {*_PIECES.findall(rest), *_PIECES.findall(unquote(rest))}
        hidden = "|".join(map(re.escape, sorted(pieces, key=len, reverse=True)))
        cause = re.sub(rf"(?i)(?<![^\W_])({hidden})(?![^\W_])", "…", cause)
        return " ".join(cause.split())[:_LONGEST_CAUSE].rstrip(".")


def open_routes(settings: Mapping[str, RouteSettings]) -> list[Route]:
    # Its own log may quote a URL.
    logging.getLogger("apprise").propagate = False
    return [route for name, it in settings.items() for route in _routes(name, it)]


def _routes(name: str, settings: RouteSettings) -> Iterator[Route]:
    """One for each recipient, so that one who is refused has nothing sent to the rest again."""
    service: Any = Apprise.instantiate(settings.url.strip())
    if service is None:
        raise AgentError(
            f"the URL of the route {name} is not one that Apprise takes; write it like "
            "mailtos://USER:PASSWORD@HOST?to=ADDRESS or json://HOST:PORT/PATH"
        )
    targets = getattr(service, "targets", None)
    if not isinstance(targets, list) or not 1 < len(targets) == len(service):
        yield Route(name, settings, service)
        return
    for number, target in enumerate(targets, 1):
        (own := copy(service)).targets = [target]
        yield Route(name if number == 1 else f"{name} (recipient {number})", settings, own)


def _fits(name: str, patterns: Sequence[str]) -> bool:
    return not patterns or any(name and fnmatchcase(name, it) for it in patterns)
