"""One asset's history, as its page needs it. What it says in words rests on no span."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import takewhile

from msgspec import UNSET
from msgspec.structs import replace

from wearwatch.agent.centre.alarms.reading import read_alarms
from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.dates import date_of
from wearwatch.agent.centre.historian.reading import Health, Record, read_fleet
from wearwatch.agent.centre.job import Job
from wearwatch.agent.centre.page import charts, events
from wearwatch.agent.centre.page.sisters import read_sisters
from wearwatch.agent.centre.page.span import Span
from wearwatch.agent.messages.faults import DAY, FaultReport
from wearwatch.agent.messages.sketches import Picture
from wearwatch.agent.pictures.canvas import drawing, svg_file
from wearwatch.agent.pictures.envelope import draw_spectra
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.panels import standing
from wearwatch.agent.pictures.throws import draw_throws
from wearwatch.agent.pictures.trace import Point, extended
from wearwatch.models.assessment import Assessment, Reset, format_time, parse_time

# A chart has up to so many evenly spaced assessments, and so many of its latest changes besides.
_POINTS, _MOST_CHANGES = 800, 1000
# A device draws a picture each day. One that is this much older than the last capture is stale.
_FRESH = 2 * DAY
# The page warns of an asset that has had no capture for so long.
_SILENT = DAY
_VALUES = ("value", "usual", "unit", "limit", "lower_limit")


class AssetView:
    """Each part is read when it is first wanted."""

    def __init__(self, record: Record, span: Span, stale_after: float, now: float) -> None:
        self.record, self.span, self.now = record, span, now
        fleet = read_fleet(record.connection, stale_after, record.agent)
        self.status = fleet.agents[record.agent].status if fleet.agents else None
        self.job = next((Job(it, now) for it in fleet.rows(now) if it.asset == record.asset), None)
        """None for an asset that its agent no longer watches."""
        self._lately = record.lately()
        self.last = self._lately[-1] if self._lately else None

    @property
    def latest(self) -> Assessment | None:
        """None after a reset, until its next capture."""
        return self.job.row.assessment if self.job else self.last

    @property
    def story(self) -> Html:
        """Of its present life."""
        if not (latest := self.latest):
            return Html()
        changes = self.record.read(self.record.changes(("life", "state"), _MOST_CHANGES))
        own = list(takewhile(lambda it: it.life == latest.life, reversed(changes)))[::-1]
        whole = len(own) < len(changes) or any(it.seq == 1 or it.resets for it in own[:1])
        trace = reduce(extended, map(Point, [*own, latest]), None)
        return standing(self.record.asset, trace, whole=whole) if trace else Html()

    @property
    def measured(self) -> list[Assessment]:
        """The last that has values in each direction, of its present life."""
        life = self.latest.life if self.latest else None
        found = {it.direction or "": it for it in self._lately if it.values and it.life == life}
        return [found[it] for it in sorted(found) if it or len(found) == 1]

    @staticmethod
    def is_behind(feature: str, said: Assessment) -> bool:
        """Whether one of its findings rests on that feature, in its own direction."""
        return any(
            it.feature == feature and it.direction in (UNSET, said.direction)
            for it in said.findings
        )

    @property
    def silent_since(self) -> str:
        """Its last capture, if that was long ago."""
        captured = self.last.captured if self.last else ""
        return captured if captured and self.now - parse_time(captured) > _SILENT else ""

    @property
    def resets(self) -> list[Reset]:
        """Those that no assessment has told of yet."""
        given = self.status.resets.get(self.record.asset, ()) if self.status else ()
        waiting = () if self.latest else given
        return [replace(it, time=format_time(date_of(it.time, self.now))) for it in waiting]

    @property
    def reset_note(self) -> str:
        return self.status.reset_notes.get(self.record.asset, "") if self.status else ""

    @cached_property
    def picture(self) -> Picture | None:
        life = self.job.row.life if self.job else None
        return self.record.latest(tables.pictures, Picture, life)

    @property
    def picture_is_recent(self) -> bool:
        """One of a fault that has since gone is not."""
        picture, latest = self.picture, self.latest
        if not (picture and latest and latest.captured) or (
            picture.findings and not latest.findings
        ):
            return False
        return parse_time(latest.captured) - parse_time(picture.time) <= _FRESH

    @property
    def faults(self) -> FaultReport | None:
        return self.record.latest(tables.fault_reports, FaultReport)

    @cached_property
    def sisters(self) -> dict[str, Sequence[Health]]:
        return read_sisters(self.record, self.status, self.span)

    def events(self, until: float | None = None) -> list[events.Event]:
        """The latest, newest first."""
        record, closed = self.record, tables.alarms.c.outcome.in_(events.WORK)
        changes = record.changes(("life", "state", "fault", "flags"), _MOST_CHANGES, until)
        work = read_alarms(record.connection, record.own(tables.alarms), closed, most=_MOST_CHANGES)
        found = [
            *events.of_changes(record.read(changes)),
            *events.of_resets(self.resets),
            *events.of_work(work),
        ]
        return sorted(found, key=lambda it: it.time)[::-1]

    def charts(self) -> dict[str, object]:
        """With each change of state, so that thinning hides no alarm."""
        record, span = self.record, self.span
        sample, thinned = record.sample(span.first, span.last, _POINTS)
        ids = {*sample, *record.changes(("life", "state"), _MOST_CHANGES, span.last)}
        every = sorted(record.read(ids), key=lambda it: parse_time(it.time))
        said = [it for it in every if span.first <= parse_time(it.time) <= span.last]
        drawn = [*charts.of_values(said), charts.of_health(said), *charts.of_forecast(said)]
        drawn += [charts.of_sisters(self.sisters, record.asset)] if self.sisters else []
        first = max([span.first, *(parse_time(it.time) for it in every[:1])])
        last = max([min(span.last, self.now), *(parse_time(it.time) for it in said[-1:])])
        ended = min([last, *(parse_time(it.time) for it in self.resets)])
        marks = [(it.time, it.mark) for it in self.events(span.last) if it.mark]
        return {
            "first": min(first, last),
            "last": last,
            "count": len(said),
            "thinned": thinned,
            "states": [it for it in charts.stretches(every, ended) if it[1] >= first],
            "marks": [it for it in marks if first <= it[0] <= last],
            "charts": drawn,
        }

    def draw(self, width: float) -> bytes | None:
        """Its picture as SVG, if it has one."""
        if not ((it := self.picture) and (it.throws or it.spectra)):
            return None
        with drawing(width) as figure:
            if it.throws:
                draw_throws(figure, it.throws, it.findings, it.failed_throw)
            else:
                draw_spectra(figure, it.spectra, "")
            return svg_file(figure)


def value_rows(record: Record, span: Span, feature: str) -> Iterator[Sequence[object]]:
    """Of every assessment in the span: a row for each value, or for that feature's."""
    yield "time", "seq", "state", "health", "quality", "direction", "feature", *_VALUES
    for it in record.between(span.first, span.last):
        own = it.time, it.seq, it.state, it.health, it.quality, it.direction or ""
        for name, read in it.values.items():
            if feature in ("", name):
                limits = (
                    at if isinstance(at, float) else "" for at in (read.limit, read.lower_limit)
                )
                yield *own, name, read.value, read.usual, read.unit, *limits
        if not (it.values or feature):
            yield *own, "", *[""] * len(_VALUES)
