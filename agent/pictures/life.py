"""A life along its time: health with its states, the fan of remaining life, and the reasons."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib import dates, ticker
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from wearwatch.agent.pictures.canvas import WIDE, drawing, label, legend, svg
from wearwatch.agent.pictures.markup import Html
from wearwatch.agent.pictures.style import FORECAST, INK, MUTED, STATE_FILLS, WORN
from wearwatch.agent.pictures.trace import Point, Trace
from wearwatch.agent.terminal.text import scale_for
from wearwatch.models.arrays import Array
from wearwatch.models.assessment import GOOD, Assessment, Rul, parse_time
from wearwatch.models.evaluation.course import quantiles_of

_DAY = 86400
# 1990. A time before it counts from the start of a recording.
_EARLIEST = 631_152_000
# Seconds. In a life this short, times to the minute would not tell its events apart.
_BRIEF = 600
# One wild upper quantile must not flatten the rest, so the fan's axis ends this far above the
# longest true life that was forecast or, failing that, above this quantile of the medians.
_HEADROOM, _USUAL = 1.8, 0.95
# Forecasts within this last share of the time axis would be a sliver, so they get their own.
_LATE = 0.3
# For ticks that are years, months, days, hours, minutes and seconds apart.
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
_OFFSETS = ["", "%Y", "%Y", "%Y-%m-%d", "%Y-%m-%d", "%Y-%m-%d"]
# With fewer points each is marked, since one alone would draw no line.
_SPARSE = 60


def has_forecast(trace: Trace) -> bool:
    return any(it and it.p10 is not None for it in _forecasts(trace)[1])


def _forecasts(trace: Trace) -> tuple[str, list[Rul | None]]:
    """What they are of, and each point's. A time to critical is never set against a true life."""
    said = [it.assessment for it in trace.points]
    if any(it.rul for it in said) or trace.last.truth is not None:
        return "Life left", [it.rul for it in said]
    return "Until critical", [it.critical_in or None for it in said]


def life_picture(trace: Trace, fans: Sequence[tuple[str, Trace]]) -> Html:
    """`fans` are the same life under each forecaster, with its name."""
    fans = [it for it in fans if has_forecast(it[1])]
    with drawing(WIDE, 2.4 + 2.3 * len(fans)) as figure:
        draw_life(figure, trace, fans)
        return svg(figure, "Health, state and remaining life over time")


def draw_life(
    figure: Figure,
    trace: Trace,
    fans: Sequence[tuple[str, Trace]],
    marks: Sequence[tuple[Assessment, str]] = (),
) -> None:
    """`marks` are moments to point out, each with a word."""
    top, *below = figure.subplots(1 + len(fans), squeeze=False)[:, 0]
    _health(top, trace)
    _time_axis(top, trace)
    for it, word in marks:
        place = parse_time(it.time) / _DAY if is_dated(trace) else it.seq
        top.axvline(place, color=FORECAST, linestyle="--", linewidth=1)
        top.annotate(
            word,
            (place, 0.02),
            (3, 0),
            textcoords="offset points",
            color=FORECAST,
            rotation=90,
        )
    start, end = _places(trace)[[0, -1]]
    first = min((_first_forecast(it) for _, it in fans), default=start)
    late = 0 < end - first < _LATE * (end - start)
    for axes, (name, each) in zip(below, fans, strict=True):
        # A fifth more, to show where they begin.
        since = first - (end - first) / 5 if late else start
        _fan(axes, each, since)
        _time_axis(axes, trace)
        axes.set_title(
            ", ".join(filter(None, (label(name), "the last part, enlarged" if late else "")))
        )
        if late:
            axes.set_xlim(since, end)
    for axes in [top, *below][:-1]:
        axes.set_xlabel("")
    figure.align_ylabels()


def _first_forecast(trace: Trace) -> float:
    return float(_places(trace)[np.argmax(list(map(bool, _forecasts(trace)[1])))])


def reasons_picture(trace: Trace) -> Html:
    """The features behind the latest alarm, over the whole life."""
    if trace.explained is None:
        return Html()
    points, places = trace.points, _places(trace)
    series = [
        (reason, np.array([it.value(reason.feature) for it in points], dtype=float))
        for reason in trace.explained.assessment.reasons
    ]
    series = [it for it in series if np.isfinite(it[1]).any()]
    if not series:
        return Html()
    with drawing(WIDE, 2.1) as figure:
        row = figure.subplots(1, len(series), squeeze=False)[0]
        for axes, (reason, values) in zip(row, series, strict=True):
            _shade(axes, points, places)
            axes.plot(places, values, ".", color=INK, markersize=3, mew=0, rasterized=True)
            if reason.baseline is not None:
                axes.axhline(reason.baseline, color=FORECAST, linestyle="--", linewidth=1)
            axes.set_title(label(reason.feature))
            _time_axis(axes, trace, ticks=3)
        return svg(figure, "The features behind the alarm over time")


