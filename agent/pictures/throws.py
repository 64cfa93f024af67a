"""Each direction's latest throw over its reference, with the phases and the findings marked."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from wearwatch.agent.capture.sketches import findings_in, throw_sketches
from wearwatch.agent.messages.sketches import POINTS, ThrowSketch
from wearwatch.agent.pictures.canvas import columns_for, grid, label, picture
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import FORECAST, INK, MUTED, STATE_FILLS, WORN
from wearwatch.models.assessment import Assessment, FailedThrow, Finding, whereabouts
from wearwatch.models.features.throw import LOCK, SHARES, TRAVEL, UNLOCK

_MOST_DRAWN = 4
# The band is this many spreads each way.
_SPREADS = 3.0
# The plot is this many times as high as the heaviest load after the inrush, which it cuts off.
_HEADROOM = 1.3


def throws_picture(state: bytes, latest: Assessment) -> Html:
    """`state` is the monitor's, as it was at that assessment."""
    if not (ways := throw_sketches(state, latest.findings, _MOST_DRAWN)):
        return Html()
    return picture(
        "The latest throw of each direction over its reference",
        lambda it: draw_throws(it, ways, latest.findings, latest.failed_throw or None),
    )


def draw_throws(
    figure: Figure,
    ways: Sequence[ThrowSketch],
    findings: Sequence[Finding],
    failed: FailedThrow | None,
) -> None:
    ways = sorted(ways, key=lambda it: (it.regime, it.direction))
    for axes, way in zip(grid(figure, len(ways), 2, 2.7), ways, strict=True):
        draw_throw(axes, way, findings_in(way, findings), failed)
    named = (zip(*axes.get_legend_handles_labels(), strict=True) for axes in figure.axes)
    handles = list({text: it for each in named for it, text in each}.values())
    figure.legend(handles=handles, loc="outside upper right", ncols=columns_for(figure, handles))


def draw_throw(
    axes: Any, way: ThrowSketch, findings: Sequence[Finding], failed: FailedThrow | None
) -> None:
    usual, reach = np.array(way.usual.load), _SPREADS * np.array(way.spread)
    times, inrush = way.usual.seconds * SHARES, min(way.phases[0], POINTS - 1)
    band = {"color": FORECAST, "alpha": 0.3, "linewidth": 0.8, "label": "reference and its band"}
    axes.fill_between(times, usual - reach, usual + reach, **band)
    lines = [(way.completed, INK, "last whole throw")]
    stands = failed and any(it.fault == failed.fault for it in findings)
    if failed and stands and (failed.direction or "") == way.direction:
        lines.append((way.failed, WORN, f"{label(failed.fault)} at capture {failed.seq:,}"))
    top = usual[inrush:].max()
    for throw, colour, text in lines:
        if throw:
            seconds, curve = throw.seconds * SHARES, np.array(throw.load)
            axes.plot(seconds, curve, color=colour, label=text)
            top = max(top, curve[seconds > times[inrush]].max(initial=0))
    _mark(axes, way, findings)
    where = whereabouts(way.direction, way.regime)
    faults = ", ".join(dict.fromkeys(label(it.fault) for it in findings))
    axes.set_title(": ".join(filter(None, (label(where), faults))), wrap=True)
    axes.set(xlabel="Seconds", ylabel=label(way.load), ylim=(0, _HEADROOM * top))
    axes.set_xlim(left=0)
    axes.grid(visible=False, axis="x")


def _mark(axes: Any, way: ThrowSketch, findings: Sequence[Finding]) -> None:
    """The phases are the reference's. The inrush is too short to hold its name."""
    bounds = np.array((*way.phases, POINTS)) * way.usual.seconds / POINTS
    phases = dict(zip((UNLOCK, TRAVEL, LOCK), pairwise(bounds), strict=True))
    for name, (start, end) in phases.items() if way.locks else ():
        axes.axvline(start, color=MUTED, linewidth=0.6, linestyle=":")
        placed = {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top"}
        axes.text((start + end) / 2, 0.99, name, color=MUTED, **placed)
    for it in findings:
        if isinstance(it.at, float):
            axes.axvline(it.at * way.usual.seconds, color=WORN, linewidth=1, linestyle="--")
        elif span := phases.get(it.phase or ""):
            axes.axvspan(*span, color=STATE_FILLS[it.state], alpha=0.6, zorder=0, lw=0)
