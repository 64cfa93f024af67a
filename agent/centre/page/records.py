"""The addresses of alarms' records, for people and for programs."""

import time
from collections.abc import Callable
from typing import Any, get_args
from urllib.parse import urlencode

import msgspec
from flask import Flask, Response, abort, request
from flask.typing import ResponseReturnValue
from sqlalchemy import ColumnElement, Connection

from wearwatch.agent.centre.alarms import actions
from wearwatch.agent.centre.alarms.actions import Action, Desk, Details, RefusedError
from wearwatch.agent.centre.alarms.life import OUTCOMES, STATUSES, Alarm
from wearwatch.agent.centre.alarms.maintenance import present_spells
from wearwatch.agent.centre.alarms.reading import (
    filters,
    named_faults,
    published,
    read_alarms,
    read_journal,
)
from wearwatch.agent.centre.alarms.remedy import Remedy
from wearwatch.agent.centre.alarms.worth import Month, events
from wearwatch.agent.centre.historian.reading import read_fleet
from wearwatch.agent.centre.historian.tables import alarms
from wearwatch.agent.centre.job import Job
from wearwatch.agent.centre.page import site as web
from wearwatch.agent.centre.page.logins import actor
from wearwatch.agent.centre.page.site import Site, as_csv, as_json, go_to, is_api, rendered
from wearwatch.agent.messages.faults import DAY
from wearwatch.agent.messages.topics import NAME
from wearwatch.models.assessment import format_time

_A_PAGE = 1000
_ALARM = f"/alarms/<int(max={2**62}):number>"
_ACTION = f"{_ALARM}/<any({', '.join(get_args(Action))}, command):action>"


def add_records(app: Flask, site: Site) -> None:
    desk, connect = Desk(site.database, site.settings), site.database.engine.connect

    def on_both(rule: str, method: str = "GET") -> Callable[[Any], Any]:
        """At that address for people, and under /api for programs."""
        plain, api = (app.route(it + rule, methods=[method]) for it in ("", "/api"))
        return lambda view: plain(api(view))

    @on_both("/alarms")
    def alarm_list() -> ResponseReturnValue:
        page = web.number("page", 1, web.LAST_PAGE)
        with connect() as connection:
            window = {"most": _A_PAGE + 1, "skip": (page - 1) * _A_PAGE}
            found = read_alarms(connection, *_filters(), **window)
        onward = len(found) > _A_PAGE and "?" + urlencode({**request.args, "page": page + 1})
        if not is_api():
            return rendered("alarms.html", found=found[:_A_PAGE], onward=onward, statuses=STATUSES)
        headers = {"Link": f'<{onward}>; rel="next"'} if onward else {}
        return as_json(list(map(published, found[:_A_PAGE]))), headers

    @on_both(_ALARM)
    def alarm_page(number: int) -> ResponseReturnValue:
        with connect() as connection:
            alarm, journal = _record(connection, number), read_journal(connection, number)
            remedy = Remedy.of(connection, alarm)
            if is_api():
                offer = {"command": remedy and remedy.command, "journal": journal}
                return as_json(published(alarm) | offer)
            rows = read_fleet(connection, site.stale_after, alarm.agent).rows(now := time.time())
            causes = named_faults(connection)
        own = (Job(it, now) for it in rows if it.asset == alarm.asset and alarm.standing)
        return rendered(
            "alarm.html",
            alarm=alarm,
            job=next(own, None),
            entry=site.register.entries.of(alarm.agent, alarm.asset),
            journal=journal,
            remedy=remedy,
            can_send=bool(site.signer),
            causes=causes,
            lapses=alarm.lapses_at(site.settings),
            tomorrow=format_time(now + DAY)[:10],
        )

    @on_both(_ACTION, "POST")
    def act(number: int, action: Any) -> ResponseReturnValue:
        who = actor((given := _details()).name)
        with connect() as connection:
            _record(connection, number)
        if action != "command":
            with desk.book() as book:
                actions.act(book, book.get(number), action, who, given)
        elif site.signer:
            site.signer.remedy(desk, number, who)
        else:
            raise RefusedError("This centre has no key to sign with. Start it with --key.")
        return alarm_page(number) if is_api() else go_to(f"alarms/{number}")

    @app.post("/acknowledge")
    def acknowledge() -> ResponseReturnValue:
        """Those that a list has shown, each as its id and its turn."""
        who, pairs = actor(_details("seen").name), request.form.get("seen", "").split()
        try:
            turns = {int(it[0][:18]): int(it[1]) for it in (pair.split(":") for pair in pairs)}
        except (ValueError, IndexError):
            abort(400)
        with desk.book() as book:
            actions.acknowledge_all(book, turns, who)
        return go_to(request.args.get("next", ""))

    @on_both("/maintenance/<agent>", "POST")
    @on_both("/maintenance/<agent>/<asset>", "POST")
    def maintain(agent: str, asset: str = "") -> ResponseReturnValue:
        who = actor((given := _details()).name)
        with desk.book() as book:
            known = read_fleet(book.connection, 0, agent).agents if NAME.fullmatch(agent) else {}
            if not known or (asset and asset not in known[agent].lives):
                abort(404, "The centre has not heard of that agent or asset.")
            actions.maintain(book, (agent, asset), who, given)
        return spells() if is_api() else go_to(request.args.get("next", ""))

    @app.get("/api/maintenance")
    def spells() -> Response:
        with connect() as connection:
            found = present_spells(connection, time.time())
        return as_json([it.published() for it in found])

    def month() -> Month:
        now = time.time()
        try:
            with connect() as connection:
                return Month(connection, request.args.get("month") or format_time(now)[:7], now)
        except (ValueError, OverflowError):
            abort(400, "month must be like 2030-01.")

    @app.get("/report")
    def report() -> str:
        return rendered("report.html", month=month())

    @app.get("/report.csv")
    def report_rows() -> Response:
        return as_csv(f"alarms-{(it := month()).name}.csv", it.rows())

    @app.get("/events.csv")
    def log() -> Response:
        with connect() as connection:
            return as_csv("events.csv", list(events(connection, *_filters())))

    app.jinja_env.globals["outcomes"] = OUTCOMES


def _record(connection: Connection, number: int) -> Alarm:
    return next(iter(read_alarms(connection, alarms.c.id == number)), None) or abort(404)


def _filters() -> list[ColumnElement[bool]]:
    try:
        return filters({name: it for name, it in request.args.items() if name != "page"})
    except ValueError as error:
        abort(400, str(error))


def _details(*others: str) -> Details:
    """`others` are the form's fields that are none of them."""
    if is_api() and not request.is_json:
        abort(415, "Send JSON, as `Content-Type: application/json`.")
    try:
        if is_api():
            return msgspec.json.decode(request.get_data() or b"{}", type=Details)
        form = {key: it for key, it in request.form.items() if key not in ("csrf_token", *others)}
        return msgspec.convert(form, Details, strict=False)
    except (msgspec.DecodeError, RecursionError, UnicodeDecodeError) as error:
        abort(400, f"{error}."[:200])