def _health(axes: Any, trace: Trace) -> None:
    points, places = trace.points, _places(trace)
    _shade(axes, points, places)
    health = np.array([it.assessment.health for it in points], dtype=float)
    axes.plot(places, health, color=INK, marker="." if len(points) < _SPARSE else "")
    seen = {it.assessment.state for it in points}
    handles = [Patch(color=fill, label=it) for it, fill in STATE_FILLS.items() if it in seen]
    if spoiled := [
        at for at, it in zip(places, points, strict=True) if it.assessment.quality != GOOD
    ]:
        handles += axes.plot(spoiled, [0] * len(spoiled), "|", color=MUTED, label="not judged")
    axes.set(ylim=(-0.04, 1.04), ylabel="Health")
    legend(axes, handles)


def _fan(axes: Any, trace: Trace, since: float) -> None:
    places, (name, forecasts) = _places(trace), _forecasts(trace)
    first = int(np.searchsorted(places, since))
    points, places = trace.points[first:], places[first:]
    quantiles = np.array(list(map(quantiles_of, forecasts[first:])))
    truth = np.array([it.truth for it in points], dtype=float)
    known = bool(np.isfinite(truth).any())
    longest = truth[~np.isnan(quantiles[:, 0])].max() if known else _usual(quantiles)
    ceiling = _HEADROOM * max(longest, 1)
    unit = next(it.unit for it in forecasts if it)
    size, unit_name = scale_for(ceiling, unit)
    # What is past the horizon runs off the top.
    low, middle, high = np.minimum(quantiles, 2 * ceiling).T / size
    middle[np.isinf(quantiles[:, 1])] = np.nan
    axes.fill_between(places, low, high, color=FORECAST, alpha=0.2, lw=0, label="80 % interval")
    axes.plot(places, middle, color=FORECAST, label="median", marker="." * (len(points) < _SPARSE))
    if known:
        axes.plot(places, truth / size, color=WORN, linestyle="--", label="truth")
    axes.set(ylim=(0, ceiling / size), ylabel=f"{name} ({unit_name})")
    legend(axes)


def _usual(quantiles: Array) -> float:
    """Of the medians, or of the lower quantiles if no median is within the horizon."""
    medians, lows = (it[np.isfinite(it)] for it in (quantiles[:, 1], quantiles[:, 0]))
    return float(np.quantile(medians if len(medians) else lows, _USUAL))


def _shade(axes: Any, points: Sequence[Point], places: Array) -> None:
    start = 0
    for state, run in groupby(it.assessment.state for it in points):
        end = start + len(list(run))
        # The edge keeps a state that lasted one capture in sight.
        right = places[min(end, len(places) - 1)]
        axes.axvspan(places[start], right, color=STATE_FILLS[state], linewidth=0.8, zorder=0)
        start = end
    axes.grid(False)


def is_dated(trace: Trace) -> bool:
    """Whether its times are those of a calendar, and not just from a recording's start."""
    first, last = (parse_time(it.assessment.time) for it in (trace.first, trace.last))
    return trace.clock_is_sound and _EARLIEST <= first <= last - _BRIEF


def _places(trace: Trace) -> Array:
    if is_dated(trace):
        return np.array([parse_time(it.assessment.time) / _DAY for it in trace.points])
    return np.array([it.assessment.seq for it in trace.points], dtype=float)


def calendar_axis(axes: Any, ticks: int | None = None) -> None:
    """For places that are days since 1970."""
    calendar: Any = dates  # It has no types.
    locator = calendar.AutoDateLocator(minticks=2, maxticks=(ticks or _ticks_for(axes)) + 2)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(
        calendar.ConciseDateFormatter(locator, formats=_TICKS, offset_formats=_OFFSETS)
    )
    axes.set_xlabel("UTC")


def _ticks_for(axes: Any) -> int:
    """About one an inch."""
    return int(axes.figure.get_figwidth())


def _time_axis(axes: Any, trace: Trace, ticks: int | None = None) -> None:
    places, ticks = _places(trace), ticks or _ticks_for(axes)
    if places[0] < places[-1]:
        axes.set_xlim(places[0], places[-1])
    if is_dated(trace):
        calendar_axis(axes, ticks)
    else:
        axes.xaxis.set_major_locator(
            ticker.MaxNLocator(ticks + 1, integer=True, steps=[1, 2, 5, 10])
        )
        axes.set_xlabel("Capture")
