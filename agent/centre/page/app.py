"""Puts the page together, with the headers that keep it safe."""

import ipaddress
import logging
import time
from collections.abc import Collection
from contextlib import suppress
from urllib.parse import urlsplit

from flask import Flask, Response, abort, request
from flask_wtf.csrf import CSRFError
from sqlalchemy.exc import SQLAlchemyError
from werkzeug.datastructures import WWWAuthenticate
from werkzeug.exceptions import HTTPException

from wearwatch.agent import VERSION
from wearwatch.agent.centre.alarms.actions import RefusedError
from wearwatch.agent.centre.historian.database import cause_of
from wearwatch.agent.centre.page.assets import add_assets
from wearwatch.agent.centre.page.charts import title_of
from wearwatch.agent.centre.page.fleets import add_fleet
from wearwatch.agent.centre.page.logins import require_logins
from wearwatch.agent.centre.page.records import add_records
from wearwatch.agent.centre.page.site import Site, as_json, here, is_api, rendered
from wearwatch.agent.pictures.style import STYLE
from wearwatch.agent.terminal.text import counted, duration, main_reason, minute, percent, printable
from wearwatch.models.assessment import format_time

_log = logging.getLogger(__name__)

# Among the names that it answers to, it stands for every numeric address.
ANY_ADDRESS = "*"

_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_BEARER = WWWAuthenticate("bearer")


def make_app(site: Site) -> Flask:
    app = Flask(__name__)
    app.jinja_env.finalize = _as_text
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals |= {"version": VERSION, "counted": counted, "trouble": site.trouble}
    app.jinja_env.globals |= {"here": here, "register": site.register, "main_reason": main_reason}
    app.jinja_env.filters |= {
        "minute": lambda it: minute(it if isinstance(it, str) else format_time(it)),
        "ago": lambda it: f"{duration(max(time.time() - it, 0))} ago",
        "percent": percent,
        "feature": title_of,
        "amount": _amount,
    }
    _guard(app, site.hosts)
    for add in (require_logins, add_assets, add_records, add_fleet):
        add(app, site)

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
        if isinstance(error, CSRFError):
            code, text = 400, "That form is out of date, or cookies are off. Load it again."
        elif isinstance(error, RefusedError):
            code, text = 409, str(error)
        elif isinstance(error, HTTPException):
            code, text = error.code or code, f"{error.name}. {error.description}"
        elif isinstance(error, SQLAlchemyError):
            code, text = 503, "The database cannot be read just now."
            _log.error("the page cannot read the database: %s", cause_of(error))
        else:
            _log.error("cannot show %s: %r", request.path[:200], error)
        if is_api():
            (answer := as_json({"error": text}, code)).www_authenticate = (
                _BEARER if code == 401 else None
            )
            return answer
        return Response(rendered("error.html", text=text), code)


def _answers_to(header: str, hosts: Collection[str]) -> bool:
    """Another site can point a name of its own at this machine, but not an address."""
    with suppress(ValueError):
        name = urlsplit(f"//{header}").hostname or ""
        named = name in hosts and name != ANY_ADDRESS
        return named or ipaddress.ip_address(name).is_loopback or ANY_ADDRESS in hosts
    return False


def _amount(value: object, unit: str) -> str:
    """Nothing, for one that is not given."""
    if not isinstance(value, float):
        return ""
    short = float(f"{value:.4g}") if abs(value) < 1000 else round(value, 2)
    return f"{short:.10g} {unit[:20]}".rstrip()


def _as_text(value: object) -> object:
    """No control code, and no mark that turns the text round, reaches the page."""
    return printable(value) if isinstance(value, str) and not hasattr(value, "__html__") else value
