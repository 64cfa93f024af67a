"""What every part of the page is given, and what they all do with a request."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import msgspec
from flask import Response, abort, redirect, render_template, request
from werkzeug import Response as AnyResponse

from wearwatch.agent.centre.alarms.remedy import Signer
from wearwatch.agent.centre.feed import csv_row
from wearwatch.agent.centre.historian.database import Database
from wearwatch.agent.centre.register import Register
from wearwatch.agent.config.centre import CentreSettings
from wearwatch.models.assessment import format_time

LAST_PAGE = 10**6
_ROWS_A_PART = 1000


@dataclass(frozen=True)
class Site:
    database: Database
    settings: CentreSettings
    hosts: Collection[str]
    """The names that it answers to."""
    on_loopback: bool
    stale_after: float
    trouble: Callable[[], str | None]
    """Why nothing is being recorded."""
    has_routes: bool
    signer: Signer | None
    register: Register


def root() -> str:
    """It leads back to the first page. Links are relative, so a proxy may put it anywhere."""
    return "../" * (request.path.count("/") - 1) or "./"


def here() -> str:
    """From the first page."""
    return request.full_path[1:].removesuffix("?")


def go_to(path: str) -> AnyResponse:
    """Whatever the path, it stays on this site."""
    return redirect(root() + "".join(filter(str.isprintable, path)), 303)


def is_api() -> bool:
    return request.path.startswith("/api/")


def rendered(template: str, **values: object) -> str:
    return render_template(template, root=root(), now=format_time(time.time()), **values)


def as_json(value: object, code: int = 200) -> Response:
    return Response(msgspec.json.encode(value), code, mimetype="application/json")


def as_csv(name: str, rows: Iterable[Sequence[object]]) -> Response:
    """The rows are taken as it is sent, which is after the request's own work has ended."""

    def parts(lines: Iterator[str]) -> Iterator[str]:
        # The mark tells a spreadsheet that it is UTF-8.
        yield "\ufeff"
        while part := "".join(islice(lines, _ROWS_A_PART)):
            yield part

    saved = {"Content-Disposition": f"attachment; filename={name}"}
    return Response(parts(f"{csv_row(it)}\r\n" for it in rows), mimetype="text/csv", headers=saved)


def number(name: str, usual: int, most: int) -> int:
    text = request.args.get(name, str(usual))
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and 1 <= int(text) <= most):
        abort(400, f"{name} must be a whole number from 1 to {most}.")
    return int(text)
