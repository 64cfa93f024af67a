"""The addresses of the work list, and of each asset's page, pictures and history."""

import gzip
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields

from flask import Flask, Response, abort, request
from sqlalchemy import Connection

from wearwatch.agent.centre.alarms.life import Alarm
from wearwatch.agent.centre.alarms.maintenance import present_spells
from wearwatch.agent.centre.alarms.reading import count_awaiting, read_alarms
from wearwatch.agent.centre.historian.losses import read_hindrances, read_losses
from wearwatch.agent.centre.historian.reading import Record, count_malformed, read_fleet
from wearwatch.agent.centre.historian.tables import alarms
from wearwatch.agent.centre.job import STATES
from wearwatch.agent.centre.notices.courier import failing_routes
from wearwatch.agent.centre.page.asset import AssetView, value_rows
from wearwatch.agent.centre.page.sisters import note_on
from wearwatch.agent.centre.page.site import LAST_PAGE, Site, as_csv, as_json, number, rendered
from wearwatch.agent.centre.page.span import NAMED, Span
from wearwatch.agent.centre.page.worklist import Filters, Worklist
from wearwatch.agent.messages.topics import NAME
from wearwatch.agent.pictures.canvas import NARROW, WIDE
from wearwatch.agent.pictures.panels import ENVELOPE_CAPTION, THROWS_CAPTION

# A picture has its styles within it, and nothing else.
_PICTURE_POLICY = "default-src 'none'; style-src 'unsafe-inline'; sandbox"
_MOST_ROWS, _MOST_DEVICES, _MOST_ALARMS, _MOST_EVENTS = 200, 12, 10, 30
_UNKNOWN = "The centre has not heard of that asset."
# Of the alarms that have cleared unseen, the first page searches so many of the latest.
_MOST_CLEARED = 2000
# Matplotlib's settings are the whole process's.
_DRAWING = threading.Lock()


def _unseen(connection: Connection) -> list[Alarm]:
    return read_alarms(
        connection, alarms.c.status == "cleared", alarms.c.unseen, most=_MOST_CLEARED
    )


def add_assets(app: Flask, site: Site) -> None:
    database, stale_after = site.database, site.stale_after

    def worklist(connection: Connection) -> Worklist:
        fleet, hindrances = read_fleet(connection, stale_after), read_hindrances(connection)
        standing = read_alarms(connection, alarms.c.standing)
        filters = Filters(*(request.args.get(it.name, "")[:200] for it in fields(Filters)))
        return Worklist(fleet, hindrances, standing, site.register.entries, time.time(), filters)

    @contextmanager
    def record_of(agent: str, asset: str) -> Iterator[Record]:
        if not (NAME.fullmatch(agent) and NAME.fullmatch(asset)):
            abort(404, _UNKNOWN)
        with database.engine.connect() as connection:
            yield Record(connection, agent, asset)

    def view_of(record: Record) -> AssetView:
        view = AssetView(record, Span.asked(now := time.time()), stale_after, now)
        return view if view.job or view.last else abort(404, _UNKNOWN)

    @app.get("/")
    def first_page() -> str:
        with database.engine.connect() as connection:
            work = worklist(connection)
            return rendered(
                "work.html",
                work=work,
                cleared=work.among(_unseen(connection)),
                awaiting=count_awaiting(connection),
                spells=present_spells(connection, time.time()),
                failing=failing_routes(connection, time.time()),
                has_routes=site.has_routes,
                malformed=count_malformed(connection),
                states=STATES,
                most_rows=_MOST_ROWS,
                most_devices=_MOST_DEVICES,
            )

    @app.get("/work.csv")
    def download() -> Response:
        with database.engine.connect() as connection:
            return as_csv("work.csv", worklist(connection).rows(_unseen(connection)))

    @app.get("/assets/<agent>/<asset>")
    def asset_page(agent: str, asset: str) -> str:
        with record_of(agent, asset) as record:
            view = view_of(record)
            return rendered(
                "asset.html",
                view=view,
                losses=read_losses(record),
                alarms=read_alarms(record.connection, record.own(alarms), most=_MOST_ALARMS),
                spells=[
                    it
                    for it in present_spells(record.connection, time.time())
                    if it.agent == agent and it.asset in ("", asset)
                ],
                together=note_on(asset, view.sisters),
                entry=site.register.entries.of(agent, asset),
                events=view.events()[:_MOST_EVENTS],
                spans=NAMED,
                captions={"throws": THROWS_CAPTION, "spectra": ENVELOPE_CAPTION},
            )

    @app.get("/assets/<agent>/<asset>/charts.json")
    def charts(agent: str, asset: str) -> Response:
        with record_of(agent, asset) as record:
            answer = as_json(view_of(record).charts())
        # It may go to a phone, and shrinks to a tenth.
        if request.accept_encodings["gzip"]:
            answer.data, answer.content_encoding = gzip.compress(answer.data, 4), "gzip"
        return answer

    @app.get("/assets/<agent>/<asset>/values.csv")
    def values(agent: str, asset: str) -> Response:
        with record_of(agent, asset) as record:
            span, feature = view_of(record).span, request.args.get("feature", "")

        def rows() -> Iterator[Sequence[object]]:
            with record_of(agent, asset) as own:
                yield from value_rows(own, span, feature)

        return as_csv(f"{agent}-{asset}.csv", rows())

    @app.get("/assets/<agent>/<asset>/finding.svg")
    def picture(agent: str, asset: str) -> Response:
        with _DRAWING, record_of(agent, asset) as record:
            drawn = view_of(record).draw(NARROW if "narrow" in request.args else WIDE)
        headers = {
            "Content-Security-Policy": _PICTURE_POLICY,
            "Cache-Control": "private, max-age=300",
        }
        return Response(drawn or abort(404), mimetype="image/svg+xml", headers=headers)

    @app.get("/api/assets/<agent>/<asset>/assessments")
    def assessments(agent: str, asset: str) -> Response:
        with record_of(agent, asset) as record:
            messages, more = record.page(page := number("page", 1, LAST_PAGE))
            if not messages:
                view_of(record)
        headers = {"Link": f'<?page={page + 1}>; rel="next"'} if more else {}
        return Response(f"[{','.join(messages)}]", mimetype="application/json", headers=headers)

    @app.get("/api/assets/<agent>/<asset>/gaps")
    def gaps(agent: str, asset: str) -> Response:
        with record_of(agent, asset) as record:
            view_of(record)
            return as_json(read_losses(record))
