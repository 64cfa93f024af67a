"""Each direction's latest throw over its reference, with the phases and the findings marked."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wearwatch.agent.pictures.canvas import WIDE, drawing, label, svg
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import FORECAST, INK, MUTED, STATE_FILLS, WORN
from wearwatch.models.assessment import Assessment, Finding, whereabouts
from wearwatch.models.features.throw import LOCK, POINTS, SHARES, TRAVEL, UNLOCK
from wearwatch.models.monitor.usual_throws import UsualThrow
from wearwatch.models.normal.throws.reference import COMPLETED, FAILED, Reference

_MOST_DRAWN = 4
# The band is this many spreads each way.
_SPREADS = 3.0
# The plot is this many times as high as the heaviest load after the inrush, which it cuts off.
_HEADROOM = 1.3


def throws_picture(ways: Sequence[UsualThrow], latest: Assessment) -> Html:
    """Of many, those with a finding are drawn."""
    if len(ways) > _MOST_DRAWN:
        ways = sorted(ways, key=lambda it: not _findings(it, latest))[:_MOST_DRAWN]
    with drawing(WIDE, 0.4 + 2.7 * math.ceil(len(ways) / 2)) as figure:
        draw_throws(figure, ways, latest)
        return svg(figure, "The latest throw of each direction over its reference")


def draw_throws(figure: Figure, ways: Sequence[UsualThrow], latest: Assessment) -> None:
    for place, way in enumerate(ways):
        axes = figure.add_subplot(math.ceil(len(ways) / 2), min(len(ways), 2), place + 1)
        _draw(axes, way, latest)
    named = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = list({text: it for each in named for it, text in each}.values())
    figure.legend(handles=handles, loc="outside upper right", ncols=len(handles))


def _findings(way: UsualThrow, latest: Assessment) -> list[Finding]:
    """A finding with no direction is in both."""
    return [
        it
        for it in latest.findings
        if (it.direction or way.direction, it.regime or "") == (way.direction, way.regime)
    ]


def _draw(axes: Any, way: UsualThrow, latest: Assessment) -> None:
    reference, findings, failed = way.reference, _findings(way, latest), latest.failed_throw
    usual, reach, times = (
        reference.curves[0],
        _SPREADS * reference.spread,
        reference.seconds * SHARES,
    )
    band = {"color": FORECAST, "alpha": 0.3, "linewidth": 0.8, "label": "reference and its band"}
    axes.fill_between(times, usual - reach, usual + reach, **band)
    lines = {COMPLETED: (INK, "latest whole throw")}
    if failed and (failed.direction or "") == way.direction:
        lines[FAILED] = (WORN, f"{failed.fault} at capture {failed.seq:,}")
    top = usual[reference.phases.inrush :].max()
    for kind, (colour, text) in lines.items():
        if throw := reference.shown(kind):
            seconds, curve = throw
            axes.plot(seconds * SHARES, curve, color=colour, label=text)
            top = max(top, curve[seconds * SHARES > times[reference.phases.inrush]].max(initial=0))
    _mark(axes, reference, findings)
    where = whereabouts(way.direction, way.regime)
    faults = ", ".join(dict.fromkeys(it.fault for it in findings))
    axes.set_title(": ".join(filter(None, (label(where), faults))))
    axes.set(xlabel="Seconds", ylabel=label(way.load), ylim=(0, _HEADROOM * top))
    axes.set_xlim(left=0)
    axes.grid(visible=False, axis="x")


def _mark(axes: Any, reference: Reference, findings: Sequence[Finding]) -> None:
    """The phases are the reference's. The inrush is too short to hold its name."""
    bounds = np.array((*reference.phases, POINTS)) * reference.seconds / POINTS
    phases = dict(zip((UNLOCK, TRAVEL, LOCK), pairwise(bounds), strict=True))
    for name, (start, end) in phases.items() if reference.phases.locks else ():
        axes.axvline(start, color=MUTED, linewidth=0.6, linestyle=":")
        placed = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
        axes.text((start + end) / 2, 0.99, name, color=MUTED, **placed)
    for it in findings:
        if isinstance(it.at, float):
            axes.axvline(it.at * reference.seconds, color=WORN, linewidth=1, linestyle="--")
        elif it.phase:
            axes.axvspan(*phases[it.phase], color=STATE_FILLS[it.state], alpha=0.6, zorder=0, lw=0)
