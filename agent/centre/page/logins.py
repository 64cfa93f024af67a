"""Who is there, and what they may do."""

import logging
from contextlib import suppress
from datetime import timedelta
from ipaddress import ip_address, ip_network
from urllib.parse import urlencode

from flask import Flask, abort, g, request, session
from flask.typing import ResponseReturnValue
from flask_wtf import CSRFProtect
from limits import parse_many
from limits.storage import MemoryStorage
from limits.strategies import MovingWindowRateLimiter

from wearwatch.agent.centre.accounts import LONGEST_PASSWORD, Accounts, User
from wearwatch.agent.centre.alarms.actions import tidy
from wearwatch.agent.centre.page.site import Site, go_to, here, is_api, rendered

_log = logging.getLogger(__name__)

_SESSION = timedelta(days=30)
# Wrong passwords, for one name and from one address.
_BY_NAME, _BY_ADDRESS = parse_many("5/minute; 20/hour"), parse_many("30/minute")
_LONGEST_NAME = 100
_PUBLIC = ("static", "style", "login", None)


def require_logins(app: Flask, site: Site) -> None:
    """Each request gets `g.user`, which has no name while there are no logins, and `g.users`."""
    accounts, csrf = Accounts(site.database), CSRFProtect()
    guesses = MovingWindowRateLimiter(MemoryStorage())
    app.config.update(
        SECRET_KEY=site.database.secret,
        # A browser shares cookies between ports, where another centre may be.
        SESSION_COOKIE_NAME=f"wearwatch-{site.database.id}",
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_COOKIE_SECURE=(site.settings.url or "").startswith("https:"),
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=_SESSION,
        WTF_CSRF_CHECK_DEFAULT=False,
        WTF_CSRF_TIME_LIMIT=None,
    )
    csrf.init_app(app)

    def identify() -> User | None:
        g.users = accounts.everyone()
        if site.on_loopback and not (g.users or site.settings.user_header):
            return User("", "operator")
        if (given := request.authorization) and given.type == "bearer":
            return accounts.holder(given.token or "")
        if name := _named_by_proxy(site):
            added = (it for it in g.users if it.name == name)
            return next(added, User(name, site.settings.proxy_role))
        return accounts.holder(session.get("token", ""))

    @app.before_request
    def admit() -> ResponseReturnValue | None:
        # No other site can make a browser send JSON, so the API needs no form's token.
        if request.endpoint and not is_api():
            csrf.protect()
        if request.endpoint in _PUBLIC:
            return None
        g.user = identify()
        if not g.user:
            if is_api() or request.path.endswith(".csv"):
                abort(401, "Log in, or send a token as `Authorization: Bearer`.")
            if request.method == "POST":
                abort(401, "You are no longer logged in, so nothing was done.")
            return go_to(f"login?{urlencode({'next': here()})}")
        if request.method == "POST" and g.user.role != "operator" and request.endpoint != "logout":
            abort(403, "Only an operator can do that.")
        return None

    @app.route("/login", methods=["GET", "POST"])
    def login() -> ResponseReturnValue:
        onward = request.args.get("next", "")
        if request.method != "POST":
            return go_to(onward) if identify() else rendered("login.html")
        name = request.form.get("name", "").strip().lower()[:_LONGEST_NAME]
        address = request.remote_addr or ""
        # A name's try is counted before it is checked, so that many at once gain nothing.
        if not (
            all(guesses.test(it, "address", address) for it in _BY_ADDRESS)
            and all(guesses.hit(it, "name", name) for it in _BY_NAME)
        ):
            return rendered("login.html", why="There have been too many tries. Wait a while."), 429
        if not accounts.verify(name, request.form.get("password", "")[: LONGEST_PASSWORD + 1]):
            for it in _BY_ADDRESS:
                guesses.hit(it, "address", address)
            _log.warning("a login from %s has failed", address)
            return rendered("login.html", why="The name or the password is wrong."), 401
        for it in _BY_NAME:
            guesses.clear(it, "name", name)
        session.clear()
        session.permanent, session["token"] = True, accounts.issue(name, _SESSION.total_seconds())
        return go_to(onward)

    @app.post("/logout")
    def logout() -> ResponseReturnValue:
        accounts.revoke(session.get("token", ""))
        session.clear()
        return go_to("")


def actor(given: str) -> str:
    """Who acts. With no logins that is the name given, which the browser then keeps."""
    if not (name := g.user.name or tidy(given)):
        abort(400, "Give your `name`.")
    if not (g.user.name or is_api()):
        session.permanent, session["name"] = True, name
    return str(name)


def _named_by_proxy(site: Site) -> str:
    own = site.settings
    with suppress(ValueError):
        peer = ip_address(request.remote_addr or "")
        if own.user_header and any(peer in ip_network(it) for it in own.proxies):
            name = request.headers.get(own.user_header, "").encode("latin-1").decode()
            return tidy(name).lower()[:_LONGEST_NAME]
    return ""
