"""The page of `replay` and `report`: assets whose future is not known."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wearwatch.agent.desk.reports.model_panels import model_panels
from wearwatch.agent.pictures.contrast import Contrast
from wearwatch.agent.pictures.markup import Html, joined, notes, page, section, table, tag
from wearwatch.agent.pictures.panels import (
    STATE_HEAD,
    changes_panel,
    life_panels,
    state_cells,
    story,
    throws_panel,
)
from wearwatch.agent.pictures.timeline import moment
from wearwatch.agent.pictures.trace import Trace, severity
from wearwatch.models.assessment import Assessment
from wearwatch.models.modelfile import Model


@dataclass(frozen=True)
class Chapter:
    """An asset once it is drawn, so that its captures need not be kept."""

    name: str
    latest: Assessment | None
    when: str
    story: Html
    panels: Html

    @classmethod
    def of(
        cls,
        name: str,
        trace: Trace | None,
        contrast: Contrast | None,
        state: bytes | None,
        remarks: Iterable[str] = (),
        more: str = "",
    ) -> "Chapter":
        """`state` is its monitor's."""
        if trace is None:
            told = tag("p", f"{name} has had no capture in this life.")
            return cls(name, None, "-", told, joined([notes(remarks), more]))
        latest = trace.last.assessment
        drawn = throws_panel(state, latest), life_panels(trace, contrast)
        panels = [notes(remarks), *drawn, changes_panel(trace), more]
        return cls(name, latest, moment(latest, trace), story(name, trace), joined(panels))


def assets_page(
    title: str,
    subtitle: str,
    chapters: Sequence[Chapter],
    models: Iterable[tuple[str, Model]],
    remarks: Iterable[str] = (),
) -> str:
    """The worst asset comes first. Each model comes with its file's name."""
    chapters = sorted(chapters, key=lambda it: -severity(it.latest.state) if it.latest else 1)
    rows = [
        [
            tag("a", it.name, href=f"#asset-{place}"),
            *(state_cells(it.latest) if it.latest else ["-"] * len(STATE_HEAD)),
            it.when,
        ]
        for place, it in enumerate(chapters)
    ]
    alone = len(chapters) == 1
    summary = [
        chapters[0].story if alone else tag("p", _tally(chapters), kind="lead"),
        table(("Asset", *STATE_HEAD, "As of"), rows),
        notes(remarks),
    ]
    sections = [
        section(it.name, "" if alone else it.story, it.panels, anchor=f"asset-{place}")
        for place, it in enumerate(chapters)
    ]
    sections += [section(f"Model {name} ({it.id})", model_panels(it)) for name, it in models]
    return page(title, subtitle, summary, sections)


def _tally(chapters: Sequence[Chapter]) -> str:
    states = Counter(it.latest.state if it.latest else "waiting for a capture" for it in chapters)
    return f"{len(chapters)} assets: {', '.join(f'{n} {state}' for state, n in states.items())}."
