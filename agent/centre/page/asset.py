"""One asset's history, as its page and its pictures need it."""

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from itertools import pairwise

from wearwatch.agent.centre.historian import tables
from wearwatch.agent.centre.historian.reading import Record, read_fleet
from wearwatch.agent.centre.job import Job
from wearwatch.agent.centre.page.sisters import Healths, read_sisters
from wearwatch.agent.messages.faults import DAY, FaultReport
from wearwatch.agent.messages.sketches import Picture
from wearwatch.agent.pictures.canvas import drawing, svg_file
from wearwatch.agent.pictures.envelope import draw_spectra
from wearwatch.agent.pictures.life import draw_life, has_forecast
from wearwatch.agent.pictures.markup import Html, table
from wearwatch.agent.pictures.panels import STATE_HEAD, moment, state_cells, story
from wearwatch.agent.pictures.sisters import draw_sisters
from wearwatch.agent.pictures.throws import draw_throws
from wearwatch.agent.pictures.trace import Point, Trace, extended
from wearwatch.agent.terminal.text import minute
from wearwatch.models.assessment import ACCEPTED, IMPROVED, Assessment, parse_time

_MOST_EVENTS = 30


class AssetView:
    """Each part is read when it is first wanted."""

    def __init__(self, record: Record, days: float, stale_after: float, now: float) -> None:
        self.record = record
        fleet = read_fleet(record.connection, stale_after, record.agent)
        self.status = fleet.agents[record.agent].status if fleet.agents else None
        self.job = next((Job(it, now) for it in fleet.rows(now) if it.asset == record.asset), None)
        """None for an asset that its agent no longer watches."""
        self.last = record.last()
        # Back from its last capture, so that one which has long been silent still has a past.
        self._since = min(parse_time(self.last.time), now) - days * DAY if self.last else 0.0

    @cached_property
    def course(self) -> list[Assessment]:
        return self.record.course(self._since)

    @property
    def latest(self) -> Assessment | None:
        """None after a reset, until its next capture."""
        return self.job.row.assessment if self.job else self.last

    @property
    def story(self) -> Html:
        """Of its present life."""
        latest = self.latest
        said = [it for it in self.course if latest and it.life == latest.life]
        trace = _trace([*said, latest] if latest and said[-1:] != [latest] else said)
        return story(self.record.asset, trace) if trace else Html()

    @property
    def reset_note(self) -> str:
        return self.status.reset_notes.get(self.record.asset, "") if self.status else ""

    @cached_property
    def picture(self) -> Picture | None:
        life = self.job.row.life if self.job else None
        return self.record.latest(tables.pictures, Picture, life)

    @property
    def picture_time(self) -> str:
        return minute(self.picture.time) if self.picture else ""

    @property
    def faults(self) -> FaultReport | None:
        return self.record.latest(tables.fault_reports, FaultReport)

    @cached_property
    def sisters(self) -> dict[str, Healths]:
        return read_sisters(self.record, self.status, self._since)

    @property
    def events(self) -> Html:
        """Newest first."""
        trace, events = _trace(self.course), list(_events(self.course))[::-1][:_MOST_EVENTS]
        rows = [[moment(it, trace), text, *state_cells(it)] for it, _, text in events if trace]
        return table(("From", "Event", *STATE_HEAD), rows)

    def draw(self, name: str, width: float, *, narrow: bool) -> bytes | None:
        """As SVG, if it has such a picture."""
        if name == "life" and (trace := _trace(self.course)):
            fans = [("", trace)] * has_forecast(trace)
            marks = [(it, mark) for it, mark, _ in _events(self.course) if mark][-_MOST_EVENTS:]
            with drawing(width, 2.4 + 2.3 * len(fans)) as figure:
                draw_life(figure, trace, fans, marks)
                return svg_file(figure)
        if name == "finding" and (it := self.picture) and (it.throws or it.spectra):
            across = 1 if narrow else 2
            rows = -(-len(it.throws) // across) or len(it.spectra)
            with drawing(width, 0.5 + 2.5 * rows) as figure:
                if it.throws:
                    draw_throws(figure, it.throws, it.findings, it.failed_throw, across)
                else:
                    draw_spectra(figure, it.spectra, "")
                return svg_file(figure)
        if name == "sisters" and self.sisters:
            with drawing(width, 2.8 + 0.6 * narrow) as figure:
                draw_sisters(figure, self.sisters, self.record.asset)
                return svg_file(figure)
        return None


def _trace(said: Sequence[Assessment]) -> Trace | None:
    return reduce(extended, map(Point, said), None)


def _events(course: Sequence[Assessment]) -> Iterator[tuple[Assessment, str, str]]:
    """Each with its mark on the picture, if it has one, and its words."""
    for before, it in pairwise((*course[:1], *course)):
        if ACCEPTED in it.flags:
            yield it, "accepted", f"Accepted: {it.note}" if it.note else "Accepted"
        elif it.life != before.life or it.note:
            yield it, "reset", f"Reset: {it.note}" if it.note else "Reset"
        elif IMPROVED in it.flags and IMPROVED not in before.flags:
            yield it, "improved", "Improved, as after greasing"
        elif it.state != before.state:
            yield it, "", "New state"
        elif [each.fault for each in it.findings[:1]] != [
            each.fault for each in before.findings[:1]
        ]:
            yield it, "", "New finding"
