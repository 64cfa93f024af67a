"""The page's addresses, and the headers that keep it safe."""

import ipaddress
import logging
import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from urllib.parse import urlsplit

import msgspec
from flask import Flask, Response, abort, render_template, request
from sqlalchemy.exc import SQLAlchemyError
from werkzeug.exceptions import HTTPException

from wearwatch.agent import VERSION
from wearwatch.agent.centre.historian.database import Database, cause_of
from wearwatch.agent.centre.historian.losses import read_hindrances, read_losses
from wearwatch.agent.centre.historian.reading import Record, count_malformed, read_fleet
from wearwatch.agent.centre.page.asset import AssetView
from wearwatch.agent.centre.page.sisters import note_on
from wearwatch.agent.centre.page.worklist import STATES, Worklist
from wearwatch.agent.messages.topics import NAME
from wearwatch.agent.pictures.canvas import NARROW, WIDE
from wearwatch.agent.pictures.panels import ENVELOPE_CAPTION, HEALTH_CAPTION, THROWS_CAPTION
from wearwatch.agent.pictures.style import STYLE
from wearwatch.agent.terminal.text import counted, printable
from wearwatch.models.assessment import format_time

_log = logging.getLogger(__name__)

# Among the names that it answers to, it stands for every numeric address.
ANY_ADDRESS = "*"

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
# A picture has its styles within it, and nothing else.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; sandbox"
_SPANS = {7: "Week", 31: "Month", 366: "Year", 36_600: "All"}
_USUAL_DAYS = 366
_MOST_ROWS, _MOST_DEVICES, _LAST_PAGE = 200, 12, 10**6
# Matplotlib's settings are the whole process's.
_DRAWING = threading.Lock()


def make_app(
    database: Database,
    hosts: Collection[str],
    stale_after: float,
    trouble: Callable[[], str | None],
) -> Flask:
    """`hosts` are the names that it answers to. `trouble` says why nothing is being recorded."""
    app = Flask(__name__)
    app.jinja_env.finalize = _as_text
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals |= {"version": VERSION, "counted": counted, "trouble": trouble}
    _guard(app, hosts)

    def worklist() -> tuple[Worklist, int]:
        with database.engine.connect() as connection:
            fleet, malformed = read_fleet(connection, stale_after), count_malformed(connection)
            hindrances = read_hindrances(connection)
        search, state = request.args.get("q", "")[:200], request.args.get("state", "")
        return Worklist(fleet, hindrances, time.time(), search, state), malformed

    @contextmanager
    def record_of(agent: str, asset: str) -> Iterator[Record]:
        if not (NAME.fullmatch(agent) and NAME.fullmatch(asset)):
            abort(404)
        with database.engine.connect() as connection:
            yield Record(connection, agent, asset)

    def view_of(record: Record) -> AssetView:
        view = AssetView(
            record, _number("days", _USUAL_DAYS, max(_SPANS)), stale_after, time.time()
        )
        return view if view.job or view.last else abort(404)

    @app.get("/")
    def first_page() -> str:
        work, malformed = worklist()
        limits = {"most_rows": _MOST_ROWS, "most_devices": _MOST_DEVICES}
        return _rendered("work.html", "./", work=work, malformed=malformed, states=STATES, **limits)

    @app.get("/work.csv")
    def download() -> Response:
        # The mark tells a spreadsheet that it is UTF-8.
        saved = {"Content-Disposition": "attachment; filename=work.csv"}
        return Response(worklist()[0].csv().encode("utf-8-sig"), mimetype="text/csv", headers=saved)

    @app.get("/assets/<agent>/<asset>")
    def asset_page(agent: str, asset: str) -> str:
        with record_of(agent, asset) as record:
            view = view_of(record)
            return _rendered(
                "asset.html",
                "../../",
                view=view,
                losses=read_losses(record),
                together=note_on(asset, view.sisters),
                spans=_SPANS,
                days=_number("days", _USUAL_DAYS, max(_SPANS)),
                captions={
                    "life": HEALTH_CAPTION,
                    "throws": THROWS_CAPTION,
                    "spectra": ENVELOPE_CAPTION,
                },
            )

    @app.get("/assets/<agent>/<asset>/<any(life, finding, sisters):name>.svg")
    def picture(agent: str, asset: str, name: str) -> Response:
        narrow = "narrow" in request.args
        with _DRAWING, record_of(agent, asset) as record:
            drawn = view_of(record).draw(name, NARROW if narrow else WIDE, narrow=narrow)
        headers = {
            "Content-Security-Policy": _PICTURE_POLICY,
            "Cache-Control": "private, max-age=300",
        }
        return Response(drawn or abort(404), mimetype="image/svg+xml", headers=headers)

    @app.get("/api/assets/<agent>/<asset>/assessments")
    def assessments(agent: str, asset: str) -> Response:
        with record_of(agent, asset) as record:
            messages, more = record.page(number := _number("page", 1, _LAST_PAGE))
            if not messages:
                view_of(record)
        headers = {"Link": f'<?page={number + 1}>; rel="next"'} if more else {}
        return Response(f"[{','.join(messages)}]", mimetype="application/json", headers=headers)

    @app.get("/api/assets/<agent>/<asset>/gaps")
    def gaps(agent: str, asset: str) -> Response:
        with record_of(agent, asset) as record:
            view_of(record)
            return Response(msgspec.json.encode(read_losses(record)), mimetype="application/json")

    @app.get("/report.css")
    def style() -> Response:
        return Response(STYLE, mimetype="text/css")

    return app


def _guard(app: Flask, hosts: Collection[str]) -> None:
    @app.before_request
    def check_host() -> None:
        if not _answers_to(request.headers.get("Host", ""), hosts):
            abort(400, "It does not answer to that name. Start it with --host NAME.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "no-referrer"
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.errorhandler(Exception)
    def fail(error: Exception) -> Response:
        code, text = 500, "It could not show that. Its log says why."
        if isinstance(error, HTTPException):
            code, text = error.code or code, f"{error.name}. {error.description}"
        elif isinstance(error, SQLAlchemyError):
            code, text = 503, "The database cannot be read just now."
            _log.error("the page cannot read the database: %s", cause_of(error))
        else:
            _log.error("cannot show %s: %r", request.path[:200], error)
        return Response(f"{text}\n", code, mimetype="text/plain")


def _answers_to(header: str, hosts: Collection[str]) -> bool:
    """Another site can point a name of its own at this machine, but not an address."""
    with suppress(ValueError):
        name = urlsplit(f"//{header}").hostname or ""
        named = name in hosts and name != ANY_ADDRESS
        return named or ipaddress.ip_address(name).is_loopback or ANY_ADDRESS in hosts
    return False


def _number(name: str, usual: int, most: int) -> int:
    text = request.args.get(name, str(usual))
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and 1 <= int(text) <= most):
        abort(400, f"{name} must be a whole number from 1 to {most}.")
    return int(text)


def _rendered(template: str, root: str, **values: object) -> str:
    """`root` leads back to the first page. Links are relative, so a proxy may put it anywhere."""
    return render_template(template, root=root, now=format_time(time.time()), **values)


def _as_text(value: object) -> object:
    """No control code, and no mark that turns the text round, reaches the page."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value
